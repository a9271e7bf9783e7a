//! Whether the data fits. A wrong yes lets btrfs run out part-way and force the pool read-only, so
//! these err on the side of no. What counts is unallocated space, not the free space that `df`
//! shows.

use super::describe::device_name;
use crate::model::capacity::{GIB, MIB, mirrored};
use crate::model::text::{bytes, list};
use crate::model::{ChunkKind, Facts, Pool, PoolDevice, Redundancy, Refusal, SpaceRemedy};

/// The sizes in which btrfs allocates: at most a tenth of the pool at a time.
struct ChunkSizes {
    data: u64,
    /// One metadata chunk and one system chunk.
    metadata: u64,
}

impl ChunkSizes {
    fn of(pool: &Pool) -> Self {
        let writable: u64 = pool
            .devices
            .iter()
            .filter(|device| device.is_present())
            .map(|device| device.size)
            .sum();
        let tenth = (writable / 10).next_multiple_of(16 * MIB);
        let metadata = if writable > 50 * GIB { GIB } else { 256 * MIB };
        Self {
            data: GIB.min(tenth),
            metadata: metadata.min(tenth) + (32 * MIB).min(tenth),
        }
    }

    /// What a disk must have unallocated for the first chunk to move: the old one is freed only
    /// afterwards.
    fn to_start(&self, pool: &Pool) -> u64 {
        self.metadata + self.data.min(pool.used_by(ChunkKind::Data))
    }
}

/// Refuses unless the other disks have room for the chunks on `leaving`.
pub(super) fn to_remove(
    facts: &Facts,
    pool: &Pool,
    leaving: &PoolDevice,
    copies: Redundancy,
) -> Result<(), Refusal> {
    let staying: Vec<_> = pool
        .devices
        .iter()
        .filter(|device| device.devid != leaving.devid && device.is_present())
        .collect();
    let on_it: Vec<_> = facts
        .layout
        .iter()
        .filter(|chunk| chunk.is_on(leaving.devid))
        .collect();
    if on_it.is_empty() {
        return Ok(());
    }
    let sizes = ChunkSizes::of(pool);
    let start = sizes.to_start(pool);
    let (needed, room, first_chunk_copies) = if let [only] = staying.as_slice() {
        // On one disk the metadata is stored twice.
        let metadata = pool.used() - pool.used_by(ChunkKind::Data);
        let needed = pool.used_by(ChunkKind::Data) + sizes.data + 2 * (metadata + sizes.metadata);
        (
            needed,
            only.size,
            usize::from(only.unallocated() >= start + sizes.metadata),
        )
    } else {
        // A chunk moves whole, so its copy on a disk that stays is freed too.
        let room = |device: &&PoolDevice| {
            let freed: u64 = on_it
                .iter()
                .filter(|chunk| chunk.is_on(device.devid))
                .map(|chunk| chunk.length)
                .sum();
            (device.unallocated() + freed).saturating_sub(sizes.data + sizes.metadata)
        };
        let needed = pool
            .used()
            .min(on_it.iter().map(|chunk| chunk.length).sum());
        (
            needed,
            mirrored(staying.iter().map(room), copies.data),
            staying
                .iter()
                .filter(|device| device.unallocated() >= start)
                .count(),
        )
    };
    let name = device_name(facts, leaving);
    let unallocated = list(
        staying
            .iter()
            .map(|d| format!("{} on {}", bytes(d.unallocated()), device_name(facts, d))),
    );
    let (problem, lacking) = if needed > room {
        (
            format!(
                "moving the data off {name} needs {}, and they have room for {}",
                bytes(needed),
                bytes(room)
            ),
            needed - room,
        )
    } else if first_chunk_copies < copies.disks_needed() {
        (
            format!(
                "moving the first chunk off {name} needs {} unallocated for each copy",
                bytes(start)
            ),
            start,
        )
    } else {
        return Ok(());
    };
    Err(Refusal::new(
        format!("too little unallocated space on the remaining disks ({unallocated}): {problem}"),
        SpaceRemedy::FreeUpOrReplace {
            lacking,
            mount_point: facts.mount_point.clone(),
            disk_to_add: copies.data.get().max(2) as u64 * lacking + sizes.data + sizes.metadata,
            leaving: facts.argument_for(leaving),
        },
    ))
}

/// Refuses unless the pool, with disks of the `added` sizes, has room for these copies.
pub(super) fn to_convert(
    facts: &Facts,
    pool: &Pool,
    added: &[u64],
    copies: Redundancy,
) -> Result<(), Refusal> {
    let sizes = ChunkSizes::of(pool);
    let needed = pool.used() + sizes.metadata;
    let room = mirrored([&pool.sizes(), added].concat(), copies.data);
    if needed > room && copies.data > pool.fewest_copies() {
        return Err(Refusal::by_hand(
            format!(
                "too little space for {}: they need {} each, and there is room for {}",
                copies.data,
                bytes(needed),
                bytes(room)
            ),
            format!(
                "add a disk of at least {}, or delete {} of files.",
                bytes(needed + 16 * MIB),
                bytes(needed - room)
            ),
        ));
    }
    if !can_move_a_chunk(pool, added.iter().copied(), copies) {
        let present = pool.devices.iter().filter(|device| device.is_present());
        let has = present.map(PoolDevice::unallocated).min().unwrap_or(0);
        let needs = sizes.to_start(pool);
        return Err(Refusal::new(
            format!(
                "too little unallocated space to start mirroring: a disk has {}, and each copy \
                 needs {}",
                bytes(has),
                bytes(needs)
            ),
            SpaceRemedy::FreeUp {
                lacking: needs.saturating_sub(has),
                mount_point: facts.mount_point.clone(),
            },
        ));
    }
    Ok(())
}

/// Whether enough disks, of the pool's and those about to be added, have room for a new chunk.
pub(super) fn can_move_a_chunk(
    pool: &Pool,
    added: impl Iterator<Item = u64>,
    copies: Redundancy,
) -> bool {
    let start = ChunkSizes::of(pool).to_start(pool);
    let present = pool.devices.iter().filter(|device| device.is_present());
    present
        .map(PoolDevice::unallocated)
        .chain(added)
        .filter(|room| *room >= start)
        .count()
        >= copies.disks_needed()
}
