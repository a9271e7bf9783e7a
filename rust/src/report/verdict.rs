//! The first line and the last: how the pool is, and the one thing to do next.

use super::gather::Report;
use crate::health::{self, Finding, Severity, Status, Topic};
use crate::model::text::{count, list};
use crate::model::{CopyCount, Remedy};

#[derive(Clone, Debug)]
pub struct Verdict {
    pub severity: Severity,
    /// One or two words in capitals.
    pub label: &'static str,
    pub sentence: String,
    pub problems: Vec<Finding>,
    /// `None` when there is nothing to do.
    pub next: Option<Remedy>,
}

impl Verdict {
    pub fn next_or_nothing(&self) -> String {
        self.next
            .as_ref()
            .map_or_else(|| "nothing to do.".into(), Remedy::to_string)
    }
}

impl Report {
    pub fn status(&self) -> Status {
        Status::of(&self.evidence)
    }

    pub fn verdict(&self) -> Verdict {
        let problems = self.problems();
        let severity = problems
            .iter()
            .map(|finding| finding.severity)
            .max()
            .unwrap_or(Severity::Fine);
        let (label, sentence) = self.headline(&problems);
        let severity = if self.status() == Status::Degraded {
            Severity::Critical
        } else {
            severity
        };
        let next = health::next_step(&self.evidence, &problems);
        Verdict {
            severity,
            label,
            sentence,
            problems,
            next,
        }
    }

    fn headline(&self, problems: &[Finding]) -> (&'static str, String) {
        let pool = format!("the pool at {}", self.evidence.facts.mount_word());
        let about = |topic| problems.iter().any(|finding| finding.topic == topic);
        let out = self
            .evidence
            .disks
            .iter()
            .filter(|disk| disk.state.is_out());
        let out = list(
            out.map(|disk| format!("{} ({})", disk.name, disk.state.word().replace('_', " "))),
        );
        let Some(mounted) = self.pool() else {
            return match () {
                () if self.evidence.left_open_by.is_some() => (
                    "NOT LOCKED",
                    format!("{pool} is not mounted there, but is still open"),
                ),
                () if about(Topic::Mount) => (
                    "BLOCKED",
                    format!("another filesystem is in the place of {pool}"),
                ),
                () if self.evidence.is_operation_running() => {
                    ("BUSY", format!("braid is at work on {pool}"))
                }
                () if about(Topic::Journal) => (
                    "LOCKED",
                    format!("{pool} is locked, with an operation unfinished"),
                ),
                () if self.evidence.membership_fault.is_some() => (
                    "LOCKED",
                    format!("{pool} is locked, and pool.json is unusable"),
                ),
                () if self.evidence.disks.is_empty() => {
                    ("NO POOL", "this machine has no pool yet".into())
                }
                () if out.is_empty() => (
                    "LOCKED",
                    format!(
                        "{pool} is locked, with {} attached",
                        count(self.evidence.disks.len(), "disk")
                    ),
                ),
                () => ("LOCKED", format!("{pool} is locked, and cannot use {out}")),
            };
        };
        let access = if mounted.read_only {
            "is read-only and "
        } else {
            ""
        };
        let behind = self
            .evidence
            .disks
            .iter()
            .filter(|disk| disk.state.is_behind());
        let behind = list(behind.map(|disk| format!("{} (behind)", disk.name)));
        let copies = match mounted.devices.len() {
            1 => "its one disk is present; one disk gives no redundancy".into(),
            disks => format!(
                "every file is on {} of its {disks} disks",
                mounted.copies().data.word()
            ),
        };
        match self.status() {
            Status::Degraded if out.is_empty() && !behind.is_empty() => (
                "DEGRADED",
                format!("{pool} {access}cannot rely on {behind}"),
            ),
            Status::Degraded if out.is_empty() && mounted.fewest_copies() > CopyCount::ONE => (
                "DEGRADED",
                format!("{pool} {access}has data with too few copies"),
            ),
            Status::Degraded if out.is_empty() => (
                "DEGRADED",
                format!("{pool} {access}has data with no second copy"),
            ),
            Status::Degraded => ("DEGRADED", format!("{pool} {access}runs without {out}")),
            _ if mounted.read_only => (
                "READ-ONLY",
                format!("{pool} can be read but not written to"),
            ),
            _ if about(Topic::Journal) => (
                "ATTENTION",
                format!("{pool} is mounted, with an operation unfinished"),
            ),
            _ if !problems.is_empty() => {
                ("ATTENTION", format!("{pool} is mounted, and needs a look"))
            }
            _ if self.evidence.is_operation_running() => (
                "BUSY",
                format!("{pool} is mounted, and braid is at work on it"),
            ),
            _ => ("HEALTHY", format!("{pool} is mounted, and {copies}")),
        }
    }
}
