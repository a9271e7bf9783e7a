//! Giving a file that has no good copy left its data back from a backup.
//!
//! It has to be that very version. The size and the time of modification find it. Each block then has to
//! match the checksum that btrfs has kept, or else the block itself. Where neither can be had, the file
//! must not have been touched in any way since the backup.

use std::collections::BTreeSet;
use std::fs::{File, Metadata};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use rustix::fs::{IFlags, OFlags};

use super::fetch::{fetch, open_below};
use super::history::looks_like;
use super::repository::{Access, Repository, SharedDialog, with_repository};
use super::scratch::Scratch;
use super::turn;
use crate::execute::changed::begin_changing;
use crate::execute::dialog::list_step;
use crate::execute::steps::progress::stop_if_asked;
use crate::jobs::backups::{BackupJob, FETCHING};
use crate::model::backups::listing::{Found, Hits, Stored};
use crate::model::backups::patterns;
use crate::model::soundness::Harm;
use crate::model::text::{count, date, printable_path};
use crate::plan::Risk;
use crate::probe;
use crate::probe::snapshots::PoolTop;
use crate::state::soundness;
use crate::system::btrfs::checksums::Likeness;
use crate::system::btrfs::inodes::Inode;
use crate::system::content;
use crate::system::directory::{has_flag, set_flag};

/// Of the backups that seem to have a file's version, so many are tried.
const MOST_CANDIDATES: usize = 4;

pub struct Patient {
    /// From the top of the pool.
    pub path: PathBuf,
    /// Why it is not healed, or in a dry run could not be.
    pub obstacle: Option<String>,
    inode: Inode,
    metadata: Metadata,
    is_hopeless: bool,
}

/// A file in a backup that has a patient's size and time.
struct Candidate<'a> {
    backup: &'a Stored,
    path: PathBuf,
    is_untouched_since: bool,
}

pub struct Healing {
    /// Every file that was known to be damaged.
    pub patients: Vec<Patient>,
    /// Why some backup could not be asked.
    pub unasked: Vec<anyhow::Error>,
}

impl Patient {
    fn is_waiting(&self) -> bool {
        self.obstacle.is_some() && !self.is_hopeless
    }
}

pub fn heal(jobs: &[BackupJob], top: &PoolTop, dialog: SharedDialog) -> Result<Healing> {
    top.require_writable()?;
    let (mut patients, mut unasked) = (patients(top)?, Vec::new());
    if !patients.iter().any(Patient::is_waiting) {
        return Ok(Healing { patients, unasked });
    }
    if !dialog.is_dry_run() {
        let names = patients
            .iter()
            .map(|it| format!("  {}", printable_path(&top.whole(&it.path))));
        let question = format!(
            "Look in the backups for the same version of {}, and put back each that is found:",
            count(patients.len(), "damaged file")
        );
        dialog.confirm(&Vec::from_iter(
            [question].into_iter().chain(names.take(20)),
        ))?;
    }
    let _turn = (!dialog.is_dry_run())
        .then(|| turn::take_or_refuse(FETCHING))
        .transpose()?;
    for job in jobs {
        if patients.iter().any(Patient::is_waiting) {
            let tried = with_repository(job, Access::Read, dialog, |it| {
                heal_from(it, top, &mut patients, dialog.is_dry_run())
            });
            stop_if_asked()?;
            unasked.extend(
                tried
                    .with_context(|| format!("cannot ask the backup {}", job.name))
                    .err(),
            );
        }
    }
    top.filesystem.sync()?;
    Ok(Healing { patients, unasked })
}

fn patients(top: &PoolTop) -> Result<Vec<Patient>> {
    top.filesystem.sync()?;
    let (catalog, damage) = (top.catalog()?, soundness::load(Some(top.pool.fsid))?.damage);
    let mut patients = Vec::new();
    for (inode, harm) in probe::damaged_inodes(&top.filesystem, &damage.files)? {
        let subvolume = catalog
            .subvolumes
            .iter()
            .find(|it| it.id == inode.subvolume);
        let within = top
            .filesystem
            .path_within(inode.subvolume, inode.number)
            .ok();
        let Some((subvolume, within)) = subvolume.zip(within) else {
            continue;
        };
        let file = top.filesystem.open_inode(&inode)?;
        let hindrance = match harm {
            Harm::MayBeWrong => {
                Some("it has no checksums, so nothing can tell whether it or the backup's is right")
            }
            _ if subvolume.is_read_only => {
                Some("its subvolume is read-only, until `btrfs property set SUBVOLUME ro false`")
            }
            _ if has_flag(&file, IFlags::IMMUTABLE)? || has_flag(&file, IFlags::APPEND)? => {
                Some("it is immutable or append-only, until `chattr -ia`")
            }
            Harm::Unreadable => None,
        };
        patients.push(Patient {
            path: subvolume.path.iter().chain(&within).collect(),
            obstacle: Some(
                hindrance
                    .unwrap_or("no backup was found to have this version of it")
                    .into(),
            ),
            metadata: file.metadata()?,
            inode,
            is_hopeless: hindrance.is_some(),
        });
    }
    patients.sort_by(|one, other| one.path.cmp(&other.path));
    Ok(patients)
}

/// Each way is slower than the one before.
#[derive(Clone, Copy)]
enum Search {
    SamePath,
    /// For a file whose directory has been moved.
    SameName,
    /// For a file that has been renamed: all of the last backup before it was touched.
    AnyName,
}

fn search(
    repository: &Repository,
    backups: &[Stored],
    patients: &[&mut Patient],
    how: Search,
) -> Result<Vec<Hits>> {
    let all = patients.iter();
    let patterns = match how {
        Search::SamePath => all
            .flat_map(|it| repository.patterns_of(backups, &it.path))
            .collect(),
        Search::SameName => {
            let names = all.filter_map(|it| it.path.file_name());
            names
                .map(|name| format!("/**/{}", patterns::of_path(name.as_ref())))
                .collect()
        }
        Search::AnyName => return search_by_size_and_time(repository, backups, patients),
    };
    repository.find(backups, patterns)
}

fn search_by_size_and_time(
    repository: &Repository,
    backups: &[Stored],
    patients: &[&mut Patient],
) -> Result<Vec<Hits>> {
    let last_before = |it: &Patient| {
        backups
            .iter()
            .rposition(|backup| Some(backup.time) < content::changed(&it.metadata))
    };
    let chosen = BTreeSet::from_iter(patients.iter().filter_map(|it| last_before(it)));
    let hits_in = |backup: &Stored| {
        let mut matches = Vec::new();
        repository.list(backup, Path::new(""), |_, node| {
            if patients.iter().any(|it| looks_like(&node, &it.metadata)) {
                matches.push(Found {
                    node,
                    ..Found::default()
                });
            }
        })?;
        Ok(Hits {
            id: backup.id.clone(),
            matches,
        })
    };
    chosen
        .into_iter()
        .filter_map(|index| backups.get(index))
        .map(hits_in)
        .collect()
}

fn heal_from(
    repository: &Repository,
    top: &PoolTop,
    patients: &mut [Patient],
    is_dry_run: bool,
) -> Result<()> {
    repository.steps.begin(&format!(
        "look for the same versions in {}",
        repository.job.name
    ));
    let (backups, mut tried) = (repository.backups()?, BTreeSet::new());
    for how in [Search::SamePath, Search::SameName, Search::AnyName] {
        let mut waiting = Vec::from_iter(patients.iter_mut().filter(|it| it.is_waiting()));
        if waiting.is_empty() {
            break;
        }
        let hits = search(repository, &backups, &waiting, how)?;
        let candidates = Vec::from_iter(
            waiting
                .iter()
                .map(|it| candidates(it, &backups, &hits, &top.mount, &mut tried)),
        );
        for round in 0..MOST_CANDIDATES {
            for backup in backups.iter().rev() {
                let pairs = waiting
                    .iter_mut()
                    .zip(&candidates)
                    .filter_map(|(patient, all)| {
                        let candidate = all.get(round).filter(|it| it.backup.id == backup.id)?;
                        patient.is_waiting().then_some((&mut **patient, candidate))
                    });
                try_backup(repository, top, backup, pairs.collect(), is_dry_run)?;
            }
        }
    }
    Ok(())
}

/// The newest first. `seen` keeps each state of a file from being tried twice for one patient.
fn candidates<'a>(
    patient: &Patient,
    backups: &'a [Stored],
    hits: &[Hits],
    mount: &Path,
    seen: &mut BTreeSet<(PathBuf, String, String)>,
) -> Vec<Candidate<'a>> {
    let mut all = Vec::new();
    let listed = PathBuf::from(patterns::as_listed(&patient.path));
    for backup in backups.iter().rev() {
        let found = hits
            .iter()
            .filter(|it| it.id == backup.id)
            .flat_map(|it| &it.matches);
        for node in found
            .map(|it| &it.node)
            .filter(|it| looks_like(it, &patient.metadata))
        {
            let Ok(path) = Path::new(&node.path).strip_prefix(backup.mount_point(mount)) else {
                continue;
            };
            if seen.insert((patient.path.clone(), node.path.clone(), node.ctime.clone())) {
                all.push(Candidate {
                    backup,
                    path: if path == listed { &patient.path } else { path }.into(),
                    is_untouched_since: node.inode == patient.inode.number
                        && node.changed() == content::changed(&patient.metadata),
                });
            }
        }
    }
    all
}

fn try_backup(
    repository: &Repository,
    top: &PoolTop,
    backup: &Stored,
    pairs: Vec<(&mut Patient, &Candidate)>,
    is_dry_run: bool,
) -> Result<()> {
    let source = format!(
        "the backup {} of {}",
        repository.job.name,
        date(backup.time)
    );
    if pairs.is_empty() || is_dry_run {
        for (patient, _) in pairs {
            let step = format!(
                "fetch {} from {source}, check it, and put it back",
                printable_path(&top.whole(&patient.path))
            );
            list_step(Risk::Safe, &step, []);
            patient.obstacle = None;
        }
        return Ok(());
    }
    repository.steps.begin(&format!(
        "fetch {} from {source}",
        count(pairs.len(), "file")
    ));
    let scratch = Scratch::open(top, FETCHING)?;
    scratch.clear()?;
    let paths = Vec::from_iter(pairs.iter().map(|(_, it)| it.path.as_path()));
    let healed = fetch(repository, &scratch, backup, &paths).map(|fetched| {
        for (patient, candidate) in pairs {
            let copy = open_below(&fetched.top, &candidate.path)
                .context("the backup's copy is damaged too");
            let put = copy.and_then(|copy| put_back(top, &scratch, patient, candidate, copy));
            patient.obstacle = put.err().map(|error| format!("{error:#}"));
        }
    });
    scratch.clear_or_warn();
    healed
}

fn put_back(
    top: &PoolTop,
    scratch: &Scratch,
    patient: &mut Patient,
    candidate: &Candidate,
    mut copy: File,
) -> Result<()> {
    let file = content::for_writing(top.filesystem.open_inode(&patient.inode)?)
        .context("it cannot be written to")?;
    match top
        .filesystem
        .compare_with_copy((&patient.inode, &file), &copy, &mut |_| stop_if_asked())?
    {
        Likeness::Differs => bail!("the backup's file has its size and time, but other content"),
        Likeness::SameAsFarAsKnown => ensure!(
            candidate.is_untouched_since,
            "it has been touched since the backup, and no checksum shows that the backup's is the same"
        ),
        Likeness::Same => {}
    }
    // No other copy would change what is in the way from here on.
    patient.is_hopeless = true;
    // btrfs shares data only between files that both have checksums, or both lack them.
    if has_flag(&file, IFlags::NOCOW)? {
        let mut plain = scratch
            .directory
            .open_file(".", OFlags::RDWR | OFlags::TMPFILE)?;
        set_flag(&plain, IFlags::NOCOW, true)?;
        std::io::copy(&mut std::io::BufReader::new(&mut copy), &mut plain)?;
        copy = plain;
    }
    begin_changing();
    content::replace_data(&file, &patient.metadata, &copy)?;
    let is_whole = content::have_same_bytes(
        &content::from_the_disks(&file)?,
        &content::from_the_disks(&copy)?,
    );
    ensure!(
        is_whole.context("it still cannot be read")?,
        "it does not read back as it was written"
    );
    Ok(())
}
