//! The steps that plans are made of, and what each is called.

use std::fmt;
use std::path::PathBuf;

use crate::model::text::list;
use crate::model::{Devid, DiskName, ExclusiveOp, LuksUuid, Membership, Milestone, NewDisk, Pool, Record};

/// A disk, and where it is plugged in right now.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    pub name: DiskName,
    pub uuid: LuksUuid,
    pub path: PathBuf,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Opening {
    pub disk: Place,
    pub mapper: String,
    pub read_only: bool,
    /// Bytes of memory that deriving its key can take.
    pub kdf_memory: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Mounting {
    pub mappers: Vec<String>,
    /// The target of an interrupted replace. btrfs needs it if that replace goes on, and refuses it otherwise.
    pub replace_target: Option<String>,
    /// A replace may have begun, and its target is not here. If it has, btrfs mounts only degraded.
    pub may_lack_target: bool,
    pub degraded: bool,
    pub read_only: bool,
    /// More disks are gone than RAID1 survives, so parts of the metadata are too.
    pub salvage: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    Wipe {
        new: NewDisk,
        path: PathBuf,
    },
    Format {
        new: NewDisk,
        path: PathBuf,
        args: Vec<String>,
    },
    Enroll {
        disk: Place,
        key_file: PathBuf,
    },
    Record {
        disk: Place,
        /// The numbers of braid's tokens in that header.
        replaces: Vec<u8>,
        record: Record,
    },
    BackUp(Place),
    SaveMembers(Membership),
    /// Drops what was acknowledged for the devids of these disks and for these devids.
    ForgetAcks {
        disks: Vec<LuksUuid>,
        devids: Vec<Devid>,
    },
    ForgetAllAcks,
    Note(Milestone),
    /// What was reached no longer holds.
    Retract(Milestone),
    Open(Vec<Opening>),
    Close(String),
    Rename {
        from: String,
        to: String,
    },
    MakeFilesystem(Vec<String>),
    Mount(Mounting),
    Unmount(PathBuf),
    /// Erases what an interrupted add or replace left on a mapper that the pool does not hold.
    ClearTarget(String),
    /// Overwrites a stale superblock from outside the encryption, so that the kernel never gets to scan it.
    DiscardStale {
        disk: Place,
        data_offset: u64,
    },
    AddDevice(String),
    RemoveDevice(Devid),
    Replace {
        devid: Devid,
        mapper: String,
    },
    Grow(Devid),
    /// Gives a second copy to the chunks that lack one, and touches no others.
    Mirror,
    Unmirror,
    Spread,
    Await(ExclusiveOp),
    Cancel(ExclusiveOp),
    PauseBalance,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Risk {
    Safe,
    Long,
    Destructive,
}

impl fmt::Display for Risk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Safe => "[safe]",
            Self::Long => "[long]",
            Self::Destructive => "[destructive]",
        })
    }
}

impl Step {
    pub fn risk(&self) -> Risk {
        match self {
            Self::Wipe { .. }
            | Self::Format { .. }
            | Self::MakeFilesystem(_)
            | Self::ClearTarget(_)
            | Self::DiscardStale { .. } => Risk::Destructive,
            Self::RemoveDevice(_)
            | Self::Replace { .. }
            | Self::Mirror
            | Self::Unmirror
            | Self::Spread
            | Self::Await(_) => Risk::Long,
            _ => Risk::Safe,
        }
    }

    /// What the journal has to remember once this step is done.
    pub fn milestone(&self) -> Option<Milestone> {
        match self {
            Self::Note(milestone) => Some(*milestone),
            Self::ForgetAcks { .. } | Self::ForgetAllAcks => Some(Milestone::AcksForgotten),
            Self::DiscardStale { .. } => Some(Milestone::StaleCopyDiscarded),
            Self::Spread => Some(Milestone::Spread),
            _ => None,
        }
    }

    /// It writes to the state directory alone, so its failure need not keep the pool locked.
    pub fn is_bookkeeping(&self) -> bool {
        matches!(self, Self::BackUp(_) | Self::SaveMembers(_))
    }

    /// How often one command may take it. A step that is still owed after that does not work, or was cancelled.
    pub fn attempts(&self) -> u8 {
        match self {
            Self::Format { .. } | Self::MakeFilesystem(_) | Self::RemoveDevice(_) | Self::Replace { .. } => 1,
            _ => 5,
        }
    }

    /// About how much a long step has to move, each byte counted once.
    pub fn bytes_to_move(&self, pool: &Pool) -> u64 {
        let lying = |mirrored| pool.chunks.iter().filter(move |chunks| chunks.profile.survives_a_disk() == mirrored);
        match self {
            Self::Mirror => lying(false).map(|chunks| chunks.used).sum(),
            Self::Unmirror => lying(true).map(|chunks| chunks.used).sum(),
            Self::Replace { devid, .. } | Self::RemoveDevice(devid) => {
                let all = pool.chunks.iter().map(|chunks| chunks.allocated).sum::<u64>().max(1);
                let there = pool.device(*devid).map_or(all, |device| device.allocated.min(all));
                (u128::from(pool.used()) * u128::from(there) / u128::from(all)) as u64
            }
            _ => pool.used(),
        }
    }

    pub fn needs_key(&self) -> bool {
        self.needs_passphrase() || matches!(self, Self::Open(_))
    }

    pub fn needs_passphrase(&self) -> bool {
        matches!(self, Self::Format { .. } | Self::Enroll { .. })
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Wipe { new, .. } => write!(f, "erase the signatures on {}", new.name),
            Self::Format { new, .. } => write!(f, "encrypt {} with LUKS2", new.name),
            Self::Enroll { disk, .. } => write!(f, "put the key file into slot 1 of {}", disk.name),
            Self::Record { disk, record, .. } => {
                let absent = record.absent.keys().filter_map(|uuid| record.members.get(uuid));
                match list(absent).as_str() {
                    "" => write!(f, "record the members on {}", disk.name),
                    absent => write!(f, "record on {} that it goes on without {absent}", disk.name),
                }
            }
            Self::BackUp(disk) => write!(f, "back up the LUKS header of {}", disk.name),
            Self::SaveMembers(_) => f.write_str("write pool.json"),
            Self::ForgetAcks { .. } | Self::ForgetAllAcks => {
                f.write_str("forget what was acknowledged for earlier disks")
            }
            Self::Note(_) => f.write_str("note the progress in the journal"),
            Self::Retract(_) => f.write_str("note in the journal that the rebuild has to start again"),
            Self::Open(openings) => write!(f, "open {}", list(openings.iter().map(|opening| &opening.disk.name))),
            Self::Close(mapper) => write!(f, "close {mapper}"),
            Self::Rename { from, to } => write!(f, "rename {from} to {to}"),
            Self::MakeFilesystem(_) => f.write_str("make the btrfs filesystem"),
            Self::Mount(Mounting { read_only: true, .. }) => f.write_str("mount the pool read-only"),
            Self::Mount(Mounting { degraded: true, .. }) => f.write_str("mount the pool degraded"),
            Self::Mount(_) => f.write_str("mount the pool"),
            Self::Unmount(target) => write!(f, "unmount {}", crate::model::text::printable(&target.to_string_lossy())),
            Self::ClearTarget(mapper) => write!(f, "erase the unfinished copy on {mapper}"),
            Self::DiscardStale { disk, .. } => write!(f, "give up the stale copy on {}", disk.name),
            Self::AddDevice(mapper) => write!(f, "add {mapper} to the filesystem"),
            Self::RemoveDevice(devid) => write!(f, "move the data off devid {devid} and remove it"),
            Self::Replace { devid, mapper } => write!(f, "rebuild devid {devid} on {mapper}"),
            Self::Grow(devid) => write!(f, "use the whole size of devid {devid}"),
            Self::Mirror => f.write_str("give every chunk two copies"),
            Self::Unmirror => f.write_str("convert to one copy of the data"),
            Self::Spread => f.write_str("spread the data over all disks"),
            Self::Await(operation) => write!(f, "wait for the running {operation}"),
            Self::Cancel(ExclusiveOp::BalancePaused) => f.write_str("cancel the paused balance"),
            Self::Cancel(operation) => write!(f, "cancel the {operation}"),
            Self::PauseBalance => f.write_str("pause the balance"),
        }
    }
}
