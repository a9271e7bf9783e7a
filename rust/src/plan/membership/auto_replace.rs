//! Which member a spare should replace, with nobody there to ask.

use std::fmt;

use crate::model::soundness::Soundness;
use crate::model::{DiskName, Facts, LuksUuid, PoolDevice};

/// The most urgent first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    Missing,
    KeepsFailing,
    FailedSmart,
    /// With how many have failed. It counts only while that number rises.
    FailsWrites(u64),
}

/// Completes a sentence that starts with the disk.
impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Missing => "is missing",
            Self::KeepsFailing => "keeps failing",
            Self::FailedSmart => "has failed its SMART assessment",
            Self::FailsWrites(_) => "fails to write",
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Candidate {
    pub name: DiskName,
    pub uuid: LuksUuid,
    pub fault: Fault,
    /// The smallest that is open, sound and large enough.
    pub spare: DiskName,
}

/// A disk that has come back is stale, and is left for `braid rejoin`.
pub fn candidate(facts: &Facts, soundness: &Soundness) -> Option<Candidate> {
    let pool = facts
        .pool()
        .filter(|pool| !pool.read_only && pool.operation.is_none())?;
    if pool.gone().count()
        > facts
            .losses_survived()
            .min(pool.devices.len().saturating_sub(1))
    {
        return None;
    }
    // Every commit would wait for that disk.
    if pool
        .devices
        .iter()
        .filter_map(|device| device.uuid)
        .any(|uuid| facts.hung.contains_key(&uuid))
    {
        return None;
    }
    let candidate = |device: &PoolDevice| {
        let uuid = device.uuid?;
        let fault = match device.errors.failed_writes() {
            _ if !device.is_present() => facts.disk(uuid).is_none().then_some(Fault::Missing)?,
            _ if soundness.disk(uuid).keeps_failing() => Fault::KeepsFailing,
            _ if facts.failed_smart.contains(&uuid) => Fault::FailedSmart,
            0 => return None,
            count => Fault::FailsWrites(count),
        };
        let name = facts.membership.disks.get(&uuid)?.name.clone();
        Some(Candidate {
            name,
            uuid,
            fault,
            spare: facts.smallest_ready_spare(device.size)?,
        })
    };
    pool.devices
        .iter()
        .filter_map(candidate)
        .min_by_key(|candidate| candidate.fault)
}
