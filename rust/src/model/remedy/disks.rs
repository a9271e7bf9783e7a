//! What to do about one disk: bring it back, make it current, or replace it.

use std::path::PathBuf;

use super::advice::{Advice, advice};
use super::command::{Command, DiskArgument};
use crate::model::{Devid, DiskName};

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum DiskRemedy {
    Rejoin {
        disk: DiskArgument,
        unlock_first: bool,
    },
    /// It is away from a locked pool that has not gone on without it.
    ReconnectAndUnlock(DiskArgument),
    /// It is away from a locked pool that has a spare. Only a mount tells whether that is large enough.
    ReconnectOrAskAboutSpare {
        disk: DiskArgument,
        spare: DiskName,
    },
    ReconnectAndRejoin {
        disk: DiskArgument,
        unlock_first: bool,
    },
    /// btrfs misses it, and pool.json cannot say which disk it was.
    ReconnectUnidentified(Devid),
    /// As `ReconnectUnidentified`, where pool.json may be unusable, so that no change can start.
    ReconnectAndIdentify,
    /// The pool cannot be mounted without it, so there is nothing to rebuild it from.
    ReconnectIndispensable {
        is_only_disk: bool,
        survives_several: bool,
        lock_first: bool,
    },
    /// Too few disks are current for a stale one to be rebuilt.
    AskWhichCanBeKept {
        lock_first: bool,
    },
    ChooseDivergedDisk {
        disks: Vec<DiskArgument>,
        lock_first: bool,
    },
    /// It was written to apart from the mounted disks, of which `serving` is one.
    GiveUpItsChanges {
        disk: DiskArgument,
        serving: DiskArgument,
    },
    /// A rejoin found files that only the stale disk may hold, and that readmitting it cannot repair.
    SalvageStaleCopy(DiskArgument),
    RestoreHeader(DiskName),
    RestoreHeaderOrReplace {
        name: DiskName,
        unlock_first: bool,
    },
    UnplugCopy,
    /// It does not answer. btrfs writes to every disk, so not even a replace of it could start.
    ReviveOrUnplug {
        disk: DiskArgument,
        can_be_spared: bool,
    },
    /// It was pulled, and btrfs has not noticed.
    ReplaceOrRemount(DiskArgument),
    ReplaceOrRemoveMissing(DiskArgument),
    ReplaceOrGoOnWithOne {
        disk: DiskArgument,
        mount_point: PathBuf,
    },
    /// It has errors, and would be left with the data of a disk that is to be removed.
    ReplaceOrProveSound {
        disk: DiskArgument,
        mount_point: PathBuf,
    },
    /// An unencrypted disk was in the pool when that was last mounted.
    MountToRemoveUnencrypted,
    /// It was added with stock btrfs, without LUKS.
    RemoveUnencrypted {
        devid: Devid,
        mount_point: PathBuf,
    },
    /// It is out of a locked pool, perhaps on purpose.
    ReconnectOrAck(DiskArgument),
    ReplaceOnlyDisk(DiskArgument),
    ReplaceFailing(DiskArgument),
    /// It failed its last SMART assessment, and would be left with another disk's data.
    ReplaceOrReassess(DiskArgument),
    ScrubWorn(DiskArgument),

    LookAtSmart(DiskArgument),
    LookAtSmartOfNonMember(String),
    LookAtSmartdLog,
    /// The new disk is too small to replace `old`.
    ChooseLarger {
        old: DiskArgument,
        is_old_present: bool,
    },
    ChooseAnotherOrRejoin(DiskArgument),
}

impl DiskRemedy {
    pub(super) fn advice(&self) -> Advice {
        let replace = |disk: &DiskArgument| Command::Replace(disk.clone());
        let rejoin = |disk: &DiskArgument| Command::Rejoin(disk.clone());
        let unlock = |is_needed: &bool| Advice::first_if(*is_needed, Command::UnlockDegraded);
        let lock = |is_needed: &bool| Advice::first_if(*is_needed, Command::Lock);
        match self {
            Self::Rejoin { disk, unlock_first } => {
                advice!("{}{} makes it current.", unlock(unlock_first), rejoin(disk)).runnable()
            }
            Self::ReconnectAndUnlock(disk) => advice!(
                "reconnect {disk} and run {}. If it is dead: {}{}.",
                Command::Unlock,
                unlock(&true),
                replace(disk)
            ),
            Self::ReconnectOrAskAboutSpare { disk, spare } => advice!(
                "reconnect {disk} and run {}. If it is dead: {}{} says whether the spare {spare} \
                 can take its place.",
                Command::Unlock,
                unlock(&true),
                Command::Status
            ),
            Self::ReconnectOrAck(disk) => advice!(
                "check the cable and the power of {disk}; {} says how to go on without it. If it \
                 is switched off on purpose, {} keeps braid quiet until it has been back.",
                Command::Status,
                Command::Ack
            ),
            Self::ReconnectAndRejoin { disk, unlock_first } => advice!(
                "reconnect {disk} and run {}{}. If it is dead: {}{}.",
                unlock(unlock_first),
                rejoin(disk),
                unlock(unlock_first),
                replace(disk)
            ),
            Self::ReconnectUnidentified(devid) => advice!(
                "reconnect it and run {}. If it is dead: {}.",
                Command::DiscoverWrite,
                replace(&DiskArgument::MissingId(*devid))
            ),
            Self::ReconnectAndIdentify => advice!(
                "reconnect it if you can. {} finds out which disk it is, and then {} says how to \
                 go on.",
                Command::DiscoverWrite,
                Command::Status
            ),
            Self::ReconnectIndispensable {
                is_only_disk,
                survives_several,
                lock_first,
            } => {
                let lacking = if *is_only_disk {
                    "its only disk"
                } else if *survives_several {
                    "so many disks"
                } else {
                    "more than one disk"
                };
                let lock = if *lock_first {
                    advice!("{} and ", Command::Lock)
                } else {
                    advice!("")
                };
                advice!(
                    "check the cables and the power: the pool cannot do without {lacking}. Then \
                     {}{}.",
                    lock,
                    Command::Unlock
                )
            }
            Self::AskWhichCanBeKept { lock_first } => advice!(
                "the current disks are too few: {}{} says which disk can be kept, and changes \
                 nothing.",
                lock(lock_first),
                Command::Unlock
            ),
            Self::ChooseDivergedDisk { disks, lock_first } => advice!(
                "{}{} keeps that disk's files and gives up the other's.",
                lock(lock_first),
                Advice::any_of(disks.iter().cloned().map(Command::UnlockKeeping))
            ),
            Self::GiveUpItsChanges { disk, serving } => advice!(
                "{}; read it with {}; {} again, and {} gives up its changes.",
                Command::Lock,
                Command::UnlockReadOnlyKeeping(disk.clone()),
                Command::Lock,
                Command::UnlockKeeping(serving.clone())
            ),
            Self::SalvageStaleCopy(disk) => advice!(
                "salvage what you need: {}, then {} reads the copy on {disk}. Then {} and {}.",
                Command::Lock,
                Command::UnlockReadOnlyKeeping(disk.clone()),
                Command::Lock,
                Command::RejoinAcceptingDamage(disk.clone())
            ),
            Self::RestoreHeader(name) => {
                advice!(
                    "if this is still the same disk, {}.",
                    Command::HeaderRestore(name.into())
                )
            }
            Self::RestoreHeaderOrReplace { name, unlock_first } => advice!(
                "if this is still the same disk, {}; else {}{}.",
                Command::HeaderRestore(name.into()),
                unlock(unlock_first),
                replace(&name.into())
            ),
            Self::UnplugCopy => advice!(
                "unplug the copy; {} shows both.",
                Command::stock("lsblk -o NAME,SERIAL,UUID")
            ),
            Self::ReviveOrUnplug {
                disk,
                can_be_spared: true,
            } => advice!(
                "a disk can take half a minute to spin up. If {disk} stays silent, unplug it: the \
                 pool then goes on without it, and {} says what comes next.",
                Command::Status
            ),
            Self::ReviveOrUnplug {
                disk,
                can_be_spared: false,
            } => advice!(
                "a disk can take half a minute to spin up. If {disk} stays silent, switch the \
                 machine off and check its cables and power: the pool cannot do without it."
            ),
            Self::ReplaceOrRemount(disk) => advice!(
                "{}, or {} once it is back. Or {}, then {} lets btrfs notice.",
                replace(disk),
                rejoin(disk),
                Command::Lock,
                Command::UnlockDegraded
            ),
            Self::ReplaceOrRemoveMissing(disk) => {
                advice!("{}, or {}.", replace(disk), Command::RemoveMissing)
            }
            Self::ReplaceOrGoOnWithOne { disk, mount_point } => advice!(
                "with a new disk: {}. To go on with one disk and no redundancy: {}, then {}.",
                replace(disk),
                Command::stock_on(
                    "btrfs balance start -f -dconvert=single -mconvert=dup",
                    mount_point
                ),
                Command::RemoveMissing
            ),
            Self::ReplaceOrProveSound { disk, mount_point } => advice!(
                "{} comes first. If the errors are old, run {}, and once that has found none, {}.",
                replace(disk),
                Command::ScrubStart,
                Command::stock_on("btrfs device stats --reset", mount_point)
            ),
            Self::MountToRemoveUnencrypted => advice!(
                "with the pool mounted, {} says how to get it out. braid takes it for missing, \
                 so a locked pool needs {}.",
                Command::Status,
                Command::UnlockDegraded
            ),
            Self::RemoveUnencrypted { devid, mount_point } => advice!(
                "{} moves the data off it. What was written to it stays readable, so overwrite \
                 it afterwards.",
                Command::stock_on(&format!("btrfs device remove {devid}"), mount_point)
            )
            .runnable(),
            Self::ReplaceOnlyDisk(disk) => {
                advice!("{} moves the pool to another disk.", replace(disk))
            }
            Self::ReplaceFailing(disk) => advice!(
                "{} moves its data while it can still be read.",
                replace(disk)
            ),
            Self::ReplaceOrReassess(disk) => advice!(
                "{} comes first, unless {} shows that it passes again.",
                replace(disk),
                Command::StatusSmart
            ),
            Self::ScrubWorn(disk) => advice!(
                "{} checks its data. If the numbers rise: {}.",
                Command::ScrubStart,
                replace(disk)
            )
            .runnable(),

            Self::LookAtSmart(disk) => {
                advice!(
                    "look at {}. If the disk is failing, run {}.",
                    Command::StatusSmart,
                    replace(disk)
                )
            }
            Self::LookAtSmartOfNonMember(device) => advice!(
                "it is not in the pool. Look at {}, and copy what it holds.",
                Command::stock_on("smartctl -a", device)
            ),
            Self::LookAtSmartdLog => {
                advice!(
                    "look at {} and {}.",
                    Command::StatusSmart,
                    Command::stock("journalctl -t smartd")
                )
            }
            Self::ChooseLarger {
                old,
                is_old_present,
            } => {
                let remove = if *is_old_present {
                    Command::Remove(old.clone())
                } else {
                    Command::RemoveMissing
                };
                advice!(
                    "choose a larger disk, or {} with this one and then {}.",
                    Command::Add,
                    remove
                )
            }
            Self::ChooseAnotherOrRejoin(disk) => {
                advice!(
                    "choose another disk. If it is stale, {} makes it current.",
                    rejoin(disk)
                )
            }
        }
    }
}
