//! What every step has to state about itself. Its target, risk, re-check and attempts have no
//! default: no step is "safe" or unchecked by omission.

use std::path::PathBuf;

use crate::model::keys::{KeyKind, SlotId};
use crate::model::{
    CommandLine, Devid, Disk, DiskName, LuksUuid, Milestone, NewDisk, StoredHeader,
};

/// A disk, and where it is plugged in right now.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AttachedDisk {
    pub name: DiskName,
    pub uuid: LuksUuid,
    pub path: PathBuf,
}

impl AttachedDisk {
    /// It takes the token on its stdin.
    pub fn import_token(&self) -> CommandLine {
        CommandLine::new("cryptsetup token import --json-file=-").arg(&self.path)
    }

    pub fn remove_tokens(&self, numbers: &[u8]) -> Vec<CommandLine> {
        let remove = |number| {
            CommandLine::new("cryptsetup token remove")
                .arg(format!("--token-id={number}"))
                .arg(&self.path)
        };
        numbers.iter().map(remove).collect()
    }
}

/// How a dry run tags the step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
pub enum Risk {
    #[strum(to_string = "[safe]")]
    Safe,
    #[strum(to_string = "[long]")]
    Long,
    #[strum(to_string = "[destructive]")]
    Destructive,
}

/// What is checked again just before the step acts, because a disk can be swapped after the plan
/// was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recheck<'a> {
    /// Taken on the wrong target, the step would fail or do no harm.
    Nothing,
    /// The disk at this path is unused, and still holds just what the person agreed to lose.
    StillAsConfirmed(&'a NewDisk, &'a PathBuf),
    /// The disk at that place still has that LUKS UUID.
    SameLuksUuid(&'a AttachedDisk),
    /// That disk still has the very slot that goes, and the very one that the key which stays has
    /// opened.
    SameSlots {
        disk: &'a AttachedDisk,
        goes: &'a SlotId,
        stays: Option<&'a SlotId>,
    },
    /// The disk at this path is still the one that was looked at, and starts with the same thing.
    SameDisk(&'a Disk),
    /// That file still holds this header.
    SameStoredHeader(&'a StoredHeader),
    /// Each of these mappers is still live, on the disk that the plan saw behind it.
    SameDiskBehind(&'a [String]),
}

impl<'a> Recheck<'a> {
    /// The LUKS disk that the step writes to.
    pub fn disk(self) -> Option<&'a AttachedDisk> {
        match self {
            Self::SameLuksUuid(disk) | Self::SameSlots { disk, .. } => Some(disk),
            Self::Nothing
            | Self::StillAsConfirmed(..)
            | Self::SameDisk(_)
            | Self::SameStoredHeader(_)
            | Self::SameDiskBehind(_) => None,
        }
    }
}

/// How often one command may take the step. One that is still owed after that does not work, or was
/// cancelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attempts {
    Once = 1,
    /// It is cheap, and one operation can need it again: a token is rewritten at several of its
    /// stages.
    Several = 8,
    /// Each attempt does a small part of the work.
    Many = 12,
}

/// What the step acts on. Two steps of one kind with the same target are attempts at the same
/// thing.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Target {
    Disks(Vec<LuksUuid>),
    Key(LuksUuid, KeyKind),
    Slot(LuksUuid, u8),
    Mapper(String),
    Device(Devid),
    Path(PathBuf),
    Unit(String),
    Pool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyUse {
    /// The passphrase, or any other key.
    AnyKey,
    Passphrase,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnFailure {
    /// The command ends. A journal stays, for `recover`.
    Stop,
    /// The step writes to the state directory alone, and a full system disk must not keep the pool
    /// locked. Under a journal it stops the command like any other.
    Warn,
    /// The command does without the step, and says so.
    GoOn,
    /// The step comes before the operation has changed anything, so the journal is deleted and the
    /// command ends with nothing to recover. The same goes for whatever stops the command after it,
    /// until a step that is not safe begins.
    CallOff,
    /// The step writes to one disk. Under a journal, a member that takes no writes must not keep
    /// the operation from ending: it is recorded as behind, and left out. Otherwise as `Stop`.
    LeaveBehind,
    /// The step is a mount that disks were recorded as absent for. If it has written nothing they
    /// have missed nothing, so those records are taken back, and then the command ends. What a
    /// person chose with `--keep` stands.
    RetractAbsences,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rules<'a> {
    pub target: Target,
    pub risk: Risk,
    pub recheck: Recheck<'a>,
    pub attempts: Attempts,
    pub key: Option<KeyUse>,
    /// What the journal has to remember once the step is done.
    pub milestone: Option<Milestone>,
    pub on_failure: OnFailure,
    /// It can be taken for several disks in a row, with no fresh look in between.
    pub is_per_disk: bool,
}

impl<'a> Rules<'a> {
    pub(super) fn new(
        target: Target,
        risk: Risk,
        recheck: Recheck<'a>,
        attempts: Attempts,
    ) -> Self {
        Self {
            target,
            risk,
            recheck,
            attempts,
            key: None,
            milestone: None,
            on_failure: OnFailure::Stop,
            is_per_disk: false,
        }
    }

    pub(super) fn needing(self, key: KeyUse) -> Self {
        Self {
            key: Some(key),
            ..self
        }
    }

    pub(super) fn reaching(self, milestone: Milestone) -> Self {
        Self {
            milestone: Some(milestone),
            ..self
        }
    }

    pub(super) fn on_failure(self, on_failure: OnFailure) -> Self {
        Self { on_failure, ..self }
    }

    pub(super) fn per_disk(self) -> Self {
        Self {
            is_per_disk: true,
            ..self
        }
    }
}
