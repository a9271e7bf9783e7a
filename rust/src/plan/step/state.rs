//! Steps that write files alone: the state directory, and exported headers.

use std::fmt;
use std::path::PathBuf;

use super::rules::Attempts::{Once, Several};
use super::rules::Recheck::{Nothing, SameStoredHeader};
use super::rules::Risk::{Destructive, Safe};
use super::rules::{AttachedDisk, OnFailure, Rules, Target};
use crate::model::{
    CommandLine, Devid, DiskName, LuksUuid, Membership, Milestone, StoredHeader, paths,
};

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
    /// As `BackUpHeader`, and the backup before is not kept although it has other keys.
    ReplaceHeaderBackup(AttachedDisk),
    DeleteStoredHeader(Box<StoredHeader>),
    /// Copies the header that a restore is about to overwrite.
    KeepHeaderAside(AttachedDisk),
    ExportHeader {
        name: DiskName,
        to: PathBuf,
    },
    SaveMembers(Membership),
    /// As `SaveMembers`, where the command cannot go on without it.
    CorrectMembers(Membership),
    /// Moves the disk's header backup to its new name, and then writes pool.json.
    RenameDisk {
        from: DiskName,
        to: DiskName,
        uuid: LuksUuid,
        members: Membership,
    },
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
    /// Notes in the journal that a quick rejoin goes on as a full one, and says why.
    GiveUpShortWay(String),
}

impl StateStep {
    pub fn rules(&self) -> Rules<'_> {
        match self {
            Self::BackUpHeader(disk) => {
                Rules::new(Target::Disks(vec![disk.uuid]), Safe, Nothing, Several)
                    .on_failure(OnFailure::Warn)
                    .per_disk()
            }
            Self::ReplaceHeaderBackup(disk) | Self::KeepHeaderAside(disk) => {
                Rules::new(Target::Disks(vec![disk.uuid]), Safe, Nothing, Several).per_disk()
            }
            Self::DeleteStoredHeader(stored) => {
                let target = Target::Path(stored.path.clone());
                Rules::new(target, Destructive, SameStoredHeader(stored), Once).per_disk()
            }
            Self::ExportHeader { to, .. } => {
                Rules::new(Target::Path(to.clone()), Safe, Nothing, Once)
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
            Self::GiveUpShortWay(_)
            | Self::CorrectMembers(_)
            | Self::RenameDisk { .. }
            | Self::Retract(_) => Rules::new(Target::Pool, Safe, Nothing, Several),
        }
    }

    /// `None` for a step that braid does by itself.
    pub fn command(&self) -> Option<CommandLine> {
        match self {
            Self::BackUpHeader(disk)
            | Self::ReplaceHeaderBackup(disk)
            | Self::KeepHeaderAside(disk) => Some(
                CommandLine::new("cryptsetup luksHeaderBackup")
                    .arg(&disk.path)
                    .arg("--header-backup-file")
                    .arg(paths::header_backup_draft(&disk.name)),
            ),
            Self::DeleteStoredHeader(_)
            | Self::ExportHeader { .. }
            | Self::SaveMembers(_)
            | Self::CorrectMembers(_)
            | Self::RenameDisk { .. }
            | Self::KeepPoolJsonAside(_)
            | Self::ForgetAcks { .. }
            | Self::ForgetAllAcks
            | Self::Note(_)
            | Self::GiveUpShortWay(_)
            | Self::Retract(_) => None,
        }
    }
}

impl fmt::Display for StateStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BackUpHeader(disk) => write!(f, "back up the LUKS header of {}", disk.name),
            Self::ReplaceHeaderBackup(disk) => {
                write!(f, "replace the header backup of {}", disk.name)
            }
            Self::DeleteStoredHeader(stored) => write!(f, "delete {}", stored.path.display()),
            Self::KeepHeaderAside(disk) => {
                let aside = paths::overwritten_header(&disk.name);
                write!(
                    f,
                    "keep the present header of {} as {}",
                    disk.name,
                    aside.display()
                )
            }
            Self::ExportHeader { name, to } => {
                write!(f, "copy the header backup of {name} to {}", to.display())
            }
            Self::SaveMembers(_) | Self::CorrectMembers(_) => {
                f.write_str("save the list of the pool's disks")
            }
            Self::RenameDisk { from, to, .. } => write!(
                f,
                "rename {from} to {to} in the list of disks and the header backups"
            ),
            Self::KeepPoolJsonAside(_) => f.write_str("keep a copy of the old list of disks"),
            Self::ForgetAcks { .. } | Self::ForgetAllAcks => {
                f.write_str("reset the disk alerts, so that no new fault is missed")
            }
            Self::GiveUpShortWay(why) => write!(f, "switch to a full rebuild: {why}"),
            Self::Note(_) => f.write_str("save the progress so far"),
            Self::Retract(_) => f.write_str("note that the rebuild has to start again"),
        }
    }
}
