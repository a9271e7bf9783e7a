//! One backup, from its snapshots to the deletion of old ones.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::prune::prune;
use super::repository::{Access, Repository, SharedDialog, reason_of, with_repository};
use super::scratch::Scratch;
use super::view::View;
use super::{turn, verify};
use crate::alert;
use crate::execute::changed::begin_changing;
use crate::execute::dialog::list_step;
use crate::jobs::backups::{BackupJob, obstacle};
use crate::model::backups::{BackupFailure, BackupRecord, Finished, Reason};
use crate::model::log::{Event, Kind, Outcome};
use crate::model::text::{count, excerpt, printable_path};
use crate::model::{Progress, paths};
use crate::plan::messages::News;
use crate::plan::{Risk, backups as plan};
use crate::probe::snapshots::PoolTop;
use crate::state::backups::{self, Visit};
use crate::state::log;
use crate::system::directory::Directory;
use crate::system::mounting::private;
use crate::system::process::signals::{self, Stop};
use crate::system::{files, host};

const MOST_SKIPPED_NAMED: usize = 20;

/// Whatever else came of a run is in its record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Ran,
    NotSetUp,
    NoDisk,
    /// It stays owed.
    PutOff(&'static str),
    Stopped,
}

struct Run<'a> {
    job: &'a BackupJob<'a>,
    top: &'a PoolTop,
    config_file: &'a Path,
    before: BackupRecord,
}

/// An error is a failed backup, and is remembered as one.
pub fn run(
    job: &BackupJob,
    config_file: &Path,
    dialog: SharedDialog,
    is_unattended: bool,
) -> Result<Ending> {
    signals::defer()?;
    let top = PoolTop::open(&job.config.mount_point)?;
    let run = Run {
        job,
        top: &top,
        config_file,
        before: job.record(top.pool.fsid)?,
    };
    let may_run = run.before.is_set_up && job.is_within_reach();
    run.note(|record| {
        record.requested_at = may_run.then(|| record.requested_at.unwrap_or_else(host::now))
    });
    if !may_run {
        return Ok(if run.before.is_set_up {
            Ending::NoDisk
        } else {
            Ending::NotSetUp
        });
    }
    let turn = turn::wait_for(job.name)?;
    if let Some(why) = obstacle(&top.filesystem)? {
        return Ok(Ending::PutOff(why));
    }
    turn.publish(&Progress::beginning("starting"));
    begin_changing();
    let visit = note_visit(job)?;
    let access = if is_unattended {
        Access::WriteUnattended(&turn)
    } else {
        Access::Write(&turn)
    };
    let done = with_repository(job, access, dialog, |repository| run.perform(repository));
    log::record(run.ending_of(&done).about(job.name));
    match (&done, signals::requested()) {
        (Err(_), Some(Stop::Terminate)) => return Ok(Ending::Stopped),
        (Err(_), Some(Stop::Interrupt)) => {
            run.note(|record| record.requested_at = None);
            return Ok(Ending::Stopped);
        }
        _ => {}
    }
    let mut is_news = false;
    run.note(|record| {
        record.requested_at = None;
        // A test that failed has its own entry.
        let error = done
            .as_ref()
            .err()
            .filter(|it| !reason_of(it).fails_the_test());
        record.failure = error.map(|error| {
            let detail = excerpt(&format!("{error:#}"), 500);
            BackupFailure::after(
                record.failure.as_ref(),
                reason_of(error),
                detail,
                host::now(),
            )
        });
        is_news = [&run.before, &*record].iter().any(|it| it.has_a_fault());
    });
    drop(turn);
    if is_news || run.before.gap(host::now()) > job.settings.max_age() {
        alert::check_soon(job.config);
    }
    done?;
    visit.map_or(Ok(()), |visit| release(job, visit))?;
    Ok(Ending::Ran)
}

/// Whether a restore is tried after this backup.
fn needs_test(job: &BackupJob, record: &BackupRecord) -> bool {
    job.settings.device.is_some()
        || record.needs_proof(host::now(), job.settings.interval.longest_gap())
}

fn note_visit(job: &BackupJob) -> Result<Option<Visit>> {
    let Some(disk) = job.disk() else {
        return Ok(None);
    };
    let mut visit = backups::visit(job.name);
    if visit.sequence != disk.sequence {
        visit = Visit {
            sequence: disk.sequence,
            has_been_released: false,
        };
        backups::save_visit(job.name, &visit)?;
    }
    Ok(Some(visit))
}

/// A disk that stays plugged in gets one message, and not one a day.
fn release(job: &BackupJob, visit: Visit) -> Result<()> {
    if !visit.has_been_released {
        let news = format!("the backup {}, whose disk can now be unplugged", job.name);
        alert::mail::after_operation(job.config, News::OperationEnded(news));
    }
    backups::save_visit(
        job.name,
        &Visit {
            has_been_released: true,
            ..visit
        },
    )
}

impl Run<'_> {
    /// A full system disk must not stop a backup. Its age then alerts.
    fn note(&self, change: impl FnOnce(&mut BackupRecord)) {
        (self.job.update(self.top.pool.fsid, change)).unwrap_or_else(|error| warning!("{error:#}"));
    }

    /// For `braid log`.
    fn ending_of(&self, done: &Result<()>) -> Event {
        let last = || self.job.record(self.top.pool.fsid).ok()?.last;
        let (outcome, how) = match (
            done,
            last().filter(|it| self.before.last.as_ref() != Some(it)),
        ) {
            (Err(_), _) if signals::requested().is_some() => {
                (Outcome::Stopped, "stopped before its end".into())
            }
            (Err(error), _) => (Outcome::Failed, format!("failed: {error:#}")),
            (Ok(()), Some(last)) if last.skipped > 0 => (
                Outcome::Failed,
                format!("skipped {}, and holds {last}", count(last.skipped, "file")),
            ),
            (Ok(()), Some(last)) => (Outcome::Done, format!("holds {last}")),
            (Ok(()), None) => (Outcome::Done, "was made".into()),
        };
        let message = format!("the backup {} {how}", self.job.name);
        Event::new(Kind::Backup, outcome, message)
    }

    fn perform(&self, repository: &Repository) -> Result<()> {
        let (job, top) = (self.job, self.top);
        // Nothing changes in a read-only pool, and nothing can be restored to it.
        if top.pool.read_only {
            return self.store(repository, Vec::new()).map(drop);
        }
        repository.steps.begin("take a snapshot of each subvolume");
        let scratch = Scratch::open(top, job.name)?;
        scratch.clear()?;
        let stored =
            View::of(job, top, &scratch).and_then(|view| self.store_making_room(repository, &view));
        let tested = stored.and_then(|finished| {
            if needs_test(job, &self.before) {
                repository.mount_anew()?;
                verify::test_after_backup(repository, top, &scratch, &finished.id)?;
            }
            Ok(finished)
        });
        scratch.clear_or_warn();
        // An older backup may have the only good copy of a file that was skipped.
        match tested?.skipped {
            0 => prune(repository, top.pool.fsid, false),
            _ => Ok(()),
        }
    }

    /// A full target would otherwise never be pruned.
    fn store_making_room(&self, repository: &Repository, view: &View) -> Result<Finished> {
        let is_last_whole = self.before.last.as_ref().is_some_and(|it| it.skipped == 0);
        let may_prune =
            self.job.settings.keep.is_some() && is_last_whole && self.before.failed_proof.is_none();
        match self.store(repository, view.skipped.clone()) {
            Err(full) if may_prune && reason_of(&full) == Reason::Full => {
                prune(repository, self.top.pool.fsid, true).map_err(|_| full)?;
                self.store(repository, view.skipped.clone())
            }
            stored => stored,
        }
    }

    fn store(&self, repository: &Repository, mut skipped: Vec<String>) -> Result<Finished> {
        let (job, as_of) = (self.job, host::now());
        let mut targets = paths_in_pool(job, &mut skipped)?;
        targets.extend(
            own_files(self.config_file)
                .into_iter()
                .filter(|it| it.exists()),
        );
        // On NixOS it is a link into the Nix store, and restic would store the link.
        if self.config_file.is_symlink() {
            private::bind(self.config_file, self.config_file)?;
        }
        repository.steps.begin("store what has changed");
        let pool = (self.top.pool.fsid, &job.config.mount_point);
        let ended =
            repository.transfer(&plan::backup((job.name, job.settings), pool, &targets), &[])?;
        if !matches!(ended.code, Some(0 | 3)) {
            return Err(repository.failure_of(&ended));
        }
        let unread = ended.complaints.files.iter();
        skipped.extend(unread.map(|(path, cause)| format!("{path}: {cause}")));
        let has_skipped = ended.code == Some(3) && !ended.complaints.has_stored_again;
        let summary = ended.read?;
        let is_narrowed = !(job.settings.paths.is_empty() && job.settings.exclude.is_empty());
        ensure!(
            !is_narrowed || summary.total_files_processed > own_file_count(self.config_file),
            "it has stored no file of the pool: the paths and the exclusions of backups.{} leave none",
            job.name
        );
        let finished = Finished {
            as_of,
            id: summary.snapshot_id,
            files: summary.total_files_processed,
            bytes: summary.total_bytes_processed,
            added_bytes: summary.data_added_packed,
            skipped: skipped.len().max(has_skipped.into()),
            first_skipped: (skipped
                .iter()
                .take(MOST_SKIPPED_NAMED)
                .map(|it| excerpt(it, 500)))
            .collect(),
        };
        self.note(|record| record.last = Some(finished.clone()));
        Ok(finished)
    }
}

/// restic passes over a path that does not exist, and exits 0.
fn paths_in_pool(job: &BackupJob, skipped: &mut Vec<String>) -> Result<Vec<PathBuf>> {
    let mount: &Path = &job.config.mount_point;
    let (top, mut found) = (Directory::open(mount)?, Vec::new());
    for path in job.settings.paths(mount) {
        let whole: PathBuf = mount.iter().chain(&path).collect();
        match top.find(&path)? {
            Some((.., it)) if !it.is_symlink() => found.push(whole),
            _ => skipped.push(format!(
                "{}: it is in paths, and does not exist or is a symbolic link",
                printable_path(&whole)
            )),
        }
    }
    ensure!(
        !found.is_empty(),
        "nothing that backups.{}.paths names is in the pool",
        job.name
    );
    Ok(found)
}

fn own_files(config_file: &Path) -> [PathBuf; 3] {
    [
        paths::header_backups(),
        paths::state_file(paths::POOL_JSON),
        config_file.into(),
    ]
}

fn own_file_count(config_file: &Path) -> u64 {
    let count =
        |path: &PathBuf| files::names_in(path).map_or(path.exists().into(), |all| all.len() as u64);
    own_files(config_file).iter().map(count).sum()
}

pub fn preview(job: &BackupJob, config_file: &Path) -> Result<()> {
    let top = PoolTop::open(&job.config.mount_point)?;
    let (fsid, record, name) = (top.pool.fsid, job.record(top.pool.fsid)?, job.name);
    let mut targets = paths_in_pool(job, &mut Vec::new())?;
    targets.extend(own_files(config_file));
    let store = plan::backup(
        (name, job.settings),
        (fsid, &job.config.mount_point),
        &targets,
    );
    list_step(
        Risk::Safe,
        &"take a snapshot of each subvolume, and delete it afterwards",
        [],
    );
    list_step(
        Risk::Long,
        &format!("store what has changed in {name}"),
        [store],
    );
    if needs_test(job, &record) {
        list_step(
            Risk::Long,
            &"check the repository, and restore a sample",
            [plan::restic("check")],
        );
    }
    if let Some(keep) = &job.settings.keep {
        let commands = [plan::forget(name, fsid, keep), plan::restic("prune")];
        list_step(
            Risk::Destructive,
            &"delete the backups that are not kept",
            commands,
        );
    }
    Ok(())
}
