//! Which devices each chunk lies on, from the chunk tree. This can read from the disks.

use std::mem::offset_of;

use anyhow::{Context, Result};
use linux_raw_sys::btrfs::{
    BTRFS_CHUNK_ITEM_KEY, BTRFS_CHUNK_TREE_OBJECTID, BTRFS_FIRST_CHUNK_TREE_OBJECTID, btrfs_chunk,
    btrfs_ioctl_search_args, btrfs_ioctl_search_header, btrfs_stripe,
};
use linux_raw_sys::ioctl::BTRFS_IOC_TREE_SEARCH;

use super::Filesystem;
use super::ioctl::ask;
use crate::model::{ChunkPlacement, Devid};
use crate::system::binary::field;

impl Filesystem {
    pub fn layout(&self) -> Result<Vec<ChunkPlacement>> {
        let (mut layout, mut from) = (Vec::new(), 0);
        loop {
            let prepare = |search: &mut btrfs_ioctl_search_args| {
                let key = &mut search.key;
                key.tree_id = BTRFS_CHUNK_TREE_OBJECTID.into();
                key.min_objectid = BTRFS_FIRST_CHUNK_TREE_OBJECTID.into();
                key.max_objectid = key.min_objectid;
                (key.min_type, key.max_type) = (BTRFS_CHUNK_ITEM_KEY, BTRFS_CHUNK_ITEM_KEY);
                (
                    key.min_offset,
                    key.max_offset,
                    key.max_transid,
                    key.nr_items,
                ) = (from, u64::MAX, u64::MAX, u32::MAX);
            };
            // SAFETY: the structure belongs to the request.
            let found = unsafe { ask(&self.directory, BTRFS_IOC_TREE_SEARCH, prepare) };
            let found = found.context("cannot read the chunk tree")?;
            if found.key.nr_items == 0 {
                return Ok(layout);
            }
            let buffer = found.buf.map(|byte| u8::from_ne_bytes(byte.to_ne_bytes()));
            let mut rest = buffer.as_slice();
            for _ in 0..found.key.nr_items {
                let (start, stripe) =
                    next_chunk(&mut rest).context("cannot understand the chunk tree")?;
                from = start.saturating_add(1);
                layout.push(stripe);
            }
        }
    }
}

/// Takes one search result off the front: the chunk's logical address, and the chunk.
fn next_chunk(rest: &mut &[u8]) -> Option<(u64, ChunkPlacement)> {
    let header = rest.split_off(..size_of::<btrfs_ioctl_search_header>())?;
    let start = u64::from_ne_bytes(field(
        header,
        offset_of!(btrfs_ioctl_search_header, offset),
    )?);
    let item = rest.split_off(
        ..u32::from_ne_bytes(field(header, offset_of!(btrfs_ioctl_search_header, len))?) as usize,
    )?;
    let stripes = item
        .get(offset_of!(btrfs_chunk, stripe)..)?
        .chunks_exact(size_of::<btrfs_stripe>());
    let devids = stripes
        .map(|stripe| field(stripe, 0).map(u64::from_le_bytes).map(Devid))
        .collect::<Option<_>>()?;
    Some((
        start,
        ChunkPlacement {
            length: u64::from_le_bytes(field(item, 0)?),
            devids,
        },
    ))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn a_chunk_is_read_whole_or_not_at_all(start: u64, length: u64, devids: [u64; 2], kept in 0..288usize) {
            // A search header of 32 bytes, the chunk's 48, and 32 for each stripe.
            let mut result = [0; 144];
            result[16..24].copy_from_slice(&start.to_ne_bytes());
            result[28..32].copy_from_slice(&112u32.to_ne_bytes());
            for (offset, number) in [(32, length), (80, devids[0]), (112, devids[1])] {
                result[offset..offset + 8].copy_from_slice(&number.to_le_bytes());
            }
            let expected = (start, ChunkPlacement { length, devids: devids.map(Devid).into() });
            prop_assert_eq!(next_chunk(&mut &result[..kept.min(144)]), (kept >= 144).then_some(expected));
        }
    }
}
