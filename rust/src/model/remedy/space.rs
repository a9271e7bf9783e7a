//! How to make room, and how to make the copies that are lacking.

use std::path::{Path, PathBuf};

use super::advice::{Advice, advice};
use super::command::{Command, DiskArgument};
use crate::model::text::bytes;
use crate::model::{EmptiestChunk, Redundancy};

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum SpaceRemedy {
    /// The pool is low on space.
    DeleteOrGrow(PathBuf),
    /// A change lacks this much unallocated space.
    FreeUp {
        lacking: u64,
        mount_point: PathBuf,
    },
    FreeUpOrReplace {
        lacking: u64,
        mount_point: PathBuf,
        disk_to_add: u64,
        leaving: DiskArgument,
    },

    /// The pool is too full for braid to make room for a rebuild, until this much is deleted.
    DeleteAndRetry(u64),
    /// Making that room has failed.
    DeleteAndRecover(u64),
    /// A rebuild would lack room, and the pool is too full to make it.
    DeleteOrGrowForRebuild(u64),
    FreeOneChunk {
        chunk: EmptiestChunk,
        mount_point: PathBuf,
    },
    /// The old disks were too full for an add to spread the data.
    FreeUpAndSpread(PathBuf),
    MakeCopies(PathBuf, Redundancy),
    RecoverOrMakeCopies(PathBuf, Redundancy),
}

impl SpaceRemedy {
    pub(super) fn advice(&self) -> Advice {
        match self {
            Self::DeleteOrGrow(mount_point) => {
                advice!(
                    "delete files or snapshots and run {}, or {}.",
                    compact(20, mount_point),
                    Command::Add
                )
            }
            Self::FreeUp {
                lacking,
                mount_point,
            } => {
                let lacking = bytes(*lacking);
                advice!(
                    "free at least {lacking}: delete files, then {}.",
                    reclaim_chunks(mount_point)
                )
            }
            Self::FreeUpOrReplace {
                lacking,
                mount_point,
                disk_to_add,
                leaving,
            } => {
                let free_up = Self::FreeUp {
                    lacking: *lacking,
                    mount_point: mount_point.clone(),
                }
                .advice();
                let size = bytes(*disk_to_add);
                advice!(
                    "{} Or add a disk of at least {size}, or {}.",
                    free_up,
                    Command::Replace(leaving.clone())
                )
            }

            Self::DeleteAndRetry(amount) => {
                let amount = bytes(*amount);
                advice!(
                    "delete {amount} of files or snapshots, or move them off the pool, and try \
                     again."
                )
            }
            Self::DeleteAndRecover(amount) => {
                let amount = bytes(*amount);
                advice!(
                    "nothing is lost. Delete any file that cannot be read, and {amount} of files or \
                     snapshots, then run {}.",
                    Command::Recover
                )
            }
            Self::DeleteOrGrowForRebuild(amount) => {
                let amount = bytes(*amount);
                advice!(
                    "delete {amount} of files or snapshots, or {}.",
                    Command::Add
                )
            }
            Self::FreeOneChunk { chunk, mount_point } => advice!(
                "{} frees a chunk; repeat it until this warning has gone.",
                Command::stock_on(
                    &format!("btrfs balance start {}", chunk.filter()),
                    mount_point
                )
            )
            .runnable(),
            Self::FreeUpAndSpread(mount_point) => advice!(
                "delete some files, then run {} and {}.",
                compact(0, mount_point),
                Command::stock_on("btrfs balance start --full-balance", mount_point)
            ),
            Self::MakeCopies(mount_point, copies) => advice!(
                "{} makes the copies that are lacking.",
                mirror(mount_point, *copies)
            )
            .runnable(),
            Self::RecoverOrMakeCopies(mount_point, copies) => {
                advice!(
                    "run {} if an operation is unfinished, or else {}.",
                    Command::Recover,
                    mirror(mount_point, *copies)
                )
            }
        }
    }
}

/// Empty chunks go first, because freeing them takes no room.
fn reclaim_chunks(mount_point: &Path) -> Advice {
    advice!(
        "reclaim chunks with {} and again with -dusage=50",
        compact(0, mount_point)
    )
}

pub(super) fn compact(percent: u8, mount_point: &Path) -> Command {
    Command::stock_on(
        &format!("btrfs balance start -dusage={percent}"),
        mount_point,
    )
}

/// braid's own command is named where the person may want to ask for fewer copies instead.
fn mirror(mount_point: &Path, copies: Redundancy) -> Command {
    if copies != Redundancy::default()
        && copies.disks_needed() <= 3
        && copies.data <= copies.metadata
    {
        return Command::Redundancy(copies);
    }
    Command::stock_on(
        &format!("btrfs balance start {}", copies.conversion()),
        mount_point,
    )
}
