//! A change of membership, and the journal that lets it be finished after any interruption.

use std::collections::BTreeSet;
use std::fmt;
use std::path::PathBuf;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::text::list;
use super::{Devid, Disk, DiskInspection, DiskName, Hardware, LuksUuid, PoolDevice};

/// A disk that is to join. Its UUID is chosen beforehand, so that a formatted disk is recognised
/// after a crash.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct NewDisk {
    pub name: DiskName,
    pub uuid: LuksUuid,
    pub hardware: Hardware,
    pub size: u64,
    /// The kernel's name for it when it was chosen. It tells apart disks with one serial number.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub path: Option<PathBuf>,
    /// What was on it when the person agreed to lose that.
    pub confirmed: DiskInspection,
}

impl NewDisk {
    /// The size that btrfs will see.
    pub fn usable(&self) -> u64 {
        self.size.saturating_sub(super::capacity::LUKS_HEADER_BYTES)
    }

    /// Whether `disk` is in the same place, with the same serial number and size.
    pub fn resembles(&self, disk: &Disk) -> bool {
        disk.hardware == self.hardware && disk.size == self.size
    }

    /// Whether a disk that resembles it is still what the person agreed to lose. The error
    /// completes a sentence.
    pub fn check(&self, now: &DiskInspection) -> Result<(), String> {
        let is_own_format =
            |found: &String| now.signature_uuids.get(found) == Some(&self.uuid.to_string());
        let expected =
            |found: &&String| self.confirmed.signatures.contains(found) || is_own_format(found);
        if !now.uses.is_empty() {
            Err(format!("is in use: it {}", list(&now.uses)))
        } else if let Some(found) = now.signatures.iter().find(|found| !expected(found)) {
            Err(format!(
                "has changed since it was chosen: it now holds a {found}"
            ))
        } else if now.fingerprint != self.confirmed.fingerprint {
            Err("has changed since it was chosen: its contents are different".into())
        } else {
            Ok(())
        }
    }
}

/// How new disks are formatted: the `--luks-format-arg` values and the `--enroll` key file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Formatting {
    pub luks_args: Vec<String>,
    /// The key file to put into slot 1.
    pub key_file: Option<PathBuf>,
}

/// A device that gives up its place. Only a device that this machine has never seen lacks a UUID.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LeavingDevice {
    pub name: String,
    pub uuid: Option<LuksUuid>,
    pub devid: Devid,
}

/// A member that is stale or behind, and is to be made current.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Rejoining {
    pub name: DiskName,
    pub uuid: LuksUuid,
    pub devid: Devid,
    /// Its old contents are given up even if some files cannot be read without them.
    #[serde(default)]
    pub accept_damage: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "operation", rename_all = "snake_case")]
pub enum Intent {
    Create {
        disks: Vec<NewDisk>,
        formatting: Formatting,
    },
    Add {
        disks: Vec<NewDisk>,
        formatting: Formatting,
        already_missing: Vec<Devid>,
    },
    Remove {
        old: LeavingDevice,
    },
    RemoveMissing {
        old: LeavingDevice,
    },
    Replace {
        old: LeavingDevice,
        new: Box<NewDisk>,
        formatting: Formatting,
    },
    Rejoin(Rejoining),
}

impl Intent {
    pub fn new_disks(&self) -> &[NewDisk] {
        match self {
            Self::Create { disks, .. } | Self::Add { disks, .. } => disks,
            Self::Replace { new, .. } => std::slice::from_ref(new),
            Self::Remove { .. } | Self::RemoveMissing { .. } | Self::Rejoin(_) => &[],
        }
    }

    /// Whether btrfs gives its new disks devids, which earlier disks may have had.
    pub fn adds_devices(&self) -> bool {
        matches!(self, Self::Create { .. } | Self::Add { .. })
    }

    /// The device that is rebuilt in its place.
    pub fn replaced(&self) -> Option<Devid> {
        match self {
            Self::Replace { old, .. } => Some(old.devid),
            Self::Rejoin(rejoining) => Some(rejoining.devid),
            _ => None,
        }
    }

    /// Whether the person has agreed to give up the files that only the rejoining disk may hold.
    pub fn accepts_damage(&self) -> bool {
        matches!(self, Self::Rejoin(rejoining) if rejoining.accept_damage)
    }

    /// The disk that gets a whole copy of the device that is rebuilt.
    pub fn rebuilt(&self) -> Option<LuksUuid> {
        match self {
            Self::Replace { new, .. } => Some(new.uuid),
            Self::Rejoin(rejoining) => Some(rejoining.uuid),
            _ => None,
        }
    }

    /// Whether this is the very disk that leaves or rejoins. Its devid alone does not tell, since
    /// btrfs reuses it. That counts only for a missing device that nothing has a name for.
    pub fn is_about(&self, device: &PoolDevice) -> bool {
        let (uuid, devid) = match self {
            Self::Remove { old } | Self::RemoveMissing { old } | Self::Replace { old, .. } => {
                (old.uuid, old.devid)
            }
            Self::Rejoin(rejoining) => (Some(rejoining.uuid), rejoining.devid),
            Self::Create { .. } | Self::Add { .. } => return false,
        };
        let is_same_disk = match device.uuid {
            Some(_) => device.uuid == uuid,
            None => !device.is_present(),
        };
        device.devid == devid && is_same_disk
    }

    pub fn leaving(&self) -> Option<&LeavingDevice> {
        match self {
            Self::Remove { old } | Self::RemoveMissing { old } | Self::Replace { old, .. } => {
                Some(old)
            }
            Self::Create { .. } | Self::Add { .. } | Self::Rejoin(_) => None,
        }
    }
}

impl fmt::Display for Intent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = list(self.new_disks().iter().map(|disk| &disk.name));
        match self {
            Self::Create { .. } => write!(f, "create the pool on {names}"),
            Self::Add { .. } => write!(f, "add {names}"),
            Self::Remove { old } => write!(f, "remove {}", old.name),
            Self::RemoveMissing { old } => write!(f, "remove the missing disk {}", old.name),
            Self::Replace { old, .. } => write!(f, "replace {} with {names}", old.name),
            Self::Rejoin(rejoining) => write!(f, "rejoin {}", rejoining.name),
        }
    }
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

    /// Takes a milestone back, so that its step is owed again.
    pub fn retract(&mut self, milestone: Milestone) {
        let was_reached = self.reached.remove(&milestone);
        self.is_stale_copy_gone |= was_reached && milestone == Milestone::StaleCopyDiscarded;
    }

    pub fn has(&self, milestone: Milestone) -> bool {
        self.reached.contains(&milestone)
    }
}
