//! When a pool is short of space. btrfs can run out with gigabytes free, once metadata has nowhere to grow.

use crate::model::capacity::GIB;
use crate::model::{ChunkKind, Pool, Shortage};

pub fn shortage(pool: &Pool) -> Option<Shortage> {
    shortage_within(pool, 1)
}

/// An acknowledged shortage is over only with twice the room, so that a pool at the threshold does not alert daily.
pub fn lingering_shortage(pool: &Pool) -> Option<Shortage> {
    shortage_within(pool, 2)
}

/// Unused room inside the chunks of one kind.
pub fn gaps(pool: &Pool, kind: ChunkKind) -> u64 {
    pool.chunks_of(kind).map(|chunks| chunks.allocated.saturating_sub(chunks.used)).sum()
}

fn shortage_within(pool: &Pool, margin: u64) -> Option<Shortage> {
    let below = |room: u64, percent: u64, cap: u64| room < (pool.capacity() / 100 * percent).min(cap) * margin;
    let (free, unallocated, metadata) = (pool.free(), pool.unallocated(), gaps(pool, ChunkKind::Metadata));
    // The kernel keeps up to 512 MiB of the metadata's room for itself.
    if below(free, 1, 20 * GIB) || below(unallocated, 2, GIB / 4) && below(metadata, 1, 3 * GIB / 4) {
        Some(Shortage::Critical)
    } else if below(free, 5, 200 * GIB) || below(unallocated, 10, 2 * GIB) && below(metadata, 2, 3 * GIB / 2) {
        Some(Shortage::Low)
    } else {
        None
    }
}
