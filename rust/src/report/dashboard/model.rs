//! The dashboard's facts. They are already judged, so that whoever shows them decides nothing.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::health::Severity;
use crate::model::Progress;
use crate::model::backups::Proof;
use crate::model::scrub::{Counts, Finished};
use crate::model::smart::Smart;

/// Its reader may not be allowed to see the names of the pool's files. So no field holds one, or a
/// tool's complaint that could quote one, but for the findings' own sentences: [`Problem::text`],
/// [`Problem::remedy`] and [`Headline::next`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Dashboard {
    pub gathered_at: Timestamp,
    pub headline: Headline,
    /// Whether something awaits `braid ack`.
    pub has_alerts: bool,
    pub problems: Vec<Problem>,
    pub is_mounted: bool,
    pub figures: Vec<Figure>,
    /// The members, then the spares.
    pub disks: Vec<Disk>,
    /// `None` while the pool is locked, or nothing can be told.
    pub scrub: Option<Scrub>,
    pub snapshots: Snapshots,
    pub backups: Vec<Backup>,
}

impl Dashboard {
    pub fn problems_about(&self, subject: Subject) -> impl Iterator<Item = &Problem> {
        self.problems.iter().filter(move |it| it.subject == subject)
    }

    pub fn problems_of<'a>(&'a self, disk: &'a Disk) -> impl Iterator<Item = &'a Problem> {
        (self.problems.iter()).filter(|it| it.disks.contains(&disk.id))
    }

    /// The worst of its state and its problems.
    pub fn severity_of(&self, disk: &Disk) -> Severity {
        let each = self.problems_of(disk).map(|it| it.severity);
        each.fold(disk.state_severity, Severity::max)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Headline {
    pub severity: Severity,
    /// One or two words in capitals.
    pub label: String,
    pub sentence: String,
    pub next: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Problem {
    /// The finding's.
    pub kind: String,
    pub subject: Subject,
    /// The [`Disk::id`] of each disk that it is about.
    pub disks: Vec<String>,
    pub severity: Severity,
    pub text: String,
    pub remedy: String,
}

/// The part of the dashboard that a problem belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Subject {
    Disks,
    Scrub,
    Snapshots,
    Backups,
    Other,
}

/// A labelled line of `status`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Figure {
    pub label: String,
    pub value: String,
    pub percent: Option<u64>,
    /// It is the first to give way where there is too little room.
    pub is_minor: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Disk {
    /// Tells it from the others, and stays the same through a rename.
    pub id: String,
    pub name: String,
    /// A word or two.
    pub state: String,
    pub state_severity: Severity,
    pub model: Option<String>,
    pub serial: Option<String>,
    /// The kernel's name for it, while it is attached.
    pub node: Option<String>,
    pub by_id: Option<String>,
    /// Where it is plugged in, or was last.
    pub port: Option<String>,
    pub size: Option<u64>,
    pub allocation: Option<Allocation>,
    /// Those of btrfs's counters that are not zero. `None` unless it is in the mounted pool.
    pub errors: Option<Vec<(String, u64)>>,
    /// The kind in each key slot, by the backup of its header. `None` without a backup.
    pub keys: Option<Vec<String>>,
    pub smart: Option<SmartAnswer>,
    /// Completes a sentence that starts with the disk.
    pub self_test: Option<String>,
    pub traffic: Option<Traffic>,
    /// Its part in the latest scrub.
    pub scrub: Option<DiskScrub>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Allocation {
    pub bytes: u64,
    pub of_bytes: u64,
}

impl Allocation {
    pub fn percent(self) -> u64 {
        (self.bytes.saturating_mul(100) / self.of_bytes.max(1)).min(100)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SmartAnswer {
    pub asked_at: Timestamp,
    pub said: Smart,
}

/// The kernel's counters, which start anew when the disk is plugged in.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Traffic {
    pub counted_at: Timestamp,
    pub read_bytes: u64,
    pub written_bytes: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct DiskScrub {
    /// An estimate, which is 100 only once the disk has been read to its end.
    pub percent: u64,
    pub counts: Counts,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scrub {
    pub summary: String,
    pub is_running: bool,
    /// Of one that is running or interrupted.
    pub percent: Option<u64>,
    pub started_at: Option<Timestamp>,
    pub last_finished: Option<Finished>,
    pub next_due: Option<Timestamp>,
}

/// What the last run has noted: a list of the snapshots themselves would wake the disks.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Snapshots {
    /// `None` while they are switched off.
    pub schedule: Option<String>,
    /// Each period with how many of it keep a snapshot.
    pub keep: Vec<(String, u32)>,
    /// `None` while the pool is locked, or nothing can be told.
    pub count: Option<usize>,
    pub oldest: Option<Timestamp>,
    /// Newest first.
    pub latest: Vec<Timestamp>,
    pub last_run_at: Option<Timestamp>,
    pub next_due: Option<Timestamp>,
    /// The bytes that only snapshots hold, and when that was measured.
    pub held: Option<(u64, Timestamp)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Backup {
    pub name: String,
    pub state: String,
    pub has_failed: bool,
    pub progress: Option<Progress>,
    pub last: Option<LastBackup>,
    pub proof: Option<Proof>,
    pub next_due: Option<Timestamp>,
    /// It goes to a disk that is plugged in for it.
    pub has_device: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LastBackup {
    pub as_of: Timestamp,
    /// How much it holds, and how much it added.
    pub contents: String,
    pub skipped_files: usize,
}
