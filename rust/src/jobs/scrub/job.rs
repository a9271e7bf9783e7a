//! The scrub as one of the background jobs.

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use jiff::{SignedDuration, Timestamp};

use super::by_days;
use super::state::{UNITS, needs_resume, open_if_mounted};
use crate::config::{Calendar, Config};
use crate::jobs::job::{Job, Units};
use crate::model::{Command, JobKind};
use crate::system::btrfs::Filesystem;
use crate::system::btrfs::scrub_record;
use crate::system::host::wait_until;
use crate::system::systemd::{ActiveState, ONLINE, Systemd};

pub struct Scrub;

impl Job for Scrub {
    fn kind(&self) -> JobKind {
        JobKind::Scrub
    }

    fn units(&self) -> Units<'_> {
        UNITS
    }

    fn start_command(&self) -> Command {
        Command::ScrubStart
    }

    fn schedule<'a>(&self, config: &'a Config) -> Option<&'a Calendar> {
        config
            .auto_scrub
            .enable
            .then(|| config.auto_scrub.calendar())
    }

    fn longest_gap(&self, config: &Config) -> Option<SignedDuration> {
        (self.schedule(config)).map(|_| config.auto_scrub.longest_gap())
    }

    /// A scrub is due when nobody can tell when the last one was.
    fn not_before(&self, config: &Config) -> Option<Timestamp> {
        by_days::due_at(&config.mount_point, config.auto_scrub.days()?)
            .inspect_err(|error| warning!("{error:#}"))
            .unwrap_or_else(|_| Some(Timestamp::now()))
    }

    fn is_busy(&self, mount: &Path) -> Result<bool> {
        Ok(scrub_record::is_running(&Filesystem::open(mount)?)?
            || super::findings::is_tracing_damage())
    }

    fn is_owed(&self, mount: &Path) -> Result<bool> {
        needs_resume(mount)
    }

    fn cancel(&self, mount: &Path) -> Result<bool> {
        let Some(filesystem) = open_if_mounted(mount)? else {
            return Ok(false);
        };
        let was_running = filesystem.cancel_scrub()?;
        if was_running {
            // `btrfs scrub` holds the mount until it has saved its progress. The wait is limited,
            // because one that was killed leaves its socket behind and seems to run for ever.
            wait_until(Duration::from_secs(10), || {
                Ok(!scrub_record::has_process(filesystem.fsid()))
            })?;
        }
        Ok(was_running)
    }
}

/// Starts the unit, and waits until the kernel is scrubbing or the unit has ended. Returns whether
/// it is at work.
pub fn start_unit(filesystem: &Filesystem) -> Result<bool> {
    let systemd = Systemd::connect()?;
    ensure!(
        systemd.active_state(ONLINE)? != ActiveState::Deactivating,
        "the pool is being locked"
    );
    systemd.start(UNITS.service)?;
    let has_ended = || anyhow::Ok(systemd.active_state(UNITS.service)?.is_stopped());
    wait_until(Duration::from_secs(60), || {
        Ok(scrub_record::is_running(filesystem)? || has_ended()?)
    })?;
    has_ended().map(|ended: bool| !ended)
}
