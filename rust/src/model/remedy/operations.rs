//! What to do about an operation, braid's or btrfs' own, that is running or unfinished.

use std::path::PathBuf;

use super::advice::{Advice, advice};
use super::command::{Command, DiskArgument};
use super::mounting::Opener;

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum OperationRemedy {
    Wait,
    WaitAndRetry,
    WaitOrRecover,
    Recover,
    RecoverWithoutDisk,
    /// More disks are out than a mount can do without.
    AttachThenRecover,
    /// The disk that the operation is to write to is gone, or has changed.
    AttachOrAbandon,
    /// The disk that the operation takes out is gone, and others are stale. This one is current.
    ReadmitThenRecover(DiskArgument),
    /// A disk made the operation fail.
    MendDiskOrAbandon,
    /// The operation cannot reach its end.
    Abandon,
    AbandonUnreadable,
    /// A disk was pulled during it, and btrfs has not noticed.
    RemountOrAbandon,
    /// The paused balance belongs to the unfinished operation.
    CancelOwnBalance {
        mount_point: PathBuf,
        opener: Opener,
    },
    CancelBalance(PathBuf),
    CancelAnyBalanceAndLock(PathBuf),
    CancelReplace(PathBuf),
}

impl OperationRemedy {
    pub(super) fn advice(&self) -> Advice {
        let cancel_balance = |mount_point| Command::stock_on("btrfs balance cancel", mount_point);
        match self {
            Self::Wait => advice!(
                "wait for the operation to end; {} follows it.",
                Command::Tui
            ),
            Self::WaitAndRetry => advice!(
                "{} shows how far it is; try again when it ends.",
                Command::Status
            ),
            Self::WaitOrRecover => {
                advice!(
                    "{} shows whether it still runs; if not, {} finishes it.",
                    Command::Status,
                    Command::Recover
                )
            }
            Self::Recover => advice!("{} finishes it.", Command::Recover).runnable(),
            Self::RecoverWithoutDisk => advice!(
                "{} finishes it without the disk that is out.",
                Command::RecoverDegraded
            )
            .runnable(),
            Self::AttachThenRecover => advice!(
                "attach the disks that are out, if you can. Then {} says how to go on.",
                Command::Recover
            ),
            Self::AttachOrAbandon => advice!(
                "attach the disk that was chosen, as it was, and try again. If it is dead, {} \
                 gives the operation up.",
                Command::Abandon
            ),
            Self::MendDiskOrAbandon => advice!(
                "check that disk and its cable, then {} finishes the operation. If the disk is \
                 dead, {} gives it up.",
                Command::Recover,
                Command::Abandon
            ),
            Self::ReadmitThenRecover(current) => advice!(
                "{} readmits what the pool cannot do without, after asking. Then {} finishes it.",
                Command::UnlockKeeping(current.clone()),
                Command::Recover
            )
            .runnable(),
            Self::Abandon => advice!(
                "{} keeps the disks that btrfs holds; then {} says how to make the pool whole.",
                Command::Abandon,
                Command::Status
            )
            .runnable(),
            Self::AbandonUnreadable => advice!(
                "{} keeps the file aside and records what btrfs really holds.",
                Command::Abandon
            )
            .runnable(),
            Self::RemountOrAbandon => advice!(
                "{}, then {} lets btrfs notice. {} gives the operation up.",
                Command::Lock,
                Command::RecoverDegraded,
                Command::Abandon
            )
            .runnable(),
            Self::CancelOwnBalance {
                mount_point,
                opener,
            } => {
                let cancel = match opener {
                    Opener::Abandon => Command::AbandonCancelBalance,
                    Opener::Unlock | Opener::Recover => Command::RecoverCancelBalance,
                };
                advice!(
                    "look at {} and the kernel log; then {} cancels it and does what is left.",
                    Command::stock_on("btrfs balance status", mount_point),
                    cancel
                )
                .starting_with(cancel)
            }
            Self::CancelBalance(mount_point) => advice!(
                "{} ends it, and loses nothing.",
                cancel_balance(mount_point)
            )
            .runnable(),
            Self::CancelAnyBalanceAndLock(mount_point) => advice!(
                "{} if it is braid's, otherwise {}; then {}.",
                Command::RecoverCancelBalance,
                cancel_balance(mount_point),
                Command::Lock
            ),
            Self::CancelReplace(mount_point) => advice!(
                "{} ends it, and loses nothing.",
                Command::stock_on("btrfs replace cancel", mount_point)
            )
            .runnable(),
        }
    }
}
