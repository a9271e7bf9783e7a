//! The journal, which lets a change be finished after any interruption.

use std::collections::BTreeSet;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::{Intent, LuksUuid};

/// How far a quick rejoin has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ShortWay {
    /// The disk has all that it missed of the data without checksums, and may be mounted.
    Copied(Copied),
    /// The rejoin goes on as one with `--full`.
    GivenUp,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Copied {
    /// The first generation of which the disk may lack something.
    pub since: u64,
    /// That of the other disks. The copy holds only for a mount that starts from it.
    pub pool_generation: u64,
    /// What btrfs had counted on the disk. Any more, and it may have missed something else.
    pub failed_writes: u64,
}

/// Progress that cannot be read back from the disks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Milestone {
    /// From here on the filesystem may hold files, and is never made again.
    FilesystemMade,
    /// A rejoin has overwritten the stale disk's superblock.
    StaleCopyDiscarded,
    /// The acks of the devids that the operation reuses or removes have been dropped.
    AcksForgotten,
    /// The full balance after an add is over.
    Spread,
    /// The NOCOW files that only a disk which is behind still holds are on record as damaged.
    DoubtfulFilesNamed,
    /// The rebuilt disk has dropped out and been readmitted, so it stays behind whatever its check
    /// shows.
    RebuiltDiskReadmitted,
}

/// What reading a rebuilt disk, or one that was behind, has shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Verification {
    pub copy: VerifiedCopy,
    /// Some data has no good copy on any disk.
    pub found_damage: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum VerifiedCopy {
    Current,
    /// Some of its NOCOW data differs from the other disks'. Only a rebuild mends that.
    Differs,
    /// It fails, or it differs and the other disks are not fit to rebuild it.
    Unproven,
}

/// The note that a rejoin has read every file back from the current disks.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ReadBack {
    /// The [`super::Pool::mount_id`] of the mount that was read.
    pub mount_id: Option<String>,
    pub ended_at: Timestamp,
}

impl ReadBack {
    /// Disks go on decaying, so it justifies erasing a copy only within an hour and on the same
    /// mount.
    pub fn still_holds(&self, mount_id: Option<&String>, now: Timestamp) -> bool {
        self.mount_id.as_ref() == mount_id
            && now.duration_since(self.ended_at).abs() < SignedDuration::from_hours(1)
    }
}

/// Why an operation stopped.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct OperationFailure {
    pub at: Timestamp,
    /// One line that names no file of the pool, since it is sent to other machines.
    pub error: String,
    /// The disk that is to blame, where that is known.
    pub disk: Option<LuksUuid>,
}

/// The contents of pending-op.json.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Journal {
    pub started_at: Timestamp,
    pub intent: Intent,
    pub reached: BTreeSet<Milestone>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub read_back: Option<ReadBack>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub short_way: Option<ShortWay>,
    /// The rebuild has to start again, on a disk whose stale copy is gone already.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_stale_copy_gone: bool,
    /// Some read failed during the rebuild. btrfs then leaves a gap in the copy, and goes on.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_seen_read_errors: bool,
    /// `None` again when a rebuild starts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub verification: Option<Verification>,
    /// `None` again when `recover` goes on with it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub failure: Option<OperationFailure>,
}

impl Journal {
    pub fn new(intent: Intent, started_at: Timestamp) -> Self {
        Self {
            started_at,
            intent,
            reached: BTreeSet::new(),
            read_back: None,
            short_way: None,
            is_stale_copy_gone: false,
            has_seen_read_errors: false,
            verification: None,
            failure: None,
        }
    }

    /// Whether this is a first pool that is not known to have a filesystem yet.
    pub fn lacks_filesystem(&self) -> bool {
        matches!(self.intent, Intent::Create { .. }) && !self.has(Milestone::FilesystemMade)
    }

    pub fn verified_copy(&self) -> Option<VerifiedCopy> {
        self.verification.map(|verification| verification.copy)
    }

    /// After a mount that failed, which `recover` would otherwise try for ever.
    pub fn give_up_copied_disk(&mut self) {
        if let Some(way @ ShortWay::Copied(_)) = &mut self.short_way {
            *way = ShortWay::GivenUp;
        }
    }

    /// Takes a milestone back, so that its step is owed again.
    pub fn retract(&mut self, milestone: Milestone) {
        let was_reached = self.reached.remove(&milestone);
        self.is_stale_copy_gone |= was_reached && milestone == Milestone::StaleCopyDiscarded;
    }

    pub fn has(&self, milestone: Milestone) -> bool {
        self.reached.contains(&milestone)
    }
}
