//! What a subvolume holds and what has changed in it, from its tree. No file is opened.

use std::mem::offset_of;
use std::path::Path;

use anyhow::{Context, Result};
use linux_raw_sys::btrfs::*;
use nix::errno::Errno;

use super::Filesystem;
use super::search::number_at;
use super::subvolumes::FREE_NUMBERS;

impl Filesystem {
    /// Shows `visit` where each piece of file data begins, and the bytes that it takes. Files that share
    /// data show the same piece. A small file that is kept with its inode has no place.
    pub fn each_data_extent(
        &self,
        subvolume: u64,
        mut visit: impl FnMut(Option<u64>, u64) -> Result<()>,
    ) -> Result<()> {
        type Item = btrfs_file_extent_item;
        const INLINE: u8 = 0;
        let keys = (*FREE_NUMBERS.start(), 0, 0)..=(*FREE_NUMBERS.end(), 0, 0);
        self.search(subvolume, keys, |(_, kind, _), item| {
            match item.get(offset_of!(Item, type_)) {
                _ if kind != BTRFS_EXTENT_DATA_KEY => Ok(()),
                Some(&INLINE) => visit(
                    None,
                    item.len().saturating_sub(offset_of!(Item, disk_bytenr)) as u64,
                ),
                _ => visit(
                    Some(number_at(item, offset_of!(Item, disk_bytenr))?),
                    number_at(item, offset_of!(Item, disk_num_bytes))?,
                ),
            }
        })
    }

    /// Whether anything at or below `directory` has changed after this transaction. The kernel skips
    /// the parts of the tree that are older, so the cost follows the changes and not the files.
    pub fn has_changed_below(&self, subvolume: u64, directory: &Path, since: u64) -> Result<bool> {
        let mut changed = Vec::new();
        let keys = (*FREE_NUMBERS.start(), 0, 0)..=(*FREE_NUMBERS.end(), 0, 0);
        self.search_since(
            subvolume,
            keys,
            since.saturating_add(1),
            |(inode, kind, _), item| {
                if kind == BTRFS_INODE_ITEM_KEY
                    && number_at(item, offset_of!(btrfs_inode_item, transid))? > since
                {
                    changed.push(inode);
                }
                Ok(())
            },
        )?;
        for inode in changed {
            match self.path_within(subvolume, inode) {
                // It has been deleted, which has changed its directory too.
                Err(Errno::ENOENT) => {}
                Err(Errno::ENAMETOOLONG) => return Ok(true),
                path if path.as_ref().is_ok_and(|path| path.starts_with(directory)) => {
                    return Ok(true);
                }
                path => _ = path.context("cannot find the path of a file")?,
            }
        }
        Ok(false)
    }
}
