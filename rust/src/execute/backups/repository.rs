//! A repository that is at hand: its disk mounted or its machine woken, and its secrets read.

use std::cell::Cell;
use std::ffi::OsString;
use std::io::BufRead;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use serde::de::DeserializeOwned;

use super::turn::{self, Steps};
use super::{secrets, stale_locks};
use crate::execute::dialog::Dialog;
use crate::execute::steps::progress::stop_if_asked;
use crate::jobs::backups::BackupJob;
use crate::model::backups::Reason;
use crate::model::backups::transfer::{Line, Summary};
use crate::model::{BackupRemedy, CommandLine, Refusal, Remedy};
use crate::state::backups::Turn;
use crate::system::block::removable::Plugged;
use crate::system::hardware::magic_packet;
use crate::system::host;
use crate::system::mounting::private;
use crate::system::process::restic::{Ended, Restic, read_line, read_text};
use crate::system::process::signals;

/// For a target that has to wake up.
const WAKING_PATIENCE: Duration = Duration::from_secs(300);
/// For this machine's own network, after a boot or a wake.
const UNATTENDED_PATIENCE: Duration = Duration::from_secs(30);
const BETWEEN_ATTEMPTS: Duration = Duration::from_secs(5);

/// A dialog that the thread with the mount namespace can use.
pub type SharedDialog<'a> = &'a (dyn Dialog + Sync);

#[derive(Clone, Copy)]
pub enum Access<'a> {
    /// It takes the backup's turn only to mount a disk, so files can be fetched during a long backup.
    Read,
    Write(&'a Turn),
    /// As `Write`, by the unit.
    WriteUnattended(&'a Turn),
}

pub struct Repository<'a> {
    pub job: &'a BackupJob<'a>,
    pub steps: Steps<'a>,
    pub restic: Restic,
    disk: Option<Plugged>,
    /// Until then, a target that does not answer is tried again. `None` once it has answered.
    awaited_until: Cell<Option<Instant>>,
}

/// Runs `work` in a mount namespace of its own. The disk is unmounted when this returns, and a signal
/// stops restic.
pub fn with_repository<T: Send>(
    job: &BackupJob,
    access: Access,
    dialog: SharedDialog,
    work: impl FnOnce(&Repository) -> Result<T> + Send,
) -> Result<T> {
    signals::defer()?;
    let restic = secrets::restic_for(job)?;
    let own_turn = match access {
        Access::Read if job.settings.device.is_some() => Some(turn::wait_for(job.name)?),
        _ => None,
    };
    let (turn, patience) = match access {
        Access::Read => (own_turn.as_ref(), Duration::ZERO),
        Access::Write(turn) => (Some(turn), Duration::ZERO),
        Access::WriteUnattended(turn) => (Some(turn), UNATTENDED_PATIENCE),
    };
    let patience = job
        .settings
        .wake_mac
        .as_ref()
        .map_or(patience, |_| WAKING_PATIENCE);
    private::in_namespace(|| {
        let repository = Repository {
            job,
            steps: Steps::new(turn, dialog),
            restic,
            disk: mount_disk(job, !matches!(access, Access::Read))?,
            awaited_until: Cell::new(Some(Instant::now() + patience)),
        };
        let done = work(&repository);
        let unmounted = repository.unmount();
        done.and_then(|result| unmounted.map(|()| result))
    })
}

pub fn failure(job: &BackupJob, reason: Reason, problem: impl Into<String>) -> anyhow::Error {
    Refusal::new(problem, BackupRemedy::Mend(job.name.into(), reason)).into()
}

pub fn reason_of(error: &anyhow::Error) -> Reason {
    match error.downcast_ref::<Refusal>().map(|it| &*it.remedy) {
        Some(Remedy::Backup(BackupRemedy::Mend(_, reason))) => *reason,
        _ => Reason::Other,
    }
}

fn mount_disk(job: &BackupJob, is_writable: bool) -> Result<Option<Plugged>> {
    let Some(device) = &job.settings.device else {
        return Ok(None);
    };
    let disk = job.disk().ok_or_else(|| {
        Refusal::by_hand(
            format!("no disk is at {device}"),
            "plug it in, and try again.",
        )
    })?;
    let refused = |error| {
        failure(
            job,
            Reason::Disk,
            format!("cannot mount {device}: {error:#}"),
        )
    };
    disk.mount(is_writable).map_err(refused)?;
    Ok(Some(disk))
}

impl Repository<'_> {
    fn unmount(&self) -> Result<()> {
        let unmounted = self.disk.iter().try_for_each(Plugged::unmount);
        unmounted.map_err(|error| {
            failure(
                self.job,
                Reason::Disk,
                format!("its disk failed: {error:#}"),
            )
        })
    }

    /// So that what is read next comes from the disk, and not from memory.
    pub fn mount_anew(&self) -> Result<()> {
        self.unmount()?;
        self.disk.iter().try_for_each(|disk| disk.mount(true))
    }

    fn watch(&self) -> impl Fn() -> Result<()> + Sync {
        let (job, disk) = (self.job, &self.disk);
        move || match disk {
            Some(disk) if !disk.is_still_there() => {
                Err(failure(job, Reason::Disk, "its disk was unplugged"))
            }
            _ => stop_if_asked(),
        }
    }

    fn wake(&self) {
        if let Some(address) = &self.job.settings.wake_mac {
            magic_packet::send(&address.bytes()).unwrap_or_else(|error| warning!("{error:#}"));
        }
    }

    /// Runs restic to its end, whatever its exit code. It waits for a target that is slow to answer, and
    /// takes away the locks of runs that are dead.
    pub fn attempt<T>(
        &self,
        line: &CommandLine,
        input: &[u8],
        mut read: impl FnMut(&mut dyn BufRead) -> Result<T>,
    ) -> Result<Ended<T>> {
        let (watch, mut has_unlocked) = (self.watch(), false);
        loop {
            watch()?;
            let deadline = self.awaited_until.get();
            deadline.inspect(|_| self.wake());
            let ended = self.restic.run(line, input, &watch, &mut read)?;
            match (ended.code != Some(0)).then(|| ended.complaints.reason(ended.code)) {
                Some(Reason::Unreachable) if deadline.is_some_and(|it| Instant::now() < it) => {
                    note!("  The target does not answer yet.");
                    host::wait_until(BETWEEN_ATTEMPTS, || watch().map(|()| false))?;
                }
                Some(Reason::InUse) if !has_unlocked => {
                    has_unlocked = true;
                    stale_locks::remove(&self.restic, &watch)?;
                }
                reason => {
                    // restic may have failed for the very thing that is watched for.
                    reason.map_or(Ok(()), |_| watch())?;
                    self.awaited_until.set(None);
                    return Ok(ended);
                }
            }
        }
    }

    pub fn failure_of<T>(&self, ended: &Ended<T>) -> anyhow::Error {
        failure(
            self.job,
            ended.complaints.reason(ended.code),
            ended.complaints.detail(ended.code),
        )
    }

    /// Any exit code but 0 is an error.
    pub fn run<T>(
        &self,
        line: &CommandLine,
        read: impl FnMut(&mut dyn BufRead) -> Result<T>,
    ) -> Result<T> {
        let ended = self.attempt(line, &[], read)?;
        if ended.code != Some(0) {
            return Err(self.failure_of(&ended));
        }
        ended.read.context("cannot understand what restic printed")
    }

    /// For a command that prints one JSON document.
    pub fn ask<T: DeserializeOwned>(&self, line: &CommandLine) -> Result<T> {
        self.run(line, |printed| {
            Ok(serde_json::from_str(&read_text(printed)?)?)
        })
    }

    /// For `backup` and `restore`: shows their progress, and gives their summary.
    pub fn transfer(&self, line: &CommandLine, input: &[u8]) -> Result<Ended<Summary>> {
        self.attempt(line, input, |printed| {
            while let Some(line) = read_line(printed)? {
                match Line::parse(&line) {
                    Some(Line::Summary(summary)) => return Ok(summary),
                    Some(Line::Status(it)) => {
                        (self.steps).reach(it.bytes_done, it.total_bytes, it.bytes_per_second())
                    }
                    None => {}
                }
            }
            Err(anyhow!("restic printed no summary"))
        })
    }
}

/// `braid backup restic`. Returns its exit code.
pub fn run_stock_restic(
    job: &BackupJob,
    dialog: SharedDialog,
    arguments: &[OsString],
) -> Result<Option<i32>> {
    let turn = turn::take_or_refuse(job.name)?;
    with_repository(job, Access::Write(&turn), dialog, |repository| {
        repository.wake();
        let line = CommandLine::new("restic").args(arguments);
        repository.restic.run_attached(&line, repository.watch())
    })
}
