//! Steps that open, close and disconnect mappers, or write through one that no mounted filesystem holds.

use std::fmt;
use std::slice::from_ref;

use super::rules::Attempts::{Once, Several};
use super::rules::Recheck::{Nothing, SameDiskBehind};
use super::rules::Risk::{Destructive, Long, Safe};
use super::rules::{AttachedDisk, KeyUse, OnFailure, Rules, Target};
use crate::model::text::list;
use crate::model::{Absence, CommandLine, DiskName, LuksUuid, Mapper, Redundancy};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Opening {
    pub disk: AttachedDisk,
    pub mapper: String,
    pub read_only: bool,
    /// Bytes of memory that deriving its key can take.
    pub kdf_memory: u64,
}

impl Opening {
    pub fn command(&self) -> CommandLine {
        let untouched = ["--readonly", "--disable-locks"]
            .into_iter()
            .filter(|_| self.read_only);
        CommandLine::new("cryptsetup open --type=luks2 --key-file=-")
            .args(["--perf-no_read_workqueue", "--perf-no_write_workqueue"])
            .args(untouched)
            .arg(&self.disk.path)
            .arg(&self.mapper)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, strum::IntoStaticStr)]
pub enum MapperStep {
    Open(Vec<Opening>),
    OpenSpare(Opening),
    Close(String),
    Rename {
        from: String,
        to: String,
        /// btrfs has it open, and has to learn its new path.
        is_device: bool,
    },
    MakeFilesystem(Vec<String>, Redundancy),
    /// Erases what an interrupted add or replace left on a mapper that the pool does not hold.
    ClearTarget(String),
    /// Cuts a mapper that the pool uses off from its disk, as pulling the disk would.
    Disconnect(String),
    /// With the pool unmounted: shows that a stale disk is an earlier state of it, and gives that disk
    /// the data without checksums that has changed since. If it cannot, the short way is given up.
    CopyMissed(Returning),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Returning {
    pub name: DiskName,
    pub uuid: LuksUuid,
    pub absence: Absence,
    /// Its own mapper first, then those of the current disks.
    pub mappers: Vec<String>,
}

impl MapperStep {
    pub fn rules(&self) -> Rules<'_> {
        let on = |mapper: &String| Target::Mapper(mapper.clone());
        match self {
            Self::Open(openings) => {
                let disks =
                    Target::Disks(openings.iter().map(|opening| opening.disk.uuid).collect());
                Rules::new(disks, Safe, Nothing, Several).needing(KeyUse::AnyKey)
            }
            Self::OpenSpare(opening) => {
                Rules::new(Target::Disks(vec![opening.disk.uuid]), Safe, Nothing, Once)
                    .needing(KeyUse::AnyKey)
                    .on_failure(OnFailure::GoOn)
            }
            Self::CopyMissed(returning) => Rules::new(
                Target::Disks(vec![returning.uuid]),
                Long,
                SameDiskBehind(&returning.mappers),
                Once,
            ),
            Self::Close(mapper) => Rules::new(on(mapper), Safe, Nothing, Several).per_disk(),
            Self::Rename { from, .. } => Rules::new(on(from), Safe, Nothing, Several),
            Self::MakeFilesystem(mappers, _) => {
                Rules::new(Target::Pool, Destructive, SameDiskBehind(mappers), Once)
            }
            Self::ClearTarget(mapper) | Self::Disconnect(mapper) => Rules::new(
                on(mapper),
                Destructive,
                SameDiskBehind(from_ref(mapper)),
                Several,
            ),
        }
    }

    pub fn commands(&self) -> Vec<CommandLine> {
        match self {
            Self::Open(openings) => openings.iter().map(Opening::command).collect(),
            Self::Close(mapper) => vec![
                Self::forget_command(from_ref(mapper)),
                Self::close_command(mapper),
            ],
            Self::CopyMissed(_) => Vec::new(),
            Self::OpenSpare(opening) => vec![opening.command()],
            Self::Rename {
                from,
                to,
                is_device,
            } => {
                let scan = is_device
                    .then(|| CommandLine::new("btrfs device scan").arg(Mapper::path_of(to)));
                Vec::from_iter(
                    std::iter::once(CommandLine::new("dmsetup rename").args([from, to]))
                        .chain(scan),
                )
            }
            Self::MakeFilesystem(mappers, copies) => {
                let [data, metadata] = &copies.profile_arguments();
                let mkfs = CommandLine::new("mkfs.btrfs --force").args([
                    "-d",
                    data,
                    "-m",
                    metadata,
                    "-O",
                    "block-group-tree",
                ]);
                vec![mkfs.args(mappers.iter().map(|mapper| Mapper::path_of(mapper)))]
            }
            Self::Disconnect(mapper) => {
                vec![CommandLine::new("dmsetup wipe_table --force --nolockfs").arg(mapper)]
            }
            Self::ClearTarget(mapper) => {
                vec![CommandLine::new("wipefs --all").arg(Mapper::path_of(mapper))]
            }
        }
    }

    /// Makes the kernel forget that it saw btrfs on these mappers. Without a path it would forget the
    /// whole host's.
    pub fn forget_command(mappers: &[String]) -> CommandLine {
        let paths = mappers.iter().map(|mapper| Mapper::path_of(mapper));
        CommandLine::new("btrfs device scan --forget").args(paths)
    }

    /// `cryptsetup close` reads the header too, and without `--disable-locks` it would repair a
    /// damaged copy, which is a write.
    pub fn close_command(mapper: &str) -> CommandLine {
        CommandLine::new("cryptsetup close").args([mapper, "--disable-locks"])
    }
}

impl fmt::Display for MapperStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Open(openings) => write!(
                f,
                "open {}",
                list(openings.iter().map(|opening| &opening.disk.name))
            ),
            Self::Close(mapper) => write!(f, "close {}", Mapper::owners_name(mapper)),
            Self::CopyMissed(returning) => write!(
                f,
                "copy to {} what it has missed of the files without checksums",
                returning.name
            ),
            Self::OpenSpare(opening) => write!(f, "open the spare {}", opening.disk.name),
            Self::Rename { from, to, .. } => write!(
                f,
                "make {} appear as {}",
                Mapper::owners_name(from),
                Mapper::path_of(to).display()
            ),
            Self::MakeFilesystem(..) => f.write_str("make the pool's filesystem"),
            Self::Disconnect(mapper) => {
                write!(f, "take {} out of use", Mapper::owners_name(mapper))
            }
            Self::ClearTarget(mapper) => write!(
                f,
                "erase the unfinished copy on {}",
                Mapper::owners_name(mapper)
            ),
        }
    }
}
