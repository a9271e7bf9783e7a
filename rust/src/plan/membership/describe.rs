//! How confirmations and refusals speak of devices and pools.

use crate::model::text::{bytes, list};
use crate::model::{ChunkKind, Devid, DiskArgument, Facts, Pool, PoolDevice, Redundancy, capacity};
use std::cmp::Ordering;

pub(super) fn device_name(facts: &Facts, device: &PoolDevice) -> String {
    device.uuid.map_or_else(
        || format!("devid {}", device.devid),
        |uuid| facts.membership.name_of(uuid),
    )
}

/// A device with its model, serial number and size.
pub(super) fn describe(facts: &Facts, device: &PoolDevice) -> String {
    match device
        .uuid
        .and_then(|uuid| facts.membership.disks.get(&uuid))
    {
        Some(member) => format!(
            "{} ({}, {})",
            member.name,
            bytes(device.size),
            member.hardware
        ),
        None => format!("devid {} ({})", device.devid, bytes(device.size)),
    }
}

/// What a pool of these sizes is like, and what it gains or loses beside the pool `before`.
pub(super) fn describe_resulting_pool(
    sizes: &[u64],
    copies: Redundancy,
    before: Option<&Pool>,
) -> String {
    let copies = copies.within(sizes.len());
    let usable = capacity::usable(sizes, copies.data);
    let mut text = match sizes.len() {
        1 => format!(
            "The pool will have one disk, with {} and NO redundancy: if that disk fails, its \
             data is lost.",
            bytes(usable)
        ),
        count => format!(
            "The pool will have {count} disks in {} ({copies}), with {} usable.",
            copies.profile(ChunkKind::Data),
            bytes(usable)
        ),
    };
    if let Some(now) = before.map(Pool::capacity) {
        text += &match usable.cmp(&now) {
            Ordering::Greater => format!(" That is {} more than now.", bytes(usable - now)),
            Ordering::Less => format!(" That is {} less than now.", bytes(now - usable)),
            Ordering::Equal => " That is the same as now.".into(),
        };
    }
    let unusable = sizes
        .iter()
        .map(|size| capacity::unusable(*size, sizes, copies.data))
        .sum::<u64>();
    if capacity::is_worth_telling(unusable, usable) {
        text += &format!(
            " {} stays unusable, since the smaller disks have no room for its copies.",
            bytes(unusable)
        );
    }
    text
}

/// Of the disks that `leaving` would leave the data to, those that have errors or are behind:
/// `b (294 read)`.
pub(super) fn others_with_errors(
    facts: &Facts,
    pool: &Pool,
    leaving: Devid,
) -> Option<(String, DiskArgument)> {
    let others = pool
        .devices
        .iter()
        .filter(|other| other.devid != leaving && other.is_present());
    let faults = |device: &PoolDevice| {
        let is_behind = device.uuid.is_some_and(|uuid| facts.is_behind(uuid));
        let mut faults = device.errors.moved();
        faults.extend(is_behind.then(|| "behind".into()));
        faults
    };
    let faulty: Vec<_> = others.filter(|other| !faults(other).is_empty()).collect();
    let named = faulty
        .iter()
        .map(|device| format!("{} ({})", device_name(facts, device), list(faults(device))));
    Some((list(named), facts.argument_for(faulty.first()?)))
}

/// For a rebuild, which is never refused for this: it may be the only way to a second copy.
pub(super) fn errors_warning(facts: &Facts, pool: &Pool, leaving: Devid) -> Option<String> {
    let (faulty, _) = others_with_errors(facts, pool, leaving)?;
    Some(format!(
        "the data is read from {faulty}, which is not known to be sound. Keep the old disk until \
         `braid status` finds nothing wrong."
    ))
}
