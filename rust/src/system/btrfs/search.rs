//! Reading the items of btrfs' trees through the kernel. This can read from the disks.

use std::mem::offset_of;
use std::ops::RangeInclusive;

use anyhow::{Context, Result};
use linux_raw_sys::btrfs::{btrfs_ioctl_search_header, btrfs_ioctl_search_key};
use linux_raw_sys::ioctl::BTRFS_IOC_TREE_SEARCH_V2;
use nix::errno::Errno;

use super::Filesystem;
use super::ioctl::ask;
use crate::system::binary::field;

/// An item's object, type and offset. Trees are sorted by it.
pub(super) type Key = (u64, u32, u64);

/// Room for the largest item that a tree can hold.
const BUFFER_BYTES: usize = 65 << 10;

#[repr(C)]
struct Search {
    key: btrfs_ioctl_search_key,
    buffer_bytes: u64,
    buffer: [u8; BUFFER_BYTES],
}

impl Filesystem {
    /// Shows `visit` each item in the range, in order. A tree that has been deleted has none.
    pub(super) fn search(
        &self,
        tree: u64,
        keys: RangeInclusive<Key>,
        visit: impl FnMut(Key, &[u8]) -> Result<()>,
    ) -> Result<()> {
        self.search_since(tree, keys, 0, visit)
    }

    /// As [`Self::search`], in the blocks that were written in this transaction or later.
    pub(super) fn search_since(
        &self,
        tree: u64,
        keys: RangeInclusive<Key>,
        transaction: u64,
        mut visit: impl FnMut(Key, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let (mut from, to) = keys.into_inner();
        while from <= to {
            let prepare = |search: &mut Search| {
                let key = &mut search.key;
                (key.min_objectid, key.min_type, key.min_offset) = from;
                (key.max_objectid, key.max_type, key.max_offset) = to;
                (key.tree_id, key.max_transid, key.nr_items) = (tree, u64::MAX, u32::MAX);
                key.min_transid = transaction;
                search.buffer_bytes = BUFFER_BYTES as u64;
            };
            // SAFETY: this is btrfs_ioctl_search_args_v2 with as large a buffer as it announces.
            let found = match unsafe { ask(&self.directory, BTRFS_IOC_TREE_SEARCH_V2, prepare) } {
                Err(Errno::ENOENT) => break,
                found => found.with_context(|| format!("cannot read btrfs' tree {tree}"))?,
            };
            if found.key.nr_items == 0 {
                break;
            }
            let mut rest = found.buffer.as_slice();
            for _ in 0..found.key.nr_items {
                let (key, item) =
                    next_item(&mut rest).context("cannot understand btrfs' answer")?;
                visit(key, item)?;
                from = key_after(key);
            }
        }
        Ok(())
    }
}

fn key_after((object, kind, offset): Key) -> Key {
    match offset.checked_add(1) {
        Some(next) => (object, kind, next),
        None if kind < u8::MAX.into() => (object, kind + 1, 0),
        None => (object.saturating_add(1), 0, 0),
    }
}

/// Takes one search result off the front.
fn next_item<'a>(rest: &mut &'a [u8]) -> Option<(Key, &'a [u8])> {
    type Header = btrfs_ioctl_search_header;
    let header = rest.split_off(..size_of::<Header>())?;
    let key = (
        u64::from_ne_bytes(field(header, offset_of!(Header, objectid))?),
        u32::from_ne_bytes(field(header, offset_of!(Header, type_))?),
        u64::from_ne_bytes(field(header, offset_of!(Header, offset))?),
    );
    let length = u32::from_ne_bytes(field(header, offset_of!(Header, len))?);
    Some((key, rest.split_off(..length as usize)?))
}

/// A 64-bit number in an item.
pub(super) fn number_at(item: &[u8], offset: usize) -> Result<u64> {
    field(item, offset)
        .map(u64::from_le_bytes)
        .context("an item of btrfs is too short")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn an_item_is_read_whole_or_not_at_all(key: Key, item: [u8; 20], kept in 0..104usize) {
            let header = [&[0; 8][..], &key.0.to_ne_bytes(), &key.2.to_ne_bytes(), &key.1.to_ne_bytes()];
            let result = [&header.concat()[..], &20u32.to_ne_bytes(), &item].concat();
            prop_assert_eq!(next_item(&mut &result[..kept.min(52)]), (kept >= 52).then_some((key, &item[..])));
        }
    }
}
