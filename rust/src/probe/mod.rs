//! Gathers [`Facts`]. A probe that fails is an error or a named fault, never "blank" or "unmounted".

mod pool;

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};
use jiff::Timestamp;

pub use pool::{mounted, progress};

use crate::model::{Disk, Facts, Mapper, Membership, NewDisk};
use crate::state::backups;
use crate::system::{block, btrfs, luks};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// Only what the kernel and udev have in memory: no process is started and no disk is woken.
    Quiet,
    /// Also each disk's LUKS header, its backup, and the superblock of each mapper that btrfs does not hold.
    Headers,
}

pub fn facts(mount_point: &Path, membership: Membership, depth: Depth) -> Result<Facts> {
    let mut disks = block::disks()?;
    let (mounted, mut mappers) = mounted(mount_point, &membership)?;
    let mut backups = BTreeMap::new();
    if depth == Depth::Headers {
        disks.iter_mut().for_each(read_header);
        read_superblocks(&mut mappers, &membership)?;
        backups = backups::sequences();
    }
    let now = Timestamp::from_second(Timestamp::now().as_second())?;
    Ok(Facts {
        now,
        mount_point: mount_point.into(),
        membership,
        disks,
        mappers,
        mounted,
        surveys: BTreeMap::new(),
        backups,
    })
}

pub fn read_header(disk: &mut Disk) {
    disk.content = luks::content(&disk.path);
}

fn read_superblocks(mappers: &mut [Mapper], membership: &Membership) -> Result<()> {
    let held: Vec<_> =
        btrfs::mounted().into_iter().flat_map(|fsid| btrfs::open_devices(fsid).unwrap_or_default()).collect();
    let ours = |mapper: &Mapper| membership.disks.contains_key(&mapper.uuid) || mapper.disk_name().is_some();
    for mapper in mappers.iter_mut().filter(|mapper| ours(mapper) && mapper.is_live() && !held.contains(&mapper.node)) {
        // A member that cannot be read is as good as missing, which must not keep the others from mounting.
        match btrfs::superblock(&Path::new("/dev").join(&mapper.node)) {
            Err(_) if membership.disks.contains_key(&mapper.uuid) => {}
            read => mapper.superblock = read.with_context(|| format!("cannot read {}", mapper.path().display()))?,
        }
    }
    Ok(())
}

/// Adds a close look at each of `new` that is attached and still has to be formatted.
pub fn survey(facts: &mut Facts, new: &[NewDisk]) -> Result<()> {
    for new in new
        .iter()
        .filter(|new| facts.header(new.uuid).is_none_or(|header| header.key_slots.is_empty()))
        .collect::<Vec<_>>()
    {
        for disk in facts.disks.iter().filter(|disk| new.resembles(disk)) {
            facts.surveys.insert(disk.path.clone(), block::survey(&disk.path)?);
        }
    }
    Ok(())
}
