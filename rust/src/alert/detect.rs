//! The one decision: what is wrong with a mounted pool, leaving out what is acknowledged or done on purpose.

use super::observe::Seen;
use super::{baseline, overdue, space};
use crate::model::{Cause, ChunkKind, Devid, Intent, PoolDevice, Standing, Suspect};
use crate::state::acks::Acks;

pub fn causes(seen: &Seen, acks: &Acks) -> Vec<Cause> {
    let (pool, mount_point) = (seen.pool, &seen.facts.mount_point);
    let stale = stale_devids(seen);
    let mut causes = Vec::new();
    for device in &pool.devices {
        let (devid, disk) = (device.devid, suspect(seen, device));
        let acked = acks.devices.get(&devid).copied().unwrap_or_default();
        let excused = Excused::by(seen.intent.as_ref(), devid);
        if !device.is_present() && !acked.missing_acked && !excused.absence {
            causes.push(Cause::MissingDevice { devid, disk: disk.clone() });
        }
        let has_new_errors = device.errors != baseline::comparable(acked.device_stats, device.errors);
        if device.is_present() && has_new_errors && !excused.faults {
            causes.push(Cause::BtrfsDeviceErrors { devid, disk: disk.clone(), errors: device.errors });
        }
        if stale.contains(&devid) && !acked.stale_acked && !excused.faults {
            let mount_point = mount_point.clone();
            causes.push(Cause::ReducedRedundancy { devid: Some(devid), disk: Some(disk), mount_point });
        }
    }
    if seen.read_only.is_some() && seen.read_only != acks.pool.read_only {
        causes.push(Cause::ReadOnly);
    }
    // With a disk gone, single chunks are part of that alert, and nothing could be done about them.
    if pool.lacks_copies() && pool.gone().next().is_none() && seen.intent.is_none() && !acks.pool.single_chunks {
        causes.push(Cause::ReducedRedundancy { devid: None, disk: None, mount_point: mount_point.clone() });
    }
    let counters_moved = causes.iter().any(|cause| matches!(cause, Cause::BtrfsDeviceErrors { .. }));
    causes.extend(scrub_errors(seen, acks, counters_moved));
    let failure = seen.scrubs.as_ref().and_then(|scrubs| scrubs.failure.clone());
    if let Some((ended_at, detail)) = failure.filter(|(at, _)| Some(*at) > acks.pool.scrub_ended_at) {
        causes.push(Cause::ScrubFailed { ended_at, detail });
    }
    causes.extend(overdue::cause(seen, &acks.pool));
    if let Some(level) =
        space::shortage(pool).filter(|level| is_space_settled(seen) && Some(*level) > acks.pool.low_space)
    {
        causes.push(Cause::LowSpace {
            level,
            free_bytes: pool.free(),
            unallocated_bytes: pool.unallocated(),
            metadata_free_bytes: space::gaps(pool, ChunkKind::Metadata),
            mount_point: mount_point.clone(),
        });
    }
    causes
}

/// While chunks are being moved, the figures swing: a disk that is being emptied counts for nothing.
pub fn is_space_settled(seen: &Seen) -> bool {
    seen.intent.is_none()
}

pub fn stale_devids(seen: &Seen) -> Vec<Devid> {
    let stale = seen.facts.standings().into_iter().filter(|(_, standing)| matches!(standing, Standing::Stale(_)));
    stale.filter_map(|(uuid, _)| Some(seen.pool.device_of(uuid)?.devid)).collect()
}

fn suspect(seen: &Seen, device: &PoolDevice) -> Suspect {
    let mut suspect = Suspect::member(&seen.facts.membership, device.uuid);
    // A disk that is joining is only in the journal, and an older pool.json has no models or serial numbers.
    let mut joining = seen.intent.iter().flat_map(Intent::new_disks);
    let joining = joining.find(|new| Some(new.uuid) == device.uuid);
    let attached = device.uuid.and_then(|uuid| seen.facts.disk(uuid));
    suspect.name = suspect.name.or_else(|| Some(joining?.name.clone()));
    if let Some(hardware) = attached.map(|disk| &disk.hardware).or(joining.map(|new| &new.hardware)) {
        suspect.model = hardware.model.clone().or(suspect.model);
        suspect.serial = hardware.serial.clone().or(suspect.serial);
    }
    suspect
}

/// What is no news about a device, because the operation under way is there to deal with it.
struct Excused {
    absence: bool,
    faults: bool,
}

impl Excused {
    fn by(intent: Option<&Intent>, subject: Devid) -> Self {
        match intent {
            Some(Intent::Rejoin { devid, .. }) if *devid == subject => Self { absence: true, faults: true },
            Some(Intent::RemoveMissing { old }) if old.devid == subject => Self { absence: true, faults: true },
            // A live disk that dies under its replace takes the second copies with it, which is news.
            Some(Intent::Replace { old, .. }) if old.devid == subject => Self { absence: false, faults: true },
            _ => Self { absence: false, faults: false },
        }
    }
}

/// Repairs that the device counters have told of are not told twice. Lost data always is.
fn scrub_errors(seen: &Seen, acks: &Acks, counters_moved: bool) -> Option<Cause> {
    let scrub = seen.scrubs.as_ref()?.finished.as_ref()?;
    let told = counters_moved || acks.pool.device_errors_at > Some(scrub.started_at);
    let is_news =
        Some(scrub.ended_at) > acks.pool.scrub_ended_at && (scrub.unrepaired > 0 || scrub.repaired > 0 && !told);
    is_news.then(|| Cause::ScrubErrors {
        ended_at: scrub.ended_at,
        repaired: scrub.repaired,
        unrepaired: scrub.unrepaired,
        disks: scrub.faulty.iter().filter_map(|devid| Some(suspect(seen, seen.pool.device(*devid)?))).collect(),
    })
}
