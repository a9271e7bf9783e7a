//! Everything that the read-only commands show, gathered once.

use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use jiff::Timestamp;

use crate::alert;
use crate::config::Config;
use crate::health::{self, Alert, DiskRow, Evidence, Finding};
use crate::jobs::Job;
use crate::jobs::scrub::Scrub;
use crate::model::soundness::DamagedPaths;
use crate::model::{Membership, Pool, Progress};
use crate::probe::{self, Depth};
use crate::state::{self, header_backups, membership};
use crate::system::block::{luks, smart};
use crate::system::mounting::mounts;
use crate::system::systemd::{ActiveState, Systemd};

#[derive(Clone, Debug)]
pub struct Report {
    pub evidence: Evidence,
    pub alerts: Vec<Alert>,
    /// What btrfs is busy with, whoever asked for it.
    pub progress: Option<Progress>,
    /// Known only after [`Report::with_next_scrub`].
    pub next_scrub: Option<Timestamp>,
    /// The monitor is configured, and its timer does not run. Known only after
    /// [`Report::with_schedule`].
    pub is_unwatched: bool,
}

/// How far to go in waking disks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Look {
    Quiet,
    /// Only a disk's header tells whether it is stale, and a mounted pool's were read when it was
    /// unlocked.
    HeadersWhenLocked,
    /// Reads every LUKS header, and checks both of its copies.
    Headers,
}

impl Report {
    /// Takes no lock and changes nothing.
    pub fn gather(config: &Config, look: Look) -> Result<Self> {
        let started = Instant::now();
        let first = Self::look_once(config, look);
        // A lock or an unlock in the middle of a look makes it fail, or see a fault that the monitor
        // has never seen. A look that was slow has met a disk that hangs, and would again.
        let is_unlatched = |alert: &Alert| alert.since.is_none();
        let is_doubtful = (first.as_ref()).map_or(true, |it| it.alerts.iter().any(is_unlatched));
        match is_doubtful && started.elapsed() < probe::GLANCE {
            true => Self::look_once(config, look),
            false => first,
        }
    }

    fn look_once(config: &Config, look: Look) -> Result<Self> {
        let mount_point: &Path = &config.mount_point;
        let depth = match look {
            Look::Headers => Depth::HeadersInHaste,
            Look::HeadersWhenLocked if mounts::at(mount_point)?.is_none() => Depth::HeadersInHaste,
            Look::HeadersWhenLocked | Look::Quiet => Depth::Quiet,
        };
        let operation = alert::operation();
        let (members, membership_fault) = match membership::load() {
            Ok(members) => (members, None),
            Err(unusable) => (Membership::default(), Some(unusable.into())),
        };
        let facts = probe::facts(mount_point, members, depth)?;
        let progress = facts.pool().and_then(probe::progress);
        let mut evidence = Evidence {
            membership_fault,
            ..alert::evidence(config, facts, operation)
        };
        let alerts = alert::current(&mut evidence);
        // What only this look has seen is a problem, and no alert: the monitor would not find it.
        if depth == Depth::HeadersInHaste {
            evidence.damaged_key_slots = header_backups::damaged_members(&evidence.facts);
        }
        evidence.keys = header_backups::pool_keys(&evidence.facts);
        if look == Look::Headers {
            evidence.needed_keys = config.auto_unlock.kinds_in_use();
            let damaged = evidence.member_headers().filter(|(disk, _)| {
                disk.path
                    .as_deref()
                    .is_some_and(|path| !luks::has_both_copies(path))
            });
            evidence.half_damaged_headers = damaged.map(|(_, header)| header.uuid).collect();
        }
        Ok(Self {
            alerts,
            evidence,
            progress,
            next_scrub: None,
            is_unwatched: false,
        })
    }

    /// Looks where each attached disk is plugged in.
    pub fn with_ports(mut self) -> Self {
        probe::drives::find_ports(&mut self.evidence);
        self
    }

    /// Asks systemd when the next scrub is due.
    pub fn with_next_scrub(self, config: &Config) -> Self {
        let next_scrub = self.pool().and_then(|_| Scrub.next_due(config).ok()?);
        Self { next_scrub, ..self }
    }

    /// As [`Report::with_next_scrub`], and whether the monitor runs.
    pub fn with_schedule(self, config: &Config) -> Self {
        let timer = || Systemd::connect()?.active_state(alert::MONITOR_TIMER);
        Self {
            is_unwatched: config.systemd_lifecycle
                && config.monitor.enable
                && timer().is_ok_and(ActiveState::is_stopped),
            ..self.with_next_scrub(config)
        }
    }

    /// Runs smartctl for every attached disk, all at once: a dying disk takes its time. Each
    /// verdict is kept for the reports that ask no disk.
    pub fn with_smart(mut self) -> Self {
        std::thread::scope(|scope| {
            for disk in (self.evidence.disks.iter_mut())
                .chain(&mut self.evidence.spares)
                .filter(|disk| !disk.is_hung)
            {
                scope.spawn(|| disk.smart = disk.path.as_deref().map(smart::read));
            }
        });
        for disk in (self.evidence.disks.iter_mut()).chain(&mut self.evidence.spares) {
            if let Some((uuid, answer)) = disk.uuid.zip(disk.smart.as_mut()) {
                // This report shows the verdict even if it cannot be kept for the next.
                let _ = state::smart::note_answer(uuid, answer);
            }
        }
        // This also starts a corrupt history anew.
        let records = state::smart::load().or_else(|_| state::smart::update(|it| it.clone()));
        self.evidence.smart_records = records.map_err(|error| format!("{error:#}"));
        self
    }

    /// For someone who may not read every directory. How many files there are still shows.
    pub fn without_file_names(mut self) -> Self {
        let DamagedPaths {
            files, doubtful, ..
        } = &mut self.evidence.damaged_paths;
        let stand_in = |path: &String| {
            let number = files.iter().take_while(|it| *it != path).count() + 1;
            format!("file {number}, whose name only root is shown")
        };
        (*doubtful, *files) = (
            doubtful.iter().map(stand_in).collect(),
            files.iter().map(stand_in).collect(),
        );
        let records = self.evidence.backups.iter_mut();
        (records.filter_map(|backup| backup.record.as_mut().ok()?.last.as_mut()))
            .for_each(|last| last.first_skipped.clear());
        self
    }

    /// What `status` lists.
    pub fn problems(&self) -> Vec<Finding> {
        let mut problems = health::problems(&self.evidence, &self.alerts);
        problems.retain(|problem| !problem.topic.is_for_doctor_only());
        problems
    }

    pub fn pool(&self) -> Option<&Pool> {
        self.evidence.pool()
    }

    /// The names of the members that this spare is large enough for. None, if it is failing.
    pub fn replaceable_by(&self, spare: &DiskRow) -> Vec<&str> {
        let size = spare
            .uuid
            .and_then(|uuid| self.evidence.facts.usable_size(uuid));
        let is_failing =
            (spare.uuid).is_some_and(|it| self.evidence.facts.failed_smart.contains(&it));
        let fits = |disk: &&DiskRow| match &disk.device {
            _ if is_failing => false,
            Some(device) => size >= Some(device.size),
            None => disk.size.is_some() && spare.size >= disk.size,
        };
        self.evidence
            .disks
            .iter()
            .filter(fits)
            .map(|disk| disk.name.as_str())
            .collect()
    }

    pub fn capacity(&self) -> Option<Capacity> {
        self.pool().map(|pool| {
            let (total_bytes, used_bytes) = (pool.capacity(), pool.used());
            Capacity {
                total_bytes,
                used_bytes,
                free_bytes: pool.free().min(total_bytes.saturating_sub(used_bytes)),
            }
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
        let [used, total, free] =
            [self.used_bytes, self.total_bytes, self.free_bytes].map(crate::model::text::bytes);
        write!(
            f,
            "{used} of {total} used ({}%), {free} free",
            self.percent_used()
        )
    }
}
