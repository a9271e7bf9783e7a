//! Scrubbing the pool: what is known of it, running it, and getting it out of the way.

mod control;
mod history;
mod runner;
mod summary;

use std::path::Path;

use anyhow::{Context, Result};

pub use control::{
    after_wake, cancel, has_units, is_imminent, next_due, resume_if_needed, start_unit, suspend, trigger,
};
#[cfg(test)]
pub use history::Finished;
use history::History;
pub use runner::{Outcome, resume_or_start};
use summary::Observed;
pub use summary::{State, Summary};

use crate::model::{Devid, Refusal};
use crate::state::journal;
use crate::system::btrfs::Filesystem;
use crate::system::scrub::{self, Record};
use crate::system::{mounts, timer_stamp};

pub const SERVICE: &str = "braid-scrub.service";
pub const TIMER: &str = "braid-scrub.timer";
pub const TRIGGER: &str = "braid-scrub-resume-trigger.service";

/// Why a scrub has to wait.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Obstacle {
    ReadOnly,
    Replacing,
    UnfinishedOperation,
}

impl From<Obstacle> for Refusal {
    fn from(obstacle: Obstacle) -> Self {
        match obstacle {
            Obstacle::ReadOnly => Self::new(
                "the pool is read-only, so a scrub could repair nothing",
                "`braid lock`, then `braid unlock`, mounts it for writing.",
            ),
            Obstacle::Replacing => Self::new("a disk is being replaced", "`braid status` shows how far that is."),
            Obstacle::UnfinishedOperation => Self::new(
                "a change of disks is unfinished",
                "`braid status` shows whether it still runs; if not, `braid recover` finishes it.",
            ),
        }
    }
}

pub fn obstacle(mount: &Path, filesystem: &Filesystem) -> Result<Option<Obstacle>> {
    Ok(if mounts::at(mount)?.is_some_and(|mount| mount.read_only) {
        Some(Obstacle::ReadOnly)
    } else if filesystem.replace()?.is_some() {
        Some(Obstacle::Replacing)
    } else {
        journal::is_pending().then_some(Obstacle::UnfinishedOperation)
    })
}

/// The btrfs that is mounted right there. While the pool is locked, the bare directory may well be on another.
pub fn open_if_mounted(mount: &Path) -> Result<Option<Filesystem>> {
    mounts::at(mount)?.filter(|found| found.fstype == "btrfs").map(|_| Filesystem::open(mount)).transpose()
}

pub fn open(mount: &Path) -> Result<Filesystem> {
    let locked = || Refusal::new(format!("no pool is mounted at {}", mount.display()), "`braid unlock` mounts it.");
    Ok(open_if_mounted(mount)?.ok_or_else(locked)?)
}

/// Starts no process and reads no data disk.
pub fn summary(filesystem: &Filesystem) -> Result<Summary> {
    const UNKNOWN: &str = "the last scrub's result is unknown until `braid scrub start` runs another";
    let record = scrub::read(filesystem.fsid()).context(UNKNOWN)?;
    let history = History::load(filesystem.fsid()).context(UNKNOWN)?;
    Ok(observe(filesystem, record, history)?.summarize())
}

/// Whether a scrub is owed and could run now. One is owed when nobody can tell how the last one went.
pub fn needs_resume(mount: &Path) -> Result<bool> {
    let Some(filesystem) = open_if_mounted(mount)? else { return Ok(false) };
    if scrub::is_running(&filesystem)? || obstacle(mount, &filesystem)?.is_some() {
        return Ok(false);
    }
    Ok(summary(&filesystem).map_or(true, |summary| summary.pending))
}

fn observe(filesystem: &Filesystem, record: Option<Record>, history: History) -> Result<Observed> {
    let running = filesystem.scrub_progress()?;
    let (fell_due_at, bytes_stored) = (timer_stamp::last_fired(TIMER), filesystem.bytes_to_scrub()?);
    let mut observed = Observed { running, record, history, fell_due_at, bytes_stored, ..Observed::default() };
    for devid in filesystem.devids()?.into_iter().filter(|&devid| devid != Devid::REPLACE_TARGET) {
        // A device that has left since it was listed is as good as missing.
        let is_missing = filesystem.is_unscrubbable(devid).unwrap_or(true);
        if is_missing { &mut observed.missing } else { &mut observed.present }.push(devid);
    }
    Ok(observed)
}
