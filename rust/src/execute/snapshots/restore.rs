//! Bringing a file or a directory back from a snapshot. Nothing that is there now is changed.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use anyhow::Result;
use jiff::Timestamp;

use super::copy::{AtMoment, Copier};
use super::destination::{Destination, has_same_access, is_empty};
use super::workshop::{COPY, Workshop};
use crate::config::Config;
use crate::execute::changed::begin_changing;
use crate::execute::dialog::list_step;
use crate::model::snapshots::{Moment, SnapshotName};
use crate::model::text::{count, date, printable_path};
use crate::model::{BackupRemedy, Command, CommandLine, Refusal, Remedy};
use crate::plan::Risk;
use crate::probe;
use crate::probe::snapshots::{History, Place, PoolTop, Version};
use crate::state::{snapshots, soundness};
use crate::system::directory::Directory;
use crate::system::process::signals;

pub struct RestoreRequest<'a> {
    pub path: &'a Path,
    pub at: Option<Timestamp>,
    pub to: Option<&'a Path>,
    pub is_dry_run: bool,
}

impl RestoreRequest<'_> {
    /// What is wanted and where to, from the top of the pool.
    pub fn paths_in(&self, top: &PoolTop) -> Result<(PathBuf, Option<PathBuf>)> {
        let path = top.relative(self.path)?;
        let to = self.to.map(|to| top.relative(to)).transpose()?;
        let names_a_directory = self
            .to
            .is_some_and(|it| it.as_os_str().as_bytes().ends_with(b"/"));
        if let Some(to) = to.as_deref().filter(|_| names_a_directory)
            && top.directory.descend(to)?.is_none()
        {
            let problem = format!("there is no directory {}", printable_path(&top.whole(to)));
            return Err(Refusal::by_hand(problem, "make it, or leave the last slash out.").into());
        }
        Ok((path, to))
    }
}

/// Returns the snapshot that was used and where the copy is, or would be.
pub fn restore(config: &Config, request: &RestoreRequest) -> Result<(SnapshotName, PathBuf)> {
    let top = PoolTop::open(&config.mount_point)?;
    let (path, to) = request.paths_in(&top)?;
    let _lock = (!request.is_dry_run).then(snapshots::lock).transpose()?;
    if let (None, false, false) = (&to, request.is_dry_run, top.pool.read_only)
        && let Some(directory) = top.directory.descend(&path)?
        && let Some((workshop, from)) = Workshop::left_while_filling(&directory)?
    {
        note!("An earlier restore of it was interrupted, and is finished now.");
        begin_changing();
        workshop.fill_parent(from)?;
        return Ok((from, top.whole(&path)));
    }
    top.filesystem.sync()?;
    let catalog = top.catalog()?;
    let history = History {
        top: &top,
        catalog: &catalog,
    };
    let (moment, source) = choose(&history, &path, request.at)?;
    if top.pool.read_only {
        let problem = "the pool is mounted read-only";
        let remedy = format!(
            "copy it out by hand, from {}.",
            printable_path(&top.whole(&source.path))
        );
        return Err(Refusal::by_hand(problem, remedy).into());
    }
    let from = history.snapshot_of(&source).unwrap_or(moment.name);
    let may_fill = |it: &Directory| {
        Ok(has_same_access(&it.0.metadata()?, &source.metadata) && is_empty(it, &path)?)
    };
    let destination = Destination::find(
        &top,
        (&path, to.as_deref()),
        source.metadata.is_dir(),
        may_fill,
        from,
    )?;
    let restored = top.whole(&destination.result);
    if request.is_dry_run {
        let copy =
            CommandLine::new("cp -aT --reflink=always").args([&top.whole(&source.path), &restored]);
        let step = format!("restore {} from {}", printable_path(&restored), from);
        list_step(Risk::Safe, &step, [copy]);
        return Ok((from, restored));
    }

    signals::defer()?;
    let workshop = Workshop::open_in(&destination.directory)?;
    let snapshots = AtMoment(&history, moment);
    let mut copier = Copier::new(&top, &snapshots, &path, &workshop.directory);
    (copier.makes_subvolumes, copier.fills) =
        (destination.result == path, destination.name.is_none());
    copier.copy(
        &destination.copied,
        (&workshop.directory, COPY.as_ref()),
        COPY.as_ref(),
    )?;
    begin_changing();
    match &destination.name {
        Some(name) => workshop.put_in_place(name)?,
        None => workshop.fill_parent(from)?,
    }
    for path in &copier.left_out {
        warning!(
            "no snapshot has the subvolume {} as of then, so it is an empty directory.",
            printable_path(&top.whole(path))
        );
    }
    drop(workshop);
    top.filesystem.sync()?;
    require_undamaged(config, &top, &destination.result)?;
    Ok((from, restored))
}

/// A copy by reflink shares a bad block with its snapshot.
fn require_undamaged(config: &Config, top: &PoolTop, restored: &Path) -> Result<()> {
    let known = soundness::load(Some(top.pool.fsid))
        .unwrap_or_default()
        .damage
        .files;
    if known.is_empty() {
        return Ok(());
    }
    let is_in_it = |inode| {
        top.filesystem
            .path_of(inode)
            .ok()
            .flatten()
            .is_some_and(|it| Path::new(&it).starts_with(&*restored.to_string_lossy()))
    };
    let inodes = probe::damaged_inodes(&top.filesystem, &known)?;
    let damaged = inodes.iter().filter(|(inode, _)| is_in_it(inode)).count();
    if damaged == 0 {
        return Ok(());
    }
    let whole = top.whole(restored);
    let problem = format!(
        "{} is restored, but with {} that the snapshot had",
        printable_path(&whole),
        count(damaged, "damaged file")
    );
    let remedy = match config.backups.is_empty() {
        true => Remedy::Run(
            Command::Status,
            "lists what is damaged, and --at restores an earlier version",
        ),
        false => BackupRemedy::Heal.into(),
    };
    Err(Refusal::new(problem, remedy).into())
}

/// The version of that time, or the newest that differs from what is there now and is not an empty
/// directory.
fn choose(history: &History, path: &Path, at: Option<Timestamp>) -> Result<(Moment, Place)> {
    let whole = history.top.whole(path);
    let (shown, see) = (
        printable_path(&whole),
        Remedy::Run(Command::Versions(whole), "lists what there is"),
    );
    if history.catalog.series.is_empty() {
        return Err(history.never_seen(path).into());
    }
    let moment = match at {
        Some(at) => {
            let moments = history.catalog.moments_of(path).into_iter();
            let moment = moments
                .filter(|it| it.name.0 <= at)
                .max_by_key(|it| it.name);
            moment.ok_or_else(|| {
                Refusal::new(
                    format!("no snapshot is as old as {}", date(at)),
                    see.clone(),
                )
            })?
        }
        None => {
            let versions = history.versions(path)?.all;
            let has_content = |version: &&Version| {
                let directory = history.top.directory.descend(&version.path).ok().flatten();
                directory.is_none_or(|it| !is_empty(&it, path).unwrap_or(false))
            };
            let other = || versions.iter().filter(|version| !version.is_current);
            match other().rfind(has_content).or_else(|| other().next_back()) {
                Some(version) => version.until,
                None if versions.is_empty() => return Err(history.never_seen(path).into()),
                None => {
                    let problem =
                        format!("every snapshot that has {shown} has its content as it is now");
                    return Err(Refusal::new(problem, see).into());
                }
            }
        }
    };
    let source = history.find(path, moment)?;
    let absent = || {
        Refusal::new(
            format!("{shown} is not in the snapshot of {}", date(moment.name.0)),
            see,
        )
    };
    Ok((moment, source.ok_or_else(absent)?))
}
