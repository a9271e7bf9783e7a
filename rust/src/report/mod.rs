//! Everything that the read-only commands say of the pool, gathered once and judged once.

mod alerts;
mod concerns;
mod disks;
#[cfg(test)]
pub mod examples;
pub mod json;
pub mod metrics;
#[cfg(test)]
mod tests;
pub mod text;
mod verdict;

use std::path::Path;

use anyhow::Result;
use jiff::Timestamp;

pub use concerns::{Concern, Severity, Topic};
pub use disks::{DiskRow, DiskState};
pub use verdict::{Status, Verdict};

use crate::config::Config;
use crate::model::text::printable;
use crate::model::{Alert, Facts, Journal, Membership, Pool, Progress, Refusal};
use crate::probe::{self, Depth};
use crate::state::locks::PoolLock;
use crate::state::{journal, membership};
use crate::system::mounts;
use crate::system::smart::Smart;
use crate::{alert, scrub};

#[derive(Clone, Debug)]
pub struct Report {
    pub facts: Facts,
    /// Why pool.json cannot be used. The facts then have no members.
    pub membership_fault: Option<Refusal>,
    pub operation: Option<Operation>,
    /// What btrfs is busy with, whoever asked for it.
    pub progress: Option<Progress>,
    pub disks: Vec<DiskRow>,
    pub alerts: Vec<Alert>,
    /// `None` while the pool is locked. An error says why nothing is known.
    pub scrub: Option<Result<scrub::Summary, String>>,
    /// Known only after [`Report::with_schedule`].
    pub next_scrub: Option<Timestamp>,
}

/// What the journal says.
#[derive(Clone, Debug)]
pub enum Operation {
    Running(Journal),
    Unfinished(Journal),
    Unreadable(Refusal),
}

impl Operation {
    fn load() -> Option<Self> {
        // Asked on both sides of the read, so that an operation that starts or ends meanwhile is not "unfinished".
        let was_running = journal::is_pending() && PoolLock::is_held_by_an_operation();
        match journal::load() {
            Ok(None) => None,
            Ok(Some(journal)) if was_running || PoolLock::is_held_by_an_operation() => Some(Self::Running(journal)),
            Ok(Some(journal)) => journal::is_pending().then_some(Self::Unfinished(journal)),
            Err(error) => Some(Self::Unreadable(way_out(error))),
        }
    }

    pub fn journal(&self) -> Option<&Journal> {
        match self {
            Self::Running(journal) | Self::Unfinished(journal) => Some(journal),
            Self::Unreadable(_) => None,
        }
    }
}

/// The state files refuse with their own way out, except for one that a later release wrote.
fn way_out(error: anyhow::Error) -> Refusal {
    error.downcast().unwrap_or_else(|error| Refusal::new(format!("{error:#}"), "upgrade braid."))
}

/// How far to go in waking disks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Look {
    Quiet,
    /// Only a disk's header tells whether it is stale, and a mounted pool's were read when it was unlocked.
    HeadersWhenLocked,
    Headers,
}

impl Report {
    /// Takes no lock and changes nothing.
    pub fn gather(config: &Config, look: Look) -> Result<Self> {
        let mount_point: &Path = &config.mount_point;
        let depth = match look {
            Look::Headers => Depth::Headers,
            Look::HeadersWhenLocked if mounts::at(mount_point)?.is_none() => Depth::Headers,
            Look::HeadersWhenLocked | Look::Quiet => Depth::Quiet,
        };
        let operation = Operation::load();
        let (members, membership_fault) = match membership::load() {
            Ok(members) => (members, None),
            Err(error) => (Membership::default(), Some(way_out(error))),
        };
        let facts = probe::facts(mount_point, members, depth)?;
        let progress = facts.pool().and_then(probe::progress);
        let alerts = alert::current(config, Ok(&facts));
        let scrub = facts.pool().map(|_| {
            let summary = scrub::open(mount_point).and_then(|filesystem| scrub::summary(&filesystem));
            summary.map_err(|error| printable(&format!("{error:#}")))
        });
        Ok(Self { membership_fault, progress, alerts, scrub, ..Self::of(facts, operation) })
    }

    /// Asks systemd when the next scrub is due.
    pub fn with_schedule(self, config: &Config) -> Self {
        Self { next_scrub: self.pool().and_then(|_| scrub::next_due(config)), ..self }
    }

    /// Runs smartctl for every attached disk, all at once: a dying disk takes its time.
    pub fn with_smart(mut self) -> Self {
        std::thread::scope(|scope| {
            for disk in &mut self.disks {
                scope.spawn(|| disk.smart = disk.path.as_deref().map(Smart::read));
            }
        });
        self
    }

    fn of(facts: Facts, operation: Option<Operation>) -> Self {
        let disks = disks::rows(&facts, operation.as_ref().and_then(Operation::journal));
        Self {
            facts,
            membership_fault: None,
            operation,
            progress: None,
            disks,
            alerts: Vec::new(),
            scrub: None,
            next_scrub: None,
        }
    }

    pub fn pool(&self) -> Option<&Pool> {
        self.facts.pool()
    }

    pub fn last_scrub(&self) -> Option<&scrub::Summary> {
        self.scrub.as_ref()?.as_ref().ok()
    }

    pub fn capacity(&self) -> Option<Capacity> {
        self.pool().map(|pool| {
            let (total_bytes, used_bytes) = (pool.capacity(), pool.used());
            Capacity { total_bytes, used_bytes, free_bytes: pool.free().min(total_bytes.saturating_sub(used_bytes)) }
        })
    }
}

/// What the pool can hold, each byte counted once however many copies it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Capacity {
    pub total_bytes: u64,
    pub used_bytes: u64,
    pub free_bytes: u64,
}

impl Capacity {
    pub fn percent_used(self) -> u64 {
        (self.used_bytes.saturating_mul(100) / self.total_bytes.max(1)).min(100)
    }
}

impl std::fmt::Display for Capacity {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [used, total, free] = [self.used_bytes, self.total_bytes, self.free_bytes].map(crate::model::text::bytes);
        write!(f, "{used} of {total} used ({}%), {free} free", self.percent_used())
    }
}
