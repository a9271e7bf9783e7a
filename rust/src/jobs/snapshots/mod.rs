//! Snapshots as one of the background jobs. A run takes moments, so it yields to nothing but a lock,
//! and the machine never wakes for it.

pub mod held;

use std::path::Path;

use anyhow::Result;
use jiff::{SignedDuration, Timestamp};

use super::job::{Job, Units};
use crate::config::{Calendar, Config};
use crate::model::{Command, JobKind};
use crate::state::snapshots;

pub const UNITS: Units<'static> = Units {
    timer: "braid-snapshot.timer",
    trigger: None,
    service: "braid-snapshot.service",
};

pub struct Snapshots;

impl Job for Snapshots {
    fn kind(&self) -> JobKind {
        JobKind::Snapshot
    }

    fn units(&self) -> Units<'_> {
        UNITS
    }

    fn start_command(&self) -> Command {
        Command::SnapshotCreate
    }

    fn schedule<'a>(&self, config: &'a Config) -> Option<&'a Calendar> {
        config
            .snapshots
            .enable
            .then_some(&config.snapshots.interval)
    }

    fn is_busy(&self, _: &Path) -> Result<bool> {
        Ok(snapshots::is_locked())
    }

    fn is_owed(&self, _: &Path) -> Result<bool> {
        Ok(false)
    }

    fn cancel(&self, _: &Path) -> Result<bool> {
        Ok(false)
    }

    fn wants_units(&self, config: &Config) -> bool {
        config.snapshots.enable
    }

    fn next_due(&self, _: &Config) -> Result<Option<Timestamp>> {
        Ok(None)
    }

    fn is_about_to_start(&self, _: SignedDuration) -> Result<bool> {
        Ok(false)
    }

    fn pause(&self, _: &Config) -> Result<bool> {
        Ok(false)
    }

    fn resume(&self, _: &Config) -> Result<()> {
        Ok(())
    }
}
