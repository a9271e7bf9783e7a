//! A change of members or of keys, as its journal states it.

use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::keys::KeyChange;
use super::text::list;
use super::{Devid, Disk, DiskInspection, DiskName, Hardware, LuksUuid, PoolDevice, Redundancy};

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
    /// The key file that is to open them too.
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
    /// It is to get only what it has missed, if that can be shown to be right.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_quick: bool,
    /// The other disks that were out already, and that the pool may be mounted without again.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub also_out: Vec<LuksUuid>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "operation", rename_all = "snake_case")]
pub enum Intent {
    Create {
        disks: Vec<NewDisk>,
        formatting: Formatting,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        copies: Option<Redundancy>,
    },
    Add {
        disks: Vec<NewDisk>,
        formatting: Formatting,
        already_missing: Vec<Devid>,
    },
    Remove {
        old: LeavingDevice,
        /// The disks that stay are too few for the copies that the pool has, and the person has agreed to these.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        lowers_to: Option<Redundancy>,
    },
    RemoveMissing {
        old: LeavingDevice,
        /// The disks that stay are too few for the copies that the pool has, and the person has agreed to these.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        lowers_to: Option<Redundancy>,
    },
    Replace {
        old: LeavingDevice,
        new: Box<NewDisk>,
        formatting: Formatting,
        /// The new disk is a spare, and has its keys already.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        is_spare: bool,
        /// The name that the new disk takes at the end, when the old disk has given it up.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        final_name: Option<DiskName>,
    },
    Rejoin(Rejoining),
    ChangeKeys(KeyChange),
    Convert {
        copies: Redundancy,
    },
    AddSpare {
        new: Box<NewDisk>,
        formatting: Formatting,
    },
    RemoveSpare {
        name: DiskName,
        uuid: LuksUuid,
    },
    Rename {
        uuid: LuksUuid,
        from: DiskName,
        to: DiskName,
    },
}

impl Intent {
    pub fn new_disks(&self) -> &[NewDisk] {
        match self {
            Self::Create { disks, .. } | Self::Add { disks, .. } => disks,
            Self::Replace { new, .. } | Self::AddSpare { new, .. } => std::slice::from_ref(new),
            Self::Remove { .. }
            | Self::RemoveMissing { .. }
            | Self::Rejoin(_)
            | Self::ChangeKeys(_)
            | Self::Convert { .. }
            | Self::RemoveSpare { .. }
            | Self::Rename { .. } => &[],
        }
    }

    pub fn formatting(&self) -> Option<&Formatting> {
        match self {
            Self::Create { formatting, .. }
            | Self::Add { formatting, .. }
            | Self::Replace { formatting, .. }
            | Self::AddSpare { formatting, .. } => Some(formatting),
            _ => None,
        }
    }

    /// The disks that join or come back, and may lack some of the pool's keys.
    pub fn arriving(&self) -> Vec<(LuksUuid, &DiskName)> {
        match self {
            Self::Replace { is_spare: true, .. } => Vec::new(),
            Self::Rejoin(rejoining) => vec![(rejoining.uuid, &rejoining.name)],
            _ => Vec::from_iter(self.new_disks().iter().map(|new| (new.uuid, &new.name))),
        }
    }

    /// The copies that the pool is to keep afterwards, where the operation says.
    pub fn copies(&self) -> Option<Redundancy> {
        match self {
            Self::Create { copies, .. } => *copies,
            Self::Remove { lowers_to, .. } | Self::RemoveMissing { lowers_to, .. } => *lowers_to,
            Self::Convert { copies } => Some(*copies),
            _ => None,
        }
    }

    /// Whether it changes which disks hold the data.
    pub fn changes_devices(&self) -> bool {
        self.adds_devices() || self.leaving().is_some() || self.replaced().is_some()
    }

    pub fn key_change(&self) -> Option<&KeyChange> {
        match self {
            Self::ChangeKeys(change) => Some(change),
            _ => None,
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
            Self::Remove { old, .. }
            | Self::RemoveMissing { old, .. }
            | Self::Replace { old, .. } => (old.uuid, old.devid),
            Self::Rejoin(rejoining) => (Some(rejoining.uuid), rejoining.devid),
            _ => return false,
        };
        let is_same_disk = match device.uuid {
            Some(_) => device.uuid == uuid,
            None => !device.is_present(),
        };
        device.devid == devid && is_same_disk
    }

    pub fn leaving(&self) -> Option<&LeavingDevice> {
        match self {
            Self::Remove { old, .. }
            | Self::RemoveMissing { old, .. }
            | Self::Replace { old, .. } => Some(old),
            _ => None,
        }
    }
}

impl fmt::Display for Intent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = list(self.new_disks().iter().map(|disk| &disk.name));
        match self {
            Self::Create { .. } => write!(f, "create the pool on {names}"),
            Self::Add { .. } => write!(f, "add {names}"),
            Self::Remove { old, .. } => write!(f, "remove {}", old.name),
            Self::RemoveMissing { old, .. } => write!(f, "remove the missing disk {}", old.name),
            Self::Replace {
                old,
                final_name: Some(name),
                ..
            } => write!(f, "replace {} with a new {name}", old.name),
            Self::Replace {
                old,
                is_spare: true,
                ..
            } => write!(f, "replace {} with the spare {names}", old.name),
            Self::Replace { old, .. } => write!(f, "replace {} with {names}", old.name),
            Self::AddSpare { .. } => write!(f, "add the spare {names}"),
            Self::RemoveSpare { name, .. } => write!(f, "remove the spare {name}"),
            Self::Rename { from, to, .. } => write!(f, "rename {from} to {to}"),
            Self::Rejoin(rejoining) => write!(f, "rejoin {}", rejoining.name),
            Self::ChangeKeys(change) => change.goal.fmt(f),
            Self::Convert { copies } => write!(f, "convert to {copies}"),
        }
    }
}
