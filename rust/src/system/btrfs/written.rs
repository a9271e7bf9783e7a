//! What has been written since some generation. Each pointer in btrfs' trees says when the block behind
//! it was written, so the search reads only the parts that have changed.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap};
use std::mem::offset_of;
use std::ops::RangeInclusive;

use anyhow::{Result, ensure};
use linux_raw_sys::btrfs::{
    BTRFS_EXTENT_DATA_KEY, BTRFS_EXTENT_FLAG_TREE_BLOCK, BTRFS_EXTENT_ITEM_KEY,
    BTRFS_EXTENT_TREE_OBJECTID, BTRFS_INODE_ITEM_KEY, BTRFS_METADATA_ITEM_KEY, btrfs_extent_item,
    btrfs_inode_item,
};

use super::Filesystem;
use super::inodes::{Extent, extent, regular_file};
use super::read_back::Advance;
use super::search::number_at;
use super::subvolumes::FREE_NUMBERS;

const FILE_KEYS: RangeInclusive<(u64, u32, u64)> =
    (*FREE_NUMBERS.start(), 0, 0)..=(*FREE_NUMBERS.end(), BTRFS_EXTENT_DATA_KEY, u64::MAX);

/// A run of btrfs' own addresses, within one chunk.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub address: u64,
    pub length: u64,
    /// The transaction that wrote it.
    pub generation: u64,
}

#[derive(Debug, Default)]
pub struct Written {
    pub tree_blocks: Vec<Span>,
    /// New extents, and the parts of preallocated ones that have been filled.
    pub data: BTreeSet<Span>,
    /// All of each NOCOW file that has changed, since an overwrite leaves no trace but in its inode.
    /// Also what is new or has been moved of the others.
    pub without_checksums: BTreeSet<Span>,
}

impl Filesystem {
    /// In this generation or a later one.
    pub fn written_since(&self, since: u64, advance: Advance<'_>) -> Result<Written> {
        let mut written = self.allocated_since(since, advance)?;
        // A balance moves an extent, and leaves its generation in the file as it was.
        let moved: BTreeSet<_> = written.data.iter().map(|span| span.address).collect();
        for subvolume in self.subvolumes()? {
            self.add_files_of(subvolume.id, (since, &moved), &mut written, advance)?;
        }
        Ok(written)
    }

    /// All of each NOCOW file that can have been overwritten since then with no commit to say so.
    pub fn overwritable_since(&self, since: u64, advance: Advance<'_>) -> Result<BTreeSet<Span>> {
        let mut spans = BTreeSet::new();
        for subvolume in self.subvolumes()? {
            if !subvolume.is_read_only || subvolume.created_in.max(subvolume.changed_in) >= since {
                let mut numbers = Vec::new();
                self.search_since(subvolume.id, FILE_KEYS, 0, |(number, kind, _), item| {
                    if kind == BTRFS_INODE_ITEM_KEY
                        && regular_file(subvolume.id, number, item)?
                            .is_some_and(|it| !it.has_checksums)
                    {
                        numbers.push(number);
                    }
                    advance(0)
                })?;
                self.add_whole_files(subvolume.id, numbers, &mut spans)?;
            }
        }
        Ok(spans)
    }

    /// The new tree blocks and extents alone.
    pub fn allocated_since(&self, since: u64, advance: Advance<'_>) -> Result<Written> {
        let block: u64 = self.sysfs.attribute("nodesize")?.parse()?;
        let (mut written, all) = (Written::default(), (0, 0, 0)..=(u64::MAX - 1, 0, 0));
        self.search_since(
            BTRFS_EXTENT_TREE_OBJECTID.into(),
            all,
            since,
            |(address, kind, offset), item| {
                if kind != BTRFS_EXTENT_ITEM_KEY && kind != BTRFS_METADATA_ITEM_KEY {
                    return Ok(());
                }
                let generation = number_at(item, offset_of!(btrfs_extent_item, generation))?;
                let flags = number_at(item, offset_of!(btrfs_extent_item, flags))?;
                let span = |length| Span {
                    address,
                    length,
                    generation,
                };
                match flags & u64::from(BTRFS_EXTENT_FLAG_TREE_BLOCK) {
                    _ if generation < since => {}
                    0 => _ = written.data.insert(span(offset)),
                    _ => written.tree_blocks.push(span(block)),
                }
                advance(0)
            },
        )?;
        Ok(written)
    }

    fn add_files_of(
        &self,
        subvolume: u64,
        (since, moved): (u64, &BTreeSet<u64>),
        written: &mut Written,
        advance: Advance<'_>,
    ) -> Result<()> {
        let (mut has_checksums, mut overwritten, mut new_extents) =
            (HashMap::new(), Vec::new(), Vec::new());
        self.search_since(
            subvolume,
            FILE_KEYS,
            since,
            |(number, kind, offset), item| {
                if kind == BTRFS_INODE_ITEM_KEY
                    && let Some(inode) = regular_file(subvolume, number, item)?
                {
                    has_checksums.insert(number, inode.has_checksums);
                    let has_changed =
                        number_at(item, offset_of!(btrfs_inode_item, transid))? >= since;
                    overwritten.extend((has_changed && !inode.has_checksums).then_some(number));
                } else if kind == BTRFS_EXTENT_DATA_KEY
                    && let Some(extent) = extent(offset, item)?
                    && let Some(start) = extent.start
                    && (extent.generation >= since || moved.contains(&start))
                {
                    new_extents.push((number, extent));
                }
                advance(0)
            },
        )?;
        for (number, extent) in new_extents {
            let is_summed = match has_checksums.entry(number) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(unknown) => *unknown.insert(
                    self.inode(subvolume, number)?
                        .is_none_or(|inode| inode.has_checksums),
                ),
            };
            if !is_summed {
                written.without_checksums.extend(span_of(&extent)?);
            } else if extent.start.is_some_and(|start| !moved.contains(&start))
                && !extent.is_compressed
            {
                written.data.extend(span_of(&extent)?);
            }
        }
        self.add_whole_files(subvolume, overwritten, &mut written.without_checksums)
    }

    fn add_whole_files(
        &self,
        subvolume: u64,
        numbers: Vec<u64>,
        spans: &mut BTreeSet<Span>,
    ) -> Result<()> {
        for number in numbers {
            for extent in self
                .inode(subvolume, number)?
                .into_iter()
                .flat_map(|inode| inode.extents)
            {
                spans.extend(span_of(&extent)?);
            }
        }
        Ok(())
    }
}

/// `None` for what is kept with its inode.
fn span_of(extent: &Extent) -> Result<Option<Span>> {
    ensure!(
        !extent.is_compressed || extent.address.is_none(),
        "a file without checksums is compressed"
    );
    Ok(extent.address.map(|address| Span {
        address,
        length: extent.length,
        generation: extent.generation,
    }))
}
