//! One file for each subject. It holds all there is to know of its findings: when they are found,
//! their words, their remedies, the alerts that they raise and how an ack silences those.

pub mod auto_unlock;
pub mod backups;
pub mod damage;
pub mod destinations;
pub mod device_errors;
pub mod disks;
pub mod fans;
mod headers;
pub mod hung;
mod journal;
pub mod key_slots;
mod keys;
pub mod left_open;
mod membership;
pub mod missing_device;
pub mod mount;
pub mod operation;
pub mod overdue;
pub mod profiles;
pub mod scrub;
pub mod smart;
pub mod smart_records;
pub mod snapshots;
pub mod soundness;
pub mod space;
pub mod spares;
pub mod unencrypted;
pub mod unknown;
pub mod ups;

use super::check::{Check, Registration};

/// In the order in which their findings have to be dealt with.
pub const ALL: [Check; 29] = [
    hung::CHECK,
    mount::CHECK,
    left_open::CHECK,
    membership::CHECK,
    journal::CHECK,
    operation::CHECK,
    profiles::STALLED_OPERATIONS,
    disks::CHECK,
    unencrypted::CHECK,
    profiles::CHECK,
    key_slots::CHECK,
    auto_unlock::CHECK,
    fans::CHECK,
    smart::CHECK,
    smart_records::CHECK,
    soundness::CHECK,
    damage::CHECK,
    device_errors::CHECK,
    scrub::CHECK,
    overdue::CHECK,
    space::CHECK,
    ups::CHECK,
    spares::CHECK,
    snapshots::CHECK,
    backups::CHECK,
    headers::CHECK,
    keys::CHECK,
    destinations::CHECK,
    unknown::CHECK,
];

pub fn registrations() -> impl Iterator<Item = &'static Registration> {
    ALL.into_iter().flat_map(|check| check.causes)
}
