//! The first line and the last: how the pool is, and the one thing to do next.

use super::concerns::WAIT;
use super::{Concern, DiskState, Operation, Report, Severity, Topic};
use crate::model::Standing;
use crate::model::text::{count, list};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Every member is present and current, and no chunk lacks a copy that the pool could hold.
    Intact,
    Degraded,
    NotMounted,
}

impl Status {
    pub const ALL: [Self; 3] = [Self::Intact, Self::Degraded, Self::NotMounted];

    pub fn word(self) -> &'static str {
        match self {
            Self::Intact => "intact",
            Self::Degraded => "degraded",
            Self::NotMounted => "not_mounted",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Verdict {
    pub severity: Severity,
    /// One or two words in capitals.
    pub label: &'static str,
    pub sentence: String,
    pub concerns: Vec<Concern>,
    /// `None` when there is nothing to do.
    pub next: Option<String>,
}

impl Verdict {
    pub fn next_or_nothing(&self) -> &str {
        self.next.as_deref().unwrap_or("nothing to do.")
    }
}

impl Report {
    pub fn status(&self) -> Status {
        let is_out = |state: &DiskState| match state {
            DiskState::Member(Standing::NotInPool) => self.operation.is_none(),
            state => state.is_out(),
        };
        match self.pool() {
            None => Status::NotMounted,
            Some(pool) if pool.lacks_copies() || pool.gone().count() > 0 => Status::Degraded,
            Some(_) if self.disks.iter().any(|disk| is_out(&disk.state)) => Status::Degraded,
            Some(_) => Status::Intact,
        }
    }

    pub fn verdict(&self) -> Verdict {
        let concerns = self.concerns();
        let severity = concerns.iter().map(|concern| concern.severity).max().unwrap_or(Severity::Fine);
        let (label, sentence) = self.headline(&concerns);
        let severity = if self.status() == Status::Degraded { Severity::Critical } else { severity };
        let next = concerns.first().map(|concern| concern.next.clone()).or_else(|| self.routine_step());
        Verdict { severity, label, sentence, concerns, next }
    }

    fn is_running(&self) -> bool {
        matches!(self.operation, Some(Operation::Running(_)))
    }

    fn headline(&self, concerns: &[Concern]) -> (&'static str, String) {
        let pool = format!("the pool at {}", self.facts.mount_word());
        let about = |topic| concerns.iter().any(|concern| concern.topic == topic);
        let out = self.disks.iter().filter(|disk| disk.state.is_out());
        let out = list(out.map(|disk| format!("{} ({})", disk.name, disk.state.word().replace('_', " "))));
        let Some(mounted) = self.pool() else {
            return match () {
                () if about(Topic::Mount) => ("BLOCKED", format!("another filesystem is in the place of {pool}")),
                () if self.is_running() => ("BUSY", format!("braid is at work on {pool}")),
                () if about(Topic::Journal) => ("LOCKED", format!("{pool} is locked, with an operation unfinished")),
                () if self.membership_fault.is_some() => {
                    ("LOCKED", format!("{pool} is locked, and pool.json is unusable"))
                }
                () if self.disks.is_empty() => ("NO POOL", "this machine has no pool yet".into()),
                () if out.is_empty() => {
                    ("LOCKED", format!("{pool} is locked, with {} attached", count(self.disks.len(), "disk")))
                }
                () => ("LOCKED", format!("{pool} is locked, and cannot use {out}")),
            };
        };
        let access = if mounted.read_only { "is read-only and " } else { "" };
        let copies = match mounted.devices.len() {
            1 => "its one disk is present; one disk gives no redundancy".into(),
            disks => format!("every file is on two of its {disks} disks"),
        };
        match self.status() {
            Status::Degraded if out.is_empty() => ("DEGRADED", format!("{pool} {access}has data with no second copy")),
            Status::Degraded => ("DEGRADED", format!("{pool} {access}runs without {out}")),
            _ if mounted.read_only => ("READ-ONLY", format!("{pool} can be read but not written to")),
            _ if about(Topic::Journal) => ("ATTENTION", format!("{pool} is mounted, with an operation unfinished")),
            _ if !concerns.is_empty() => ("ATTENTION", format!("{pool} is mounted, and needs a look")),
            _ if self.is_running() => ("BUSY", format!("{pool} is mounted, and braid is at work on it")),
            _ => ("HEALTHY", format!("{pool} is mounted, and {copies}")),
        }
    }

    /// What comes next when nothing is wrong.
    fn routine_step(&self) -> Option<String> {
        let step = match self.pool() {
            _ if self.is_running() => WAIT,
            None if self.disks.is_empty() => "`braid add NAME=DISK NAME=DISK` creates one; `lsblk` lists the disks.",
            None => "`braid unlock` opens it.",
            Some(pool) if pool.devices.len() == 1 => "`braid add NAME=DISK` gives every file a second copy.",
            Some(_) => return None,
        };
        Some(step.into())
    }
}
