//! What to do about a disk that is attached and not sound, and about damaged files.

use std::path::PathBuf;

use super::advice::{Advice, advice};
use super::command::{Command, DiskArgument};
use crate::model::snapshots::SnapshotName;

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum SoundnessRemedy {
    CatchUp(DiskArgument),
    /// It has errors that no scrub has looked into.
    ProveByScrub(DiskArgument),
    ReplaceOrMend {
        disk: DiskArgument,
        is_behind: bool,
    },
    /// The other disks have damage, and this stale one may hold good copies.
    Readmit {
        disk: DiskArgument,
        lock_first: bool,
    },
    /// As `Readmit`, from a rejoin that found the damage to be in files alone.
    ReadmitOrAcceptDamage(DiskArgument),
    RestoreFiles,
    /// For whatever knows that there is damage, and not where: it may be in snapshots alone.
    SeeWhatIsDamaged,
    RestoreFilesAndRecover,
    /// The files that are damaged are not known by name.
    TraceByScrub,
    /// With the first of them that is braid's.
    DeleteSnapshots(Option<SnapshotName>),
    /// The files may be right after all, and only a person can tell.
    CheckDoubtfulFiles,
    FreeUnusedBlocks {
        mount_point: PathBuf,
        is_operation_unfinished: bool,
    },
    /// The filesystem's own structures are damaged.
    CopyEverythingOff,
}

impl SoundnessRemedy {
    pub(super) fn advice(&self) -> Advice {
        let replace = |disk: &DiskArgument| Command::Replace(disk.clone());
        match self {
            Self::CatchUp(disk) => advice!(
                "{} makes it current. If its writes go on failing: {}.",
                Command::Rejoin(disk.clone()),
                replace(disk)
            )
            .runnable(),
            Self::ProveByScrub(disk) => advice!(
                "{} repairs what it can, and shows whether the disk is sound. Check its cables too. If the errors go on: {}.",
                Command::ScrubStart,
                replace(disk)
            )
            .runnable(),
            Self::ReplaceOrMend { disk, is_behind } => advice!(
                "{}, or unplug it and go on without it. If the fault was a cable's, mend that; \
                 {} then shows whether the disk is sound.", replace(disk), if *is_behind { Command::Rejoin(disk.clone()) } else { Command::ScrubStart }),
            Self::Readmit { disk, lock_first } => advice!(
                "{}{} mounts the pool with {disk} in it, and {} then repairs each disk from the \
                 others.",
                Advice::first_if(*lock_first, Command::Lock),
                Command::UnlockReadmitting(disk.clone()),
                Command::Rejoin(disk.clone())
            )
            .runnable(),
            Self::ReadmitOrAcceptDamage(disk) => advice!(
                "{} Or {} gives those files up.",
                Self::Readmit { disk: disk.clone(), lock_first: true }.advice(),
                Command::RejoinAcceptingDamage(disk.clone())
            )
            .runnable(),
            Self::RestoreFiles => advice!(
                "if braid makes your backups, run {}. Otherwise delete the damaged files, which {} lists, and restore them from a backup.",
                Command::Heal,
                Command::Status
            ),
            Self::SeeWhatIsDamaged => advice!(
                "{} says what is damaged, and how to mend it. If braid makes your backups, {} \
                 brings damaged files back.",
                Command::Status,
                Command::Heal
            ),
            Self::RestoreFilesAndRecover => advice!(
                "{} Then run {}.",
                Self::RestoreFiles.advice(),
                Command::Recover
            ),
            Self::CheckDoubtfulFiles => advice!(
                "delete the damaged files, and restore them from a backup. To keep one that you have \
                 checked, copy it with {} and delete the original.",
                Command::stock("cp --reflink=never")
            ),
            Self::FreeUnusedBlocks { mount_point, is_operation_unfinished } => advice!(
                "if no disk is failing, some file holds on to a bad block that it no longer uses. {} gives \
                 the block's address, and {} the files. Copy each with {}, delete the original, then run {}.",
                Command::stock("journalctl -k -g BTRFS.*logical"),
                Command::stock_on("btrfs inspect-internal logical-resolve -o ADDRESS", mount_point),
                Command::stock("cp --reflink=never"),
                if *is_operation_unfinished { Command::Recover } else { Command::ScrubStart }
            ),
            Self::TraceByScrub => advice!(
                "{} finds the files, and {} then lists them.",
                Command::ScrubStart,
                Command::Status
            )
            .runnable(),
            Self::DeleteSnapshots(None) => advice!("check what you restore from them. This warning ends when they are deleted."),
            Self::DeleteSnapshots(Some(first)) => advice!(
                "check what you restore from them. This warning ends when they are pruned, or deleted as {} \
                 deletes the first.",
                Command::SnapshotDelete(*first)
            ),
            Self::CopyEverythingOff => advice!(
                "check the cables, and let {} look again. If the damage stays, copy everything \
                 off the pool and make it anew.",
                Command::ScrubStart
            ),
        }
    }
}
