//! How confirmations and refusals speak of devices and pools.

use crate::model::text::bytes;
use crate::model::{Facts, PoolDevice, capacity};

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

/// What a pool of these sizes is like, for a confirmation.
pub(super) fn describe_resulting_pool(sizes: &[u64]) -> String {
    let usable = bytes(capacity::usable(sizes));
    match sizes.len() {
        1 => format!(
            "The pool will have one disk, with {usable} and NO redundancy: if that disk fails, \
             its data is lost."
        ),
        count => format!("The pool will have {count} disks in RAID1, with {usable} usable."),
    }
}
