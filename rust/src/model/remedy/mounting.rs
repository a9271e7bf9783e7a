//! What to do when the pool will not unlock or lock, or is not mounted as it should be.

use std::path::PathBuf;

use super::advice::{Advice, advice};
use super::command::{Command, DiskArgument};
use crate::model::DiskName;

/// The command that opens the pool: `recover` while an operation is unfinished, and otherwise
/// `unlock`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Opener {
    #[default]
    Unlock,
    Recover,
    /// `recover --abandon`.
    Abandon,
}

impl Opener {
    pub fn command(self) -> Command {
        match self {
            Self::Unlock => Command::Unlock,
            Self::Recover => Command::Recover,
            Self::Abandon => Command::Abandon,
        }
    }

    fn degraded(self) -> Command {
        match self {
            Self::Unlock => Command::UnlockDegraded,
            Self::Recover => Command::RecoverDegraded,
            Self::Abandon => Command::AbandonDegraded,
        }
    }
}

/// Why a mount would be degraded.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum AbsentDisk {
    Missing(DiskName),
    Stale(DiskName),
    DamagedHeader(DiskName),
    ForeignHeader(DiskName),
    Duplicate,
    /// btrfs has a device that pool.json does not list.
    Unlisted,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum MountRemedy {
    Unlock,
    UnlockAndRetry {
        allow_degraded: bool,
    },
    LockAndRetry,
    LockThen(Command),
    MakeWholeOrGoDegraded {
        absent: AbsentDisk,
        opener: Opener,
    },
    /// More disks are gone than the pool survives.
    /// `unless_one_has_left` is a disk to go on from, where one lost disk fewer would allow that.
    ReconnectOrRescue {
        unless_one_has_left: Option<DiskArgument>,
    },
    AttachAll,
    AttachOnlyThePool,
    Keep(DiskArgument),
    KeepToRewriteTokens(DiskArgument),
    /// `away` lists the disks whose return would spare the person this.
    KeepOldData {
        disk: DiskArgument,
        away: Option<String>,
    },
    CompareDivergedDisks {
        one: DiskArgument,
        other: DiskArgument,
        keepable: Vec<DiskArgument>,
    },
    UpgradeOrRescue,
    /// btrfs refused a mount that had every member.
    TryDegraded(Opener),
    /// btrfs refused a mount that lacked only this stale disk.
    ReadmitOrRescue(DiskArgument),
    /// btrfs refused a degraded mount. `stale` is a disk that was left out of it.
    TryRescue {
        stale: Option<DiskArgument>,
    },
    /// btrfs refused even a read-only mount.
    TryBtrfsRestore,
    CheckDiskOrRescue(DiskName),
    EndRescue,
    /// btrfs has turned the pool read-only.
    Remount,
    UnmountOther(PathBuf),
    CloseOtherMapper(String),
    UnmountNested,
    EndProcesses,
    FindOtherHolder,
}

impl MountRemedy {
    pub(super) fn advice(&self) -> Advice {
        let rescue = advice!(
            "{} reads what is there and writes nothing.",
            Command::UnlockReadOnly
        );
        let keep = |disk: &DiskArgument| Command::UnlockKeeping(disk.clone());
        let read = |disk: &DiskArgument| Command::UnlockReadOnlyKeeping(disk.clone());
        match self {
            Self::Unlock => advice!("{} opens it.", Command::Unlock).runnable(),
            Self::UnlockAndRetry { allow_degraded } => {
                let unlock = if *allow_degraded {
                    Command::UnlockDegraded
                } else {
                    Command::Unlock
                };
                advice!("{}, then try again.", unlock).runnable()
            }
            Self::LockAndRetry => advice!("{}, then try again.", Command::Lock).runnable(),
            Self::LockThen(command) => advice!("{}, then {}.", Command::Lock, command).runnable(),
            Self::MakeWholeOrGoDegraded { absent, opener } => {
                make_whole_or_go_degraded(absent, *opener)
            }
            Self::ReconnectOrRescue {
                unless_one_has_left: Some(disk),
            } => advice!(
                "check the cables and the power. If the disks are dead, {} If one of them had been removed from the pool: {}.",
                rescue,
                keep(disk)
            ),
            Self::ReconnectOrRescue {
                unless_one_has_left: None,
            } => advice!(
                "check the cables and the power. If the disks are dead, {}",
                rescue
            ),
            Self::AttachAll => {
                advice!(
                    "{}, attach every disk, and {} says how to go on.",
                    Command::Lock,
                    Command::Unlock
                )
            }
            Self::AttachOnlyThePool => {
                advice!(
                    "attach the disks of the pool and no others, then {}.",
                    Command::Discover
                )
            }
            Self::Keep(disk) => advice!("{}.", keep(disk)),
            Self::KeepToRewriteTokens(disk) => {
                advice!("{} writes new tokens, after asking. {}", keep(disk), rescue)
            }
            Self::KeepOldData { disk, away } => {
                let first = away
                    .as_ref()
                    .map(|away| format!("attach {away}. If that cannot be done, "));
                let first = first.unwrap_or_default();
                advice!(
                    "{first}{} goes on with old data, after asking. {}",
                    keep(disk),
                    rescue
                )
            }
            Self::CompareDivergedDisks {
                one,
                other,
                keepable,
            } => advice!(
                "read each side with {} and {}, with {} after each, and copy off what you need. \
                 Then choose: {}.",
                read(one),
                read(other),
                Command::Lock,
                Advice::any_of(keepable.iter().map(keep))
            ),
            Self::UpgradeOrRescue => advice!("upgrade braid. Until then, {}", rescue),
            Self::TryDegraded(opener) => advice!(
                "{} gives the cause. If btrfs misses the new disk of a replace, {} goes on \
                 without it.",
                Command::stock("journalctl -k -g BTRFS"),
                opener.degraded()
            ),
            Self::ReadmitOrRescue(disk) => advice!(
                "{} mounts it with the stale disk, after asking. To write nothing, try {}, and \
                 with the stale disk {}.",
                Command::UnlockReadmitting(disk.clone()),
                Command::UnlockReadOnly,
                read(disk)
            )
            .runnable(),
            Self::TryRescue { stale: Some(disk) } => advice!(
                "try {}, and with the stale disk {}.",
                Command::UnlockReadOnly,
                read(disk)
            )
            .runnable(),
            Self::TryRescue { stale: None } => {
                advice!(
                    "attach the missing disk. If it is dead, try {}.",
                    Command::UnlockReadOnly
                )
            }
            Self::TryBtrfsRestore => {
                advice!(
                    "attach more of the disks. {} may copy files out.",
                    Command::stock("btrfs restore")
                )
            }
            Self::CheckDiskOrRescue(name) => {
                advice!("check {name}. {} needs no write.", Command::UnlockReadOnly)
            }
            Self::EndRescue => {
                advice!(
                    "copy off what you need; {} and {} then make it writable again.",
                    Command::Lock,
                    Command::Unlock
                )
            }
            Self::Remount => advice!(
                "{} gives the cause; {} and {} mount it afresh.",
                Command::stock("journalctl -k -g BTRFS"),
                Command::Lock,
                Command::Unlock
            )
            .starting_with(Command::Lock),
            Self::UnmountOther(mount_point) => advice!(
                "{} makes way for the pool. Or choose another mount_point.",
                Command::stock_on("umount", mount_point)
            )
            .runnable(),
            Self::CloseOtherMapper(mapper) => advice!(
                "{}, then try again.",
                Command::stock_on("cryptsetup close", mapper)
            )
            .runnable(),
            Self::UnmountNested => advice!("unmount it, then {}.", Command::Lock),
            Self::EndProcesses => advice!("end those processes, then {}.", Command::Lock),
            Self::FindOtherHolder => {
                advice!(
                    "look for an NFS export, a loop device, a swap file or a lazy unmount; then \
                     {}.",
                    Command::Lock
                )
            }
        }
    }
}

fn make_whole_or_go_degraded(absent: &AbsentDisk, opener: Opener) -> Advice {
    let degraded = opener.degraded();
    match (absent, opener) {
        (AbsentDisk::DamagedHeader(name), _) => {
            advice!(
                "restore its header: {}. {} goes on without it.",
                Command::HeaderRestore(name.into()),
                degraded
            )
        }
        (AbsentDisk::Duplicate, _) => advice!("unplug the copy, then {}.", opener.command()),
        // No other change can start before the unfinished one has ended.
        (_, Opener::Recover | Opener::Abandon) => {
            advice!("check its cables, or go on without it: {}.", degraded)
        }
        (AbsentDisk::Stale(name), Opener::Unlock) => advice!(
            "{} makes it current again. {} goes on without it.",
            Command::Rejoin(name.into()),
            degraded
        )
        .runnable(),
        (AbsentDisk::ForeignHeader(name), Opener::Unlock) => advice!(
            "attach the right disk. If {name} was formatted anew: {}, then {}.",
            degraded,
            Command::Replace(name.into())
        ),
        (AbsentDisk::Missing(name), Opener::Unlock) => {
            advice!(
                "check its cables. If it is dead: {}, then {}.",
                degraded,
                Command::Replace(name.into())
            )
        }
        (AbsentDisk::Unlisted, Opener::Unlock) => {
            advice!(
                "attach it and run {}. If it is dead: {}.",
                Command::Discover,
                degraded
            )
        }
    }
}
