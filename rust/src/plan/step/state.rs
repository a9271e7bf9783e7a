//! Steps that write to the state directory alone.

use std::fmt;

use super::rules::Attempts::{Once, Several};
use super::rules::Recheck::Nothing;
use super::rules::Risk::Safe;
use super::rules::{AttachedDisk, OnFailure, Rules, Target};
use crate::model::{CommandLine, Devid, LuksUuid, Membership, Milestone, paths};

/// Why a pool.json is kept under another name. The variant's name is the suffix:
/// `pool.json.corrupt`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum OldPoolJson {
    Corrupt,
    Replaced,
}

#[derive(Clone, Debug, PartialEq, Eq, strum::IntoStaticStr)]
pub enum StateStep {
    BackUpHeader(AttachedDisk),
    SaveMembers(Membership),
    /// As `SaveMembers`, where the command cannot go on without it.
    CorrectMembers(Membership),
    KeepPoolJsonAside(OldPoolJson),
    /// Drops what was acknowledged for the devids of these disks and for these devids.
    ForgetAcks {
        disks: Vec<LuksUuid>,
        devids: Vec<Devid>,
        /// Whether a failure stops the operation. It does when disks are added, since an old
        /// baseline under a reused devid could hide the new disk's errors. A baseline left for a
        /// departed disk hides nothing.
        must_succeed: bool,
    },
    ForgetAllAcks,
    /// Writes the milestone to the journal, and does nothing else.
    Note(Milestone),
    /// Takes a milestone out of the journal, so that its step is owed again.
    Retract(Milestone),
}

impl StateStep {
    pub fn rules(&self) -> Rules<'_> {
        match self {
            Self::BackUpHeader(disk) => {
                Rules::new(Target::Disks(vec![disk.uuid]), Safe, Nothing, Several)
                    .on_failure(OnFailure::Warn)
                    .per_disk()
            }
            Self::SaveMembers(_) => {
                Rules::new(Target::Pool, Safe, Nothing, Several).on_failure(OnFailure::Warn)
            }
            Self::KeepPoolJsonAside(_) => Rules::new(Target::Pool, Safe, Nothing, Once),
            Self::ForgetAcks { .. } | Self::ForgetAllAcks => {
                Rules::new(Target::Pool, Safe, Nothing, Several).reaching(Milestone::AcksForgotten)
            }
            Self::Note(milestone) => {
                Rules::new(Target::Pool, Safe, Nothing, Several).reaching(*milestone)
            }
            Self::CorrectMembers(_) | Self::Retract(_) => {
                Rules::new(Target::Pool, Safe, Nothing, Several)
            }
        }
    }

    /// `None` for a step that braid does by itself.
    pub fn command(&self) -> Option<CommandLine> {
        match self {
            Self::BackUpHeader(disk) => Some(
                CommandLine::new("cryptsetup luksHeaderBackup")
                    .arg(&disk.path)
                    .arg("--header-backup-file")
                    .arg(paths::header_backup_draft(&disk.name)),
            ),
            Self::SaveMembers(_)
            | Self::CorrectMembers(_)
            | Self::KeepPoolJsonAside(_)
            | Self::ForgetAcks { .. }
            | Self::ForgetAllAcks
            | Self::Note(_)
            | Self::Retract(_) => None,
        }
    }
}

impl fmt::Display for StateStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BackUpHeader(disk) => write!(f, "back up the LUKS header of {}", disk.name),
            Self::SaveMembers(_) | Self::CorrectMembers(_) => f.write_str("write pool.json"),
            Self::KeepPoolJsonAside(_) => f.write_str("keep the old pool.json aside"),
            Self::ForgetAcks { .. } | Self::ForgetAllAcks => {
                f.write_str("forget what was acknowledged for earlier disks")
            }
            Self::Note(_) => f.write_str("note the progress in the journal"),
            Self::Retract(_) => {
                f.write_str("note in the journal that the rebuild has to start again")
            }
        }
    }
}
