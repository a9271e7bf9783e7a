//! Comparing a file with another copy of it, by the checksums that btrfs has kept of its data. Those
//! outlive the data, and asking for them counts as no error of a disk.

use std::fs::File;
use std::os::unix::fs::FileExt;

use anyhow::Result;
use crc::{CRC_32_ISCSI, Crc, Table};
use linux_raw_sys::btrfs::{
    BTRFS_CSUM_TREE_OBJECTID, BTRFS_EXTENT_CSUM_KEY, BTRFS_EXTENT_CSUM_OBJECTID,
};

use super::Filesystem;
use super::inodes::Inode;
use super::read_back::Advance;

static CRC32C: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_ISCSI);
/// The most data that one item of the checksum tree covers.
const ITEM_SPAN: u64 = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Likeness {
    Same,
    /// The same, but for blocks that cannot be read and have no checksum of their plain bytes.
    SameAsFarAsKnown,
    Differs,
}

impl Filesystem {
    /// `file` is `inode`, opened. A block without a checksum to go by is read.
    pub fn compare_with_copy(
        &self,
        (inode, file): (&Inode, &File),
        copy: &File,
        advance: Advance<'_>,
    ) -> Result<Likeness> {
        let size = file.metadata()?.len();
        if size != copy.metadata()?.len() {
            return Ok(Likeness::Differs);
        }
        let block: u64 = self.sysfs.attribute("sectorsize")?.parse()?;
        let has_sums =
            inode.has_checksums && self.sysfs.attribute("checksum")?.starts_with("crc32c");
        let mut extents = inode
            .extents
            .iter()
            .filter(|it| has_sums && !it.is_compressed)
            .peekable();
        let (mut sums, mut likeness) = (Vec::new().into_iter(), Likeness::Same);
        let (mut ours, mut theirs) = (vec![0; block as usize], vec![0; block as usize]);
        for offset in (0..size).step_by(block as usize) {
            advance(block)?;
            if let Some(extent) = extents.next_if(|it| it.offset <= offset)
                && let Some(address) = extent.address
            {
                sums = self.checksums(address, extent.length, block)?.into_iter();
            }
            let length = block.min(size - offset) as usize;
            theirs.fill(0);
            copy.read_exact_at(&mut theirs[..length], offset)?;
            if let Some(sum) = sums.next().flatten() {
                if CRC32C.checksum(&theirs) == sum {
                    continue;
                }
                // What follows the end of a file in its last block need not be zeros.
                if length == theirs.len() {
                    return Ok(Likeness::Differs);
                }
            }
            match file.read_exact_at(&mut ours[..length], offset) {
                Ok(()) if ours[..length] == theirs[..length] => {}
                Ok(()) => return Ok(Likeness::Differs),
                Err(_) => likeness = Likeness::SameAsFarAsKnown,
            }
        }
        Ok(likeness)
    }

    /// One for each block from this address on.
    fn checksums(&self, address: u64, length: u64, block: u64) -> Result<Vec<Option<u32>>> {
        let mut sums = vec![None; length.div_ceil(block) as usize];
        let key = |at| {
            (
                i64::from(BTRFS_EXTENT_CSUM_OBJECTID).cast_unsigned(),
                BTRFS_EXTENT_CSUM_KEY,
                at,
            )
        };
        let keys = key(address.saturating_sub(ITEM_SPAN))..=key(address.saturating_add(length));
        self.search(
            BTRFS_CSUM_TREE_OBJECTID.into(),
            keys,
            |(_, _, start), item| {
                let of_item = item
                    .as_chunks()
                    .0
                    .iter()
                    .skip((address.saturating_sub(start) / block) as usize);
                let wanted = sums
                    .iter_mut()
                    .skip((start.saturating_sub(address) / block) as usize);
                wanted
                    .zip(of_item)
                    .for_each(|(to, sum)| *to = Some(u32::from_le_bytes(*sum)));
                Ok(())
            },
        )?;
        Ok(sums)
    }
}
