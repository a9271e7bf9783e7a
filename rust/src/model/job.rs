//! How the background jobs stand.

use jiff::{SignedDuration, Timestamp};

use super::scrub::{State, Summary};
use super::snapshots::SnapshotRecord;

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "kebab-case")]
pub enum JobKind {
    Scrub,
    Snapshot,
    Backup,
    SelfTest,
}

/// The latest run of a job, whether or not it reached its end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum JobResult {
    Scrub(Summary),
    Snapshots(SnapshotRecord),
    SelfTests {
        is_running: bool,
        caught_up_at: Option<Timestamp>,
    },
}

impl JobResult {
    pub fn is_running(&self) -> bool {
        match self {
            Self::Scrub(scrub) => scrub.state == State::Running,
            Self::Snapshots(_) => false,
            Self::SelfTests { is_running, .. } => *is_running,
        }
    }

    pub fn last_finished_at(&self) -> Option<Timestamp> {
        match self {
            Self::Scrub(scrub) => scrub.last_finished.map(|last| last.ended_at),
            Self::Snapshots(record) => record.last_run_at,
            Self::SelfTests { caught_up_at, .. } => *caught_up_at,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct JobStatus {
    pub kind: JobKind,
    /// The longest time between two scheduled runs; `None` without a schedule.
    pub longest_gap: Option<SignedDuration>,
    /// An error says why nothing is known.
    pub result: Result<JobResult, String>,
}
