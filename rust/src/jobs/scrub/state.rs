//! What is known of the scrub right now, and whether one could run.

use std::path::Path;

use anyhow::{Context, Result};
use jiff::Timestamp;

use super::history::History;
use super::summary::Observed;
use crate::jobs::job::Units;
use crate::model::Membership;
use crate::model::scrub::Counts;
use crate::model::scrub::Summary;
use crate::model::{Command, Devid, MountRemedy, OperationRemedy, PowerRemedy, Refusal};
use crate::probe;
use crate::state::journal;
use crate::state::ups::OnBattery;
use crate::system::btrfs::Filesystem;
use crate::system::btrfs::scrub_record::{self, Record};
use crate::system::mounting::mounts;
use crate::system::systemd::timer_stamp;

pub const UNITS: Units<'static> = Units {
    timer: "braid-scrub.timer",
    trigger: Some("braid-scrub-resume-trigger.service"),
    service: "braid-scrub.service",
};

/// Why a scrub has to wait.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Obstacle {
    ReadOnly,
    Replacing,
    UnfinishedOperation,
    OnBattery,
}

impl From<Obstacle> for Refusal {
    fn from(obstacle: Obstacle) -> Self {
        match obstacle {
            Obstacle::ReadOnly => Self::new(
                "the pool is read-only, so a scrub could repair nothing",
                MountRemedy::LockThen(Command::Unlock),
            ),
            Obstacle::Replacing => {
                Self::new("a disk is being replaced", OperationRemedy::WaitAndRetry)
            }
            Obstacle::OnBattery => Self::new(OnBattery::REASON, PowerRemedy::AwaitMains),
            Obstacle::UnfinishedOperation => Self::new(
                "a change of disks is unfinished",
                OperationRemedy::WaitOrRecover,
            ),
        }
    }
}

pub fn obstacle(mount: &Path, filesystem: &Filesystem) -> Result<Option<Obstacle>> {
    Ok(if mounts::at(mount)?.is_some_and(|mount| mount.read_only) {
        Some(Obstacle::ReadOnly)
    } else if filesystem.replace()?.is_some() {
        Some(Obstacle::Replacing)
    } else if OnBattery::is_declared() {
        Some(Obstacle::OnBattery)
    } else {
        journal::is_pending().then_some(Obstacle::UnfinishedOperation)
    })
}

/// The btrfs that is mounted exactly at `mount`. While the pool is locked, the bare directory may
/// lie on another btrfs, which must not be opened instead.
pub fn open_if_mounted(mount: &Path) -> Result<Option<Filesystem>> {
    mounts::at(mount)?
        .filter(|found| found.fstype == "btrfs")
        .map(|_| Filesystem::open(mount))
        .transpose()
}

pub fn open(mount: &Path) -> Result<Filesystem> {
    let locked = || {
        Refusal::new(
            format!("no pool is mounted at {}", mount.display()),
            MountRemedy::Unlock,
        )
    };
    Ok(open_if_mounted(mount)?.ok_or_else(locked)?)
}

/// Runs no program, reads no data disk, and waits for none that hangs.
pub fn summary(filesystem: &Filesystem) -> Result<Summary> {
    const UNKNOWN: &str =
        "the last scrub's result is unknown until `braid scrub start` runs another";
    let record = scrub_record::read(filesystem.fsid()).context(UNKNOWN)?;
    let history = History::load(filesystem.fsid()).context(UNKNOWN)?;
    let running = if scrub_record::has_process(filesystem.fsid()) {
        filesystem.scrub_progress_unless(|| !probe::hung_now(&Membership::default()).is_empty())?
    } else {
        None
    };
    Ok(observe(filesystem, running, record, history)?.summarize())
}

/// Whether a scrub is owed and could run now. One is owed when nobody can tell how the last one
/// went.
pub fn needs_resume(mount: &Path) -> Result<bool> {
    let Some(filesystem) = open_if_mounted(mount)? else {
        return Ok(false);
    };
    if scrub_record::is_running(&filesystem)? || obstacle(mount, &filesystem)?.is_some() {
        return Ok(false);
    }
    Ok(summary(&filesystem).map_or(true, |summary| summary.pending))
}

pub(super) fn observe(
    filesystem: &Filesystem,
    running: Option<Counts>,
    record: Option<Record>,
    history: History,
) -> Result<Observed> {
    let (fell_due_at, bytes_stored) = (
        timer_stamp::last_fired(UNITS.timer),
        filesystem.bytes_to_scrub()?,
    );
    let mut observed = Observed {
        running,
        record,
        history,
        fell_due_at,
        bytes_stored,
        now: Timestamp::now(),
        ..Observed::default()
    };
    for devid in filesystem
        .devids()?
        .into_iter()
        .filter(|&devid| devid != Devid::REPLACE_TARGET)
    {
        // A device that has left since it was listed is as good as missing.
        let is_missing = filesystem.is_unscrubbable(devid).unwrap_or(true);
        if is_missing {
            &mut observed.missing
        } else {
            &mut observed.present
        }
        .push(devid);
    }
    Ok(observed)
}
