//! Which devices each chunk lies on, from the chunk tree. This can read from the disks.

use std::mem::offset_of;

use anyhow::Result;
use linux_raw_sys::btrfs::{
    BTRFS_CHUNK_ITEM_KEY, BTRFS_CHUNK_TREE_OBJECTID, BTRFS_FIRST_CHUNK_TREE_OBJECTID, btrfs_chunk,
    btrfs_stripe,
};

use super::Filesystem;
use super::queries::kind_and_profile;
use super::search::number_at;
use crate::model::{ChunkPlacement, Devid, Stripe};

impl Filesystem {
    /// In the order of their addresses.
    pub fn layout(&self) -> Result<Vec<ChunkPlacement>> {
        let key = |start| {
            (
                BTRFS_FIRST_CHUNK_TREE_OBJECTID.into(),
                BTRFS_CHUNK_ITEM_KEY,
                start,
            )
        };
        let mut layout = Vec::new();
        self.search(
            BTRFS_CHUNK_TREE_OBJECTID.into(),
            key(0)..=key(u64::MAX),
            |(_, _, start), item| {
                layout.push(chunk(start, item)?);
                Ok(())
            },
        )?;
        Ok(layout)
    }
}

fn chunk(start: u64, item: &[u8]) -> Result<ChunkPlacement> {
    let (kind, profile) = kind_and_profile(number_at(item, offset_of!(btrfs_chunk, type_))?)?;
    let stripe = |stripe: &[u8]| {
        Ok(Stripe {
            devid: Devid(number_at(stripe, offset_of!(btrfs_stripe, devid))?),
            offset: number_at(stripe, offset_of!(btrfs_stripe, offset))?,
        })
    };
    let stripes = item
        .get(offset_of!(btrfs_chunk, stripe)..)
        .unwrap_or_default();
    Ok(ChunkPlacement {
        start,
        length: number_at(item, offset_of!(btrfs_chunk, length))?,
        kind,
        profile,
        stripes: stripes
            .chunks_exact(size_of::<btrfs_stripe>())
            .map(stripe)
            .collect::<Result<_>>()?,
    })
}
