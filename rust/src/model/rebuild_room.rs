//! The unallocated space that btrfs wants before it rebuilds a disk.
//!
//! A replace makes each chunk read-only while it copies it. For the system chunk, the kernel's
//! `btrfs_inc_block_group_ro` allows that only if the unallocated space, divided by the number of
//! copies, exceeds one data chunk. It never allocates a second system chunk instead.

use super::capacity::{GIB, MIB};
use super::{ChunkKind, Devid, EmptiestChunk, Pool, Presence};

/// The kernel wants more than a chunk, and not just as much.
const MARGIN: u64 = 8 * MIB;

/// A pool has too little unallocated space for a rebuild.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RoomShortfall {
    /// How much more it needs, each byte counted once.
    pub lacking: u64,
    /// The unused room in data chunks, which a balance turns into unallocated space.
    gaps: u64,
    /// The most that one data chunk takes.
    chunk: u64,
    /// How much of data chunks has to be freed at most.
    to_free: u64,
    /// The unused room in metadata chunks, less what metadata needs to grow and to be moved.
    spare_metadata: u64,
    /// The chunk to free next.
    pub emptiest: EmptiestChunk,
}

impl RoomShortfall {
    /// For a rebuild that starts now.
    pub fn of(pool: &Pool) -> Option<Self> {
        Self::without(pool, None)
    }

    /// For a rebuild of any disk, working or dead.
    pub fn at_worst(pool: &Pool) -> Option<Self> {
        let losses = pool.devices.iter().map(|device| Some(device.devid));
        let losses = losses.filter(|_| pool.devices.len() > 1).chain([None]);
        losses
            .filter_map(|lost| Self::without(pool, lost))
            .max_by_key(|shortfall| shortfall.lacking)
    }

    fn without(pool: &Pool, lost: Option<Devid>) -> Option<Self> {
        // btrfs still counts a disk that has been pulled.
        let counted = (pool.devices.iter())
            .filter(|device| device.presence != Presence::Missing && Some(device.devid) != lost);
        let (disks, size, unallocated) = counted.fold((0, 0, 0), |(disks, size, room), device| {
            (disks + 1, size + device.size, room + device.unallocated())
        });
        // What is left of a mirror gets single chunks, and a pool of one disk DUP.
        let is_half_a_mirror = disks == 1 && pool.devices.len() > 1;
        let copies = if is_half_a_mirror {
            1
        } else {
            pool.wanted_copies().metadata.get().max(2) as u64
        };
        let lacking = (GIB.min(size / 10) + MARGIN).saturating_sub(unallocated / copies);

        let gaps_and_fill = |kind| {
            let allocated: u64 = pool.chunks_of(kind).map(|chunks| chunks.allocated).sum();
            let used = pool.used_by(kind).min(allocated);
            (
                allocated - used,
                (used.saturating_mul(100) / allocated.max(1)).min(99) as u8,
            )
        };
        let (gaps, data_fill) = gaps_and_fill(ChunkKind::Data);
        let (metadata_gaps, metadata_fill) = gaps_and_fill(ChunkKind::Metadata);
        let whole_size: u64 = pool.devices.iter().map(|device| device.size).sum();
        let chunk = GIB.min((whole_size / 10 + 1).next_multiple_of(16 * MIB));
        // Each rebuild and each degraded mount can leave a nearly empty metadata chunk behind.
        let metadata_chunk = chunk.min(if whole_size > 50 * GIB {
            GIB
        } else {
            256 * MIB
        });
        let spare_metadata = Some(metadata_gaps.saturating_sub(metadata_chunk))
            .filter(|spare| *spare >= metadata_chunk)
            .unwrap_or(0);
        let is_metadata = gaps < chunk && spare_metadata > 0;
        (lacking > 0).then(|| Self {
            lacking,
            gaps,
            spare_metadata,
            // A chunk with one copy on the disks that count frees half as much.
            to_free: lacking * if pool.devices.len() == 2 { 1 } else { copies },
            chunk,
            emptiest: EmptiestChunk {
                is_metadata,
                below_percent: 1 + if is_metadata {
                    metadata_fill
                } else {
                    data_fill
                },
            },
        })
    }

    /// Whether packing the data more tightly could free enough.
    pub fn may_be_compacted(self) -> bool {
        self.gaps + self.spare_metadata >= self.lacking
    }

    /// Whether any one chunk's data fits into the others' gaps. If not, a balance may only move it
    /// to a new chunk, and gain nothing.
    pub fn can_free_any_chunk(self) -> bool {
        self.gaps >= self.chunk || self.emptiest.is_metadata
    }

    /// How much to delete so that packing does free enough. Chunks are freed only whole.
    pub fn to_delete(self) -> u64 {
        let wanted = self.to_free.next_multiple_of(self.chunk);
        wanted.saturating_sub(self.gaps).max(self.chunk)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::examples::{mounted, pool};

    fn with_unallocated(rooms: &[u64]) -> Pool {
        let mut facts = mounted(rooms.len() as u64);
        let pool = pool(&mut facts);
        for (device, room) in pool.devices.iter_mut().zip(rooms) {
            device.allocated = device.size - room * MIB;
        }
        pool.clone()
    }

    #[test]
    fn a_rebuild_needs_more_than_a_chunk_for_each_copy() {
        let lacking = |found: Option<RoomShortfall>| found.map_or(0, |found| found.lacking / MIB);
        for (rooms, now, at_worst) in [
            (&[1, 1][..], 1031, 1031),
            (&[1024, 1024], 8, 8),
            (&[2048, 2048], 0, 0),
            (&[32, 4096], 0, 1000),
            (&[64, 64, 4096], 0, 968),
            (&[2048], 8, 8),
        ] {
            let pool = with_unallocated(rooms);
            let found = [RoomShortfall::of(&pool), RoomShortfall::at_worst(&pool)];
            assert_eq!(found.map(lacking), [now, at_worst], "{rooms:?}");
        }
    }

    #[test]
    fn metadata_is_compacted_only_where_data_cannot_be_and_it_has_two_chunks_to_spare() {
        for (data_gaps, metadata_gaps, expected) in [(0, 1, "-d"), (0, 2, "-m"), (1, 2, "-d")] {
            let mut pool = with_unallocated(&[1, 1]);
            pool.chunks[0].used = pool.chunks[0].allocated - data_gaps * GIB;
            pool.chunks[1].allocated = pool.chunks[1].used + metadata_gaps * GIB;
            assert!(
                RoomShortfall::of(&pool)
                    .unwrap()
                    .emptiest
                    .filter()
                    .starts_with(expected)
            );
        }
    }

    #[test]
    fn deleting_what_is_advised_lets_the_data_be_compacted() {
        let mut pool = with_unallocated(&[1, 1]);
        pool.chunks[0].used = pool.chunks[0].allocated;
        let full = RoomShortfall::of(&pool).unwrap();
        assert_eq!(
            (full.may_be_compacted(), full.emptiest.below_percent),
            (false, 100)
        );
        pool.chunks[0].used -= full.to_delete();
        let thinned = RoomShortfall::of(&pool).unwrap();
        assert!(thinned.may_be_compacted() && thinned.can_free_any_chunk());
    }
}
