//! A change of keys, as its journal has it. It holds no secret.

use std::collections::BTreeSet;
use std::fmt;
use std::path::PathBuf;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::kind::KeyKind;
use super::seal::Sealer;
use super::slots::{KeySlot, SlotId};
use crate::model::ids::DiskName;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum KeyGoal {
    ChangePassphrase,
    Enroll(PathBuf),
    AddRecoveryKey,
    /// Puts the recovery key that the person has already on the disks that lack it.
    ExtendRecoveryKey,
    Seal(Sealer),
    Remove(KeyRemoval),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct KeyRemoval {
    pub kind: KeyKind,
    pub only_slot: Option<u8>,
    pub only_disk: Option<DiskName>,
}

impl KeyGoal {
    pub fn kind(&self) -> KeyKind {
        match self {
            Self::ChangePassphrase => KeyKind::Passphrase,
            Self::Enroll(_) => KeyKind::KeyFile,
            Self::AddRecoveryKey | Self::ExtendRecoveryKey => KeyKind::Recovery,
            Self::Seal(sealer) => sealer.to.kind(),
            Self::Remove(removal) => removal.kind,
        }
    }

    /// Whether braid makes the new key, which nobody has until it is shown or unsealed.
    pub fn makes_a_key(&self) -> bool {
        matches!(self, Self::AddRecoveryKey | Self::Seal(_))
    }
}

impl fmt::Display for KeyGoal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ChangePassphrase => f.write_str("change the passphrase"),
            Self::Enroll(_) => f.write_str("enroll the key file"),
            Self::AddRecoveryKey => f.write_str("add a recovery key"),
            Self::ExtendRecoveryKey => f.write_str("put the recovery key on every disk"),
            Self::Seal(sealer) => write!(f, "add a {}", sealer.to.kind()),
            Self::Remove(removal) => write!(f, "remove the {}", removal.kind),
        }
    }
}

/// The note that the new key has opened every disk, and that a recovery key has been shown.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ProvenKey {
    pub at: Timestamp,
    pub slots: BTreeSet<SlotId>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct KeyChange {
    pub goal: KeyGoal,
    /// The `--luks-format-arg` values, for the new key's slots.
    pub luks_args: Vec<String>,
    /// The slots that were there when it began.
    pub earlier: BTreeSet<SlotId>,
    /// The slots that go.
    pub retiring: BTreeSet<SlotId>,
    pub proven: Option<ProvenKey>,
}

impl KeyChange {
    /// Before anything is known of the disks.
    pub fn bare(goal: KeyGoal) -> Self {
        Self {
            goal,
            luks_args: Vec::new(),
            earlier: BTreeSet::new(),
            retiring: BTreeSet::new(),
            proven: None,
        }
    }

    /// Whether this change has written the slot. It may have been killed before the label, and the
    /// slot of a key that braid made is then known by its key derivation.
    pub fn has_written(&self, slot: &KeySlot) -> bool {
        let is_unlabelled_random_key = slot.kind == KeyKind::Unknown
            && self.goal.makes_a_key()
            && (slot.is_cheap || !self.luks_args.is_empty());
        let is_labelled = slot.label.is_some() && slot.kind == self.goal.kind();
        !self.earlier.contains(&slot.id) && (is_labelled || is_unlabelled_random_key)
    }
}
