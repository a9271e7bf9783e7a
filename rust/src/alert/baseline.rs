//! How an ack keeps a cause from firing again, and when it stops doing so.

use jiff::Timestamp;

use super::observe::Seen;
use super::{detect, overdue, space};
use crate::model::{Alert, Cause, ErrorCounters, Membership, Suspect};
use crate::state::acks::{Acks, DeviceAck};

/// Drops what is acknowledged of a condition that has ended, so that its return is news.
pub fn reconcile(mut acks: Acks, seen: &Seen) -> Acks {
    let (pool, stale) = (seen.pool, detect::stale_devids(seen));
    acks.devices.retain(|devid, acked| {
        let Some(device) = pool.device(*devid) else { return false };
        acked.missing_acked &= !device.is_present();
        acked.stale_acked &= stale.contains(devid);
        if device.is_present() {
            acked.device_stats = comparable(acked.device_stats, device.errors);
        }
        true
    });
    acks.pool.read_only.take_if(|mount| Some(&*mount) != seen.read_only.as_ref());
    acks.pool.single_chunks &= pool.lacks_copies();
    if detect::is_space_settled(seen) {
        acks.pool.low_space = acks.pool.low_space.min(space::lingering_shortage(pool));
    }
    overdue::note_the_day(seen, &mut acks.pool);
    acks
}

/// Counters only rise. A baseline above one belongs to an earlier disk, or to the time before a reset, and would hide
/// the errors that bring the counter back to it.
pub fn comparable(acked: ErrorCounters, current: ErrorCounters) -> ErrorCounters {
    let kept = |acked, now| if acked > now { 0 } else { acked };
    ErrorCounters {
        write_io_errs: kept(acked.write_io_errs, current.write_io_errs),
        read_io_errs: kept(acked.read_io_errs, current.read_io_errs),
        flush_io_errs: kept(acked.flush_io_errs, current.flush_io_errs),
        corruption_errs: kept(acked.corruption_errs, current.corruption_errs),
        generation_errs: kept(acked.generation_errs, current.generation_errs),
    }
}

/// Whether acknowledging this leaves a mark in the baselines that needs no mounted pool.
pub fn leaves_a_mark(cause: &Cause) -> bool {
    use Cause::{BtrfsDeviceErrors, ComputationError, ReadOnly, SmartdAlert};
    !matches!(cause, BtrfsDeviceErrors { .. } | SmartdAlert { .. } | ComputationError { .. } | ReadOnly)
}

/// Acknowledges what the causes themselves say. This is all that an ack can do while the pool is locked.
pub fn mark(mut acks: Acks, alerts: &[Alert], membership: &Membership, now: Timestamp) -> Acks {
    // The devid of a disk that has left since it was latched may be another disk's by now.
    let has_left = |disk: &Suspect| disk.luks_uuid.is_some_and(|uuid| membership.former.contains(&uuid));
    for Alert { cause, .. } in alerts {
        match cause {
            Cause::MissingDevice { disk, .. } | Cause::ReducedRedundancy { disk: Some(disk), .. } if has_left(disk) => {
            }
            Cause::MissingDevice { devid, .. } => acks.devices.entry(*devid).or_default().missing_acked = true,
            Cause::ReducedRedundancy { devid: Some(devid), .. } => {
                acks.devices.entry(*devid).or_default().stale_acked = true
            }
            Cause::ReducedRedundancy { .. } => acks.pool.single_chunks = true,
            Cause::BtrfsDeviceErrors { .. } => acks.pool.device_errors_at = Some(now),
            Cause::ScrubErrors { ended_at, .. } | Cause::ScrubFailed { ended_at, .. } => {
                acks.pool.scrub_ended_at = acks.pool.scrub_ended_at.max(Some(*ended_at));
            }
            Cause::ScrubOverdue { .. } => {
                acks.pool.scrub_overdue_at = Some(now);
                acks.pool.scrub_late_on.clear();
            }
            Cause::LowSpace { level, .. } => acks.pool.low_space = acks.pool.low_space.max(Some(*level)),
            Cause::SmartdAlert { .. } | Cause::ComputationError { .. } | Cause::ReadOnly => {}
        }
    }
    acks
}

/// Acknowledges the mounted pool as it is now.
pub fn snapshot(mut acks: Acks, seen: &Seen) -> Acks {
    for device in &seen.pool.devices {
        let acked = acks.devices.entry(device.devid).or_default();
        *acked = DeviceAck { device_stats: device.errors, missing_acked: !device.is_present(), ..*acked };
    }
    acks.pool.read_only.clone_from(&seen.read_only);
    let finished = seen.scrubs.as_ref().and_then(|scrubs| scrubs.finished.as_ref());
    acks.pool.scrub_ended_at = acks.pool.scrub_ended_at.max(finished.map(|scrub| scrub.ended_at));
    reconcile(acks, seen)
}
