//! Steps on the mounted filesystem.

use std::fmt;
use std::path::Path;
use std::slice::from_ref;

use super::rules::Attempts::{Many, Once, Several};
use super::rules::Recheck::{Nothing, SameDiskBehind};
use super::rules::Risk::{Long, Safe};
use super::rules::{KeyUse, OnFailure, Rules, Target};
use crate::model::capacity::GIB;

use crate::model::{
    CommandLine, Copied, Devid, DiskName, EmptiestChunk, ExclusiveOp, LuksUuid, Mapper, Milestone,
    Pool, Redundancy,
};

#[derive(Clone, Debug, PartialEq, Eq, strum::IntoStaticStr)]
pub enum PoolStep {
    AddDevice(String),
    /// With the name of its disk.
    RemoveDevice(Devid, String),
    Replace {
        devid: Devid,
        /// The name of the disk that has had this devid.
        old: String,
        mapper: String,
        /// Another disk is behind, so the data is taken from the old device where it can be.
        prefers_source: bool,
    },
    Grow(Devid, DiskName),
    /// Frees one chunk, by moving its data into the others' gaps.
    Compact {
        chunk: EmptiestChunk,
    },
    /// Gives their copies to the chunks that lack some, and touches no others.
    Mirror(Redundancy),
    /// Takes copies away, as before a disk leaves a pool that has just enough.
    Reduce(Redundancy),
    /// A full balance, which spreads the data over newly added disks.
    Spread,
    /// Waits for an operation that btrfs is already running.
    Await(ExclusiveOp),
    Cancel(ExclusiveOp),
    PauseBalance,
    /// Scrubs the current disks, to show that nothing depends on the copy on `stale`.
    ReadBack {
        stale: DiskName,
        accept_damage: bool,
    },
    /// Shows whether a disk in the pool holds all that it should, and repairs what it can.
    Verify(Verifying),
    /// Records as damaged the NOCOW files of which only a disk that is behind has a copy left. Once
    /// that is copied, nothing would tell them from good ones.
    NameDoubtfulFiles,
    /// Scrubs, on this disk, the metadata and the chunks that have been written to since it left.
    ScrubMissed {
        name: DiskName,
        uuid: LuksUuid,
        copied: Copied,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Verifying {
    pub name: DiskName,
    pub uuid: LuksUuid,
    /// Its NOCOW data may differ from the other disks', and is compared with theirs.
    pub compares_copies: bool,
    /// It may have to be rebuilt next, so the other disks are scrubbed too.
    pub precedes_rebuild: bool,
}

impl PoolStep {
    pub fn rules(&self) -> Rules<'_> {
        match self {
            Self::AddDevice(mapper) => Rules::new(
                Target::Mapper(mapper.clone()),
                Safe,
                SameDiskBehind(from_ref(mapper)),
                Several,
            ),
            Self::RemoveDevice(devid, _) => Rules::new(Target::Device(*devid), Long, Nothing, Once),
            Self::Replace { devid, mapper, .. } => Rules::new(
                Target::Device(*devid),
                Long,
                SameDiskBehind(from_ref(mapper)),
                Once,
            ),
            Self::Grow(devid, _) => Rules::new(Target::Device(*devid), Safe, Nothing, Several),
            Self::Compact { .. } => Rules::new(Target::Pool, Long, Nothing, Many),
            Self::Mirror(_) | Self::Reduce(_) | Self::Await(_) => {
                Rules::new(Target::Pool, Long, Nothing, Several)
            }
            Self::Spread => {
                Rules::new(Target::Pool, Long, Nothing, Several).reaching(Milestone::Spread)
            }
            Self::Cancel(_) | Self::PauseBalance => {
                Rules::new(Target::Pool, Safe, Nothing, Several)
            }
            Self::ReadBack { .. } => {
                Rules::new(Target::Pool, Long, Nothing, Several).on_failure(OnFailure::CallOff)
            }
            // The key is asked for now, while the person is still there.
            Self::Verify(verifying) if verifying.precedes_rebuild => {
                Rules::new(Target::Disks(vec![verifying.uuid]), Long, Nothing, Several)
                    .needing(KeyUse::AnyKey)
            }
            Self::Verify(verifying) => {
                Rules::new(Target::Disks(vec![verifying.uuid]), Long, Nothing, Several)
            }
            Self::ScrubMissed { uuid, .. } => {
                Rules::new(Target::Disks(vec![*uuid]), Long, Nothing, Once)
            }
            Self::NameDoubtfulFiles => Rules::new(Target::Pool, Long, Nothing, Once)
                .reaching(Milestone::DoubtfulFilesNamed),
        }
    }

    /// `None` for a step that braid does by itself.
    pub fn command(&self, mount_point: &Path) -> Option<CommandLine> {
        let btrfs = |words: &str| CommandLine::new("btrfs").args(words.split(' '));
        let command = match self {
            Self::AddDevice(mapper) => btrfs("device add --force").arg(Mapper::path_of(mapper)),
            Self::RemoveDevice(devid, _) => btrfs("device remove").arg(devid.to_string()),
            // `-r` reads from the source only where no other copy exists, which spares a failing
            // disk and works with one that is gone.
            Self::Replace {
                devid,
                mapper,
                prefers_source,
                ..
            } => btrfs("replace start -B")
                .args((!prefers_source).then_some("-r"))
                .arg("-f")
                .arg(devid.to_string())
                .arg(Mapper::path_of(mapper)),
            Self::Grow(devid, _) => btrfs("filesystem resize").arg(format!("{devid}:max")),
            Self::Compact { chunk } => btrfs("balance start").arg(chunk.filter()),
            Self::Mirror(copies) => btrfs(&format!("balance start {}", copies.conversion())),
            Self::Reduce(copies) => btrfs(&format!("balance start -f {}", copies.conversion())),
            Self::Spread => btrfs("balance start --full-balance"),
            Self::Cancel(ExclusiveOp::Balance | ExclusiveOp::BalancePaused) => {
                btrfs("balance cancel")
            }
            Self::Cancel(ExclusiveOp::DeviceReplace) => btrfs("replace cancel"),
            Self::Cancel(ExclusiveOp::DeviceRemove) => btrfs("device remove cancel"),
            Self::PauseBalance => btrfs("balance pause"),
            // These operations end by themselves in a moment.
            Self::Cancel(
                ExclusiveOp::DeviceAdd | ExclusiveOp::Resize | ExclusiveOp::SwapActivate,
            ) => return None,
            Self::Await(_)
            | Self::ReadBack { .. }
            | Self::ScrubMissed { .. }
            | Self::Verify(_)
            | Self::NameDoubtfulFiles => {
                return None;
            }
        };
        Some(command.arg(mount_point))
    }

    /// About how much it has to move or read, each byte counted once.
    pub fn bytes_to_move(&self, pool: &Pool) -> u64 {
        match self {
            Self::Compact { chunk } => pool.used().min(GIB / 100 * u64::from(chunk.below_percent)),
            Self::Mirror(copies) | Self::Reduce(copies) => {
                let converted = pool
                    .chunks
                    .iter()
                    .filter(|chunks| chunks.profile != copies.profile(chunks.kind));
                converted.map(|chunks| chunks.used).sum()
            }
            Self::Replace { devid, .. } | Self::RemoveDevice(devid, _) => {
                let all = pool
                    .chunks
                    .iter()
                    .map(|chunks| chunks.allocated)
                    .sum::<u64>()
                    .max(1);
                let there = pool
                    .device(*devid)
                    .map_or(all, |device| device.allocated.min(all));
                (u128::from(pool.used()) * u128::from(there) / u128::from(all)) as u64
            }
            Self::Spread
            | Self::Await(_)
            | Self::ReadBack { .. }
            | Self::ScrubMissed { .. }
            | Self::Verify(_)
            | Self::NameDoubtfulFiles => pool.used(),
            Self::AddDevice(_) | Self::Grow(..) | Self::Cancel(_) | Self::PauseBalance => 0,
        }
    }
}

impl fmt::Display for PoolStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AddDevice(mapper) => write!(f, "add {} to the pool", Mapper::owners_name(mapper)),
            Self::RemoveDevice(_, name) => {
                write!(f, "move the data off {name}, and take it out of the pool")
            }
            Self::Replace { old, mapper, .. } => match Mapper::owners_name(mapper) {
                same if same == *old => write!(f, "rebuild {old} from the other disks"),
                new => write!(f, "rebuild the data of {old} on {new}"),
            },
            Self::Grow(_, name) => write!(f, "use the whole size of {name}"),
            Self::Compact { .. } => {
                f.write_str("pack the data tighter, to make room for the rebuild")
            }
            Self::Mirror(copies) if copies.data == copies.metadata => {
                write!(f, "give all the data {copies}")
            }
            Self::Reduce(Redundancy::NONE) => f.write_str("convert to one copy of the data"),
            Self::Mirror(copies) | Self::Reduce(copies) => write!(f, "convert to {copies}"),
            Self::Spread => f.write_str("spread the data over all disks"),
            Self::Await(operation) => write!(f, "wait for the running {operation}"),
            Self::Cancel(ExclusiveOp::BalancePaused) => f.write_str("cancel the paused balance"),
            Self::Cancel(operation) => write!(f, "cancel the {operation}"),
            Self::PauseBalance => f.write_str("pause the balance"),
            Self::ReadBack { .. } => f.write_str("read every file back"),
            Self::Verify(verifying) => write!(f, "check the copies on {}", verifying.name),
            Self::ScrubMissed { name, .. } => {
                write!(f, "update on {name} what has changed while it was away")
            }
            Self::NameDoubtfulFiles => {
                f.write_str("look for files without checksums that may be out of date")
            }
        }
    }
}
