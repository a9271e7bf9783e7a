//! Bringing a file, a directory or the whole pool back from a backup. restic fetches it into a scratch
//! directory, and reflinks put it in place, so it takes its room once.

use std::path::PathBuf;

use anyhow::{Context, Result};
use jiff::Timestamp;

use super::fetch::fetch;
use super::history::{MOST_NEWS, Survey};
use super::merge::{Merger, Staged, is_declared};
use super::repository::{Access, Repository, SharedDialog, failure, with_repository};
use super::scratch::Scratch;
use super::turn;
use crate::execute::changed::begin_changing;
use crate::execute::dialog::list_step;
use crate::execute::folders;
use crate::execute::snapshots::RestoreRequest;
use crate::execute::snapshots::copy::{Copier, Source};
use crate::execute::snapshots::destination::{Destination, has_same_access, is_empty};
use crate::execute::snapshots::workshop::{COPY, Workshop};
use crate::jobs::backups::{BackupJob, FETCHING};
use crate::model::backups::Reason;
use crate::model::backups::listing::Stored;
use crate::model::backups::versions::{Version, newest_of_each_pool};
use crate::model::snapshots::SnapshotName;
use crate::model::text::{bytes, count, date, printable_path};
use crate::model::{Command, Refusal, Remedy};
use crate::plan::{Risk, backups as plan};
use crate::probe::snapshots::PoolTop;
use crate::system::directory::Directory;

/// On the scratch directory: the backup and the path that it holds.
const HOLDS: &str = "trusted.braid-holds";
/// On the scratch directory, once that path has begun to be filled.
const FILLING: &str = "trusted.braid-filling";
/// Each look at a directory in a backup lists all of it.
const MOST_SURVEYS: usize = 3;

struct Restore<'a> {
    job: &'a BackupJob<'a>,
    top: PoolTop,
    /// Both from the top of the pool.
    path: PathBuf,
    to: Option<PathBuf>,
}

/// Returns the time of the backup that was used, and where the copy is, or would be. `None` when the whole
/// pool was asked for, and lacks nothing.
pub fn restore(
    job: &BackupJob,
    dialog: SharedDialog,
    request: &RestoreRequest,
) -> Result<Option<(SnapshotName, PathBuf)>> {
    let top = PoolTop::open(&job.config.mount_point)?;
    if top.pool.read_only {
        let by_hand = Command::BackupRestic(job.name.into(), "restore latest --target DIRECTORY");
        return Err(Refusal::new(
            "the pool is mounted read-only",
            Remedy::Run(by_hand, "restores to some other place"),
        )
        .into());
    }
    let (path, to) = request.paths_in(&top)?;
    let restore = Restore { job, top, path, to };
    let _turn = (!request.is_dry_run)
        .then(|| turn::take_or_refuse(FETCHING))
        .transpose()?;
    with_repository(job, Access::Read, dialog, |repository| {
        repository.steps.begin("look for it in the backups");
        let (version, survey) = restore.choose(repository, request.at)?;
        let (backup, is_directory) = (&version.until, version.found.node.is_directory());
        if restore.fills_the_pool() && survey.news.is_empty() {
            return Ok(None);
        }
        // Before hours are spent on fetching it.
        let planned = restore.destination(backup, is_directory, |it| {
            Ok(restore.path.parent().is_none() || is_empty(it, &restore.path)?)
        })?;
        let result = match request.is_dry_run {
            true => restore.preview(backup, &survey, planned.result),
            false => restore.perform(repository, backup, survey)?,
        };
        Ok(Some((backup.name(), restore.top.whole(&result))))
    })
}

impl Restore<'_> {
    fn fills_the_pool(&self) -> bool {
        self.path.parent().is_none() && self.to.is_none()
    }

    /// The version of that time. Otherwise the newest that has something which the pool lacks, or else the
    /// newest: only sizes and times have been compared.
    fn choose(&self, repository: &Repository, at: Option<Timestamp>) -> Result<(Version, Survey)> {
        let mut backups = repository.backups()?;
        if let Some(at) = at.filter(|_| !backups.is_empty()) {
            let then = backups.into_iter().rfind(|it| it.name().0 <= at);
            let see = Command::VersionsFrom(self.top.whole(&self.path), self.job.name.into());
            let none = || {
                Refusal::new(
                    format!("no backup is as old as {}", date(at)),
                    Remedy::Run(see, "lists what there is"),
                )
            };
            backups = vec![then.ok_or_else(none)?];
        }
        let mut versions = repository.versions(&self.top, &backups, &self.path)?;
        // An earlier state of the whole pool would bring back all that was ever deleted.
        if self.path.parent().is_none() {
            versions = newest_of_each_pool(versions);
        }
        let newest = versions.last().context("it has no version")?;
        let others = versions
            .iter()
            .rev()
            .filter(|it| !it.is_current && !it.found.is_empty_directory);
        let mut fallback = None;
        for version in others.take(MOST_SURVEYS) {
            let node = &version.found.node;
            let survey = match node.is_directory() {
                true => repository.survey(&self.top, &version.until, &self.path)?,
                false => Survey {
                    bytes: node.size,
                    news: vec![self.path.clone()],
                    subvolumes: Vec::new(),
                },
            };
            if !survey.news.is_empty() {
                return Ok((version.clone(), survey));
            }
            fallback.get_or_insert((version.clone(), survey));
        }
        Ok(fallback.unwrap_or_else(|| {
            (
                newest.clone(),
                Survey {
                    bytes: newest.found.node.size,
                    ..Survey::default()
                },
            )
        }))
    }

    fn destination(
        &self,
        backup: &Stored,
        is_directory: bool,
        may_fill: impl FnOnce(&Directory) -> Result<bool>,
    ) -> Result<Destination> {
        Destination::find(
            &self.top,
            (&self.path, self.to.as_deref()),
            is_directory,
            may_fill,
            backup.name(),
        )
    }

    fn preview(&self, backup: &Stored, survey: &Survey, result: PathBuf) -> PathBuf {
        let step = format!(
            "fetch {} from the backup of {}",
            bytes(survey.bytes),
            date(backup.time)
        );
        let line = plan::restore(
            backup,
            &self.top.mount,
            self.path.parent().is_none(),
            "SCRATCH".as_ref(),
        );
        list_step(Risk::Long, &step, [line]);
        list_step(
            Risk::Safe,
            &format!("put it at {}", printable_path(&self.top.whole(&result))),
            [],
        );
        result
    }

    fn perform(&self, repository: &Repository, backup: &Stored, survey: Survey) -> Result<PathBuf> {
        let scratch = self.scratch_for(backup, &survey)?;
        repository.steps.begin(&format!(
            "fetch it from the backup of {}",
            date(backup.time)
        ));
        // A pool that lacks little may have no room for all of itself again.
        let wanted = match self.fills_the_pool() && survey.news.len() <= MOST_NEWS {
            true => survey.news.iter().map(PathBuf::as_path).collect(),
            false => vec![self.path.as_path()],
        };
        let fetched = fetch(repository, &scratch, backup, &wanted).inspect_err(|_| {
            note!(
                "What has been fetched is kept for a week, and the same command goes on from there."
            );
        })?;
        let staged = Staged {
            top: fetched.top,
            subvolumes: survey.subvolumes,
        };
        let placed = match staged.original(&self.path)? {
            Some(original) => {
                repository.steps.begin("put it in place");
                Some(self.put_in_place(&staged, &scratch, backup, &original.metadata)?)
            }
            None => None,
        };
        // Otherwise another attempt fetches only what is lacking. What is in place shares its room.
        if fetched.failed.is_empty() {
            scratch.clear_or_warn();
            scratch.directory.set_attribute(HOLDS, None)?;
        }
        self.top.filesystem.sync()?;
        for (path, cause) in &fetched.failed {
            warning!(
                "{} is not restored: {cause}",
                printable_path(&self.top.whole(path))
            );
        }
        let problem = match (placed, fetched.failed.len()) {
            (Some(placed), 0) => return Ok(placed),
            (None, _) => "the backup does not give it back whole".into(),
            (Some(placed), failed) => format!(
                "the backup does not give {} back whole; all else is at {}",
                count(failed, "file"),
                printable_path(&self.top.whole(&placed))
            ),
        };
        Err(failure(self.job, Reason::Damaged, problem))
    }

    /// With what an earlier attempt at the same restore has fetched.
    fn scratch_for(&self, backup: &Stored, survey: &Survey) -> Result<Scratch> {
        let scratch = Scratch::open(&self.top, FETCHING)?;
        let wanted = [
            backup.id.as_bytes(),
            self.path.as_os_str().as_encoded_bytes(),
        ]
        .concat();
        if scratch.directory.attribute(HOLDS)?.as_ref() == Some(&wanted) {
            return Ok(scratch);
        }
        // Sparse and compressed files may take less, so this is no refusal.
        if survey.bytes > self.top.pool.free() {
            warning!(
                "it is {}, and the pool has {} free.",
                bytes(survey.bytes),
                bytes(self.top.pool.free())
            );
        }
        scratch.clear()?;
        scratch.directory.set_attribute(FILLING, None)?;
        scratch.directory.set_attribute(HOLDS, Some(&wanted))?;
        Ok(scratch)
    }

    fn put_in_place(
        &self,
        staged: &Staged,
        scratch: &Scratch,
        backup: &Stored,
        original: &std::fs::Metadata,
    ) -> Result<PathBuf> {
        let (config, path) = (self.job.config, &self.path);
        begin_changing();
        // A folder that was deleted is to be a subvolume again.
        let set_up_folders = || config.has_layout().then(|| folders::make_or_warn(config));
        set_up_folders();
        let was_filling =
            path.parent().is_none() || scratch.directory.attribute(FILLING)?.is_some();
        let destination = self.destination(backup, original.is_dir(), |it| {
            let is_as_open =
                is_declared(config, path) || has_same_access(&it.0.metadata()?, original);
            Ok(original.is_dir() && is_as_open && (was_filling || is_empty(it, path)?))
        })?;
        if let Some(name) = &destination.name {
            let workshop = Workshop::open_in(&destination.directory)?;
            let mut copier = Copier::new(&self.top, staged, path, &workshop.directory);
            copier.makes_subvolumes = destination.result == *path;
            copier.copy(
                &destination.copied,
                (&workshop.directory, COPY.as_ref()),
                COPY.as_ref(),
            )?;
            workshop.put_in_place(name)?;
            return Ok(destination.result);
        }
        scratch.directory.set_attribute(FILLING, Some(b""))?;
        let mut merger = Merger {
            config,
            top: &self.top,
            staged,
            from: backup.name(),
            beside: 0,
        };
        merger.merge(path, &destination.directory)?;
        if merger.beside > 0 {
            let differing = count(merger.beside, "file");
            note!(
                "{differing} in the pool differed from the backup, whose version is now beside each with \"restored\" in its name."
            );
        }
        set_up_folders();
        Ok(destination.result)
    }
}
