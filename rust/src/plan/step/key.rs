//! Steps that put a key on a disk, or take one off.

use std::collections::BTreeSet;
use std::fmt;

use super::rules::Attempts::{Once, Several};
use super::rules::Recheck::{Nothing, SameLuksUuid, SameSlots};
use super::rules::Risk::{Destructive, Safe};
use super::rules::{AttachedDisk, KeyUse, OnFailure, Rules, Target};
use crate::model::CommandLine;
use crate::model::keys::{KeyKind, KeyLabel, KeySlot, ProvenKey, SlotId};

/// Where a command finds its second secret: the first is on its stdin.
const SECOND_SECRET: &str = "/dev/fd/3";

/// Which of the keys at hand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyRole {
    Given,
    New(KeyKind),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Adding {
    pub disk: AttachedDisk,
    pub kind: KeyKind,
    pub slot: u8,
    pub label: Option<KeyLabel>,
    pub luks_args: Vec<String>,
    /// Nobody has asked for it, so a change of disks goes on if it fails.
    pub is_optional: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Removing {
    pub disk: AttachedDisk,
    pub slot: KeySlot,
    /// The key that stays, and another slot of this disk that it has opened. `None` until that key
    /// is at hand, and the step cannot be taken then.
    pub stays: Option<(KeyRole, SlotId)>,
}

#[derive(Clone, Debug, PartialEq, Eq, strum::IntoStaticStr)]
pub enum KeyStep {
    AddKey(Adding),
    LabelKey {
        disk: AttachedDisk,
        slot: u8,
        label: KeyLabel,
        /// The numbers of the labels that the slot has.
        replaces: Vec<u8>,
    },
    /// Shows a recovery key if `shows`, and then notes in the journal that the old keys may go.
    PutKeyInService {
        kind: KeyKind,
        shows: bool,
        proven: ProvenKey,
        retiring: BTreeSet<SlotId>,
    },
    RemoveKey(Removing),
    DropLabels {
        disk: AttachedDisk,
        tokens: Vec<u8>,
    },
}

impl KeyStep {
    pub fn rules(&self) -> Rules<'_> {
        match self {
            Self::AddKey(adding) => {
                let (disk, target) = (&adding.disk, Target::Key(adding.disk.uuid, adding.kind));
                let rules = Rules::new(target, Safe, SameLuksUuid(disk), Once).per_disk();
                if adding.is_optional {
                    rules.needing(KeyUse::AnyKey).on_failure(OnFailure::GoOn)
                } else {
                    rules.needing(KeyUse::Passphrase)
                }
            }
            Self::LabelKey { disk, slot, .. } => {
                let target = Target::Slot(disk.uuid, *slot);
                Rules::new(target, Safe, SameLuksUuid(disk), Once).per_disk()
            }
            Self::PutKeyInService { .. } => Rules::new(Target::Pool, Safe, Nothing, Once),
            Self::RemoveKey(Removing { disk, slot, stays }) => {
                let recheck = SameSlots {
                    disk,
                    goes: &slot.id,
                    stays: stays.as_ref().map(|(_, slot)| slot),
                };
                let target = Target::Slot(disk.uuid, slot.id.number);
                Rules::new(target, Destructive, recheck, Once).per_disk()
            }
            Self::DropLabels { disk, .. } => {
                let target = Target::Disks(vec![disk.uuid]);
                Rules::new(target, Safe, SameLuksUuid(disk), Several).per_disk()
            }
        }
    }

    pub fn commands(&self) -> Vec<CommandLine> {
        match self {
            Self::AddKey(adding) => {
                let label = adding.label.as_ref().map(|_| adding.disk.import_token());
                std::iter::once(adding.command()).chain(label).collect()
            }
            Self::LabelKey { disk, replaces, .. } => {
                [disk.remove_tokens(replaces), vec![disk.import_token()]].concat()
            }
            Self::PutKeyInService { .. } => Vec::new(),
            Self::RemoveKey(removing) => {
                let labels = removing.disk.remove_tokens(&removing.slot.label_tokens);
                std::iter::once(removing.command()).chain(labels).collect()
            }
            Self::DropLabels { disk, tokens } => disk.remove_tokens(tokens),
        }
    }
}

impl Adding {
    pub fn command(&self) -> CommandLine {
        // A random key cannot be guessed, so a slow key derivation would only slow the boot.
        let cheap = ["--pbkdf=pbkdf2", "--pbkdf-force-iterations=1000"];
        let is_cheap = self.kind != KeyKind::Passphrase && self.luks_args.is_empty();
        CommandLine::new("cryptsetup luksAddKey --batch-mode --key-file=-")
            .args(cheap.into_iter().filter(|_| is_cheap))
            .args(&self.luks_args)
            .arg(format!("--key-slot={}", self.slot))
            .arg(&self.disk.path)
            .arg(SECOND_SECRET)
    }
}

impl Removing {
    /// Given a key, cryptsetup makes sure once more that it opens another slot.
    pub fn command(&self) -> CommandLine {
        CommandLine::new("cryptsetup luksKillSlot --key-file=-")
            .arg(&self.disk.path)
            .arg(self.slot.id.number.to_string())
    }
}

impl fmt::Display for KeyStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AddKey(Adding {
                disk, kind, slot, ..
            }) => write!(f, "put the {kind} into slot {slot} of {}", disk.name),
            Self::LabelKey {
                disk, slot, label, ..
            } => write!(
                f,
                "label slot {slot} of {} as the {}",
                disk.name, label.kind
            ),
            Self::PutKeyInService { shows: true, .. } => f.write_str("show the recovery key"),
            Self::PutKeyInService { kind, .. } => {
                write!(f, "note that the new {kind} has opened every disk")
            }
            Self::RemoveKey(Removing { disk, slot, .. }) => {
                write!(
                    f,
                    "remove the key in slot {} of {}",
                    slot.id.number, disk.name
                )
            }
            Self::DropLabels { disk, .. } => {
                write!(f, "clear what is left of removed keys from {}", disk.name)
            }
        }
    }
}
