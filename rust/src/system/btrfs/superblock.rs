//! The superblock of a device.

use linux_raw_sys::btrfs::BTRFS_FEATURE_INCOMPAT_RAID1C34;
use std::io;
use std::path::Path;

use crate::model::{Devid, Fsid, Superblock};
use crate::system::binary::field;
use crate::system::block;

/// `None` when the device holds no finished btrfs filesystem.
pub fn superblock(device: &Path) -> io::Result<Option<Superblock>> {
    superblock_at(device, Superblock::OFFSET)
}

pub fn superblock_at(device: &Path, offset: u64) -> io::Result<Option<Superblock>> {
    let block = block::read_at(device, offset, Superblock::LENGTH as usize)?;
    Ok(parse(&block))
}

fn parse(block: &[u8]) -> Option<Superblock> {
    let number = |offset| field(block, offset).map(u64::from_le_bytes);
    field(block, 0x40).filter(|magic| magic == b"_BHRfS_M")?;
    Some(Superblock {
        fsid: Fsid(uuid::Uuid::from_bytes(field(block, 0x20)?)),
        generation: number(0x48)?,
        device_count: number(0x88)?,
        has_extra_copies: number(0xbc)? & u64::from(BTRFS_FEATURE_INCOMPAT_RAID1C34) != 0,
        devid: Devid(number(0xc9)?),
    })
}
