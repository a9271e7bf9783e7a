//! The errors that btrfs counts on each disk.

use serde::{Deserialize, Serialize};

use super::disks::is_being_dealt_with;
use super::profiles::DISK_OUT;
use super::soundness::{BEHIND, FAILING, UNPROVEN};
use crate::health::acks::Acks;
use crate::health::alert_disk::AlertDisk;
use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::evidence::Evidence;
use crate::health::finding::Finding;
use crate::health::severity::Severity;
use crate::model::text::list;
use crate::model::{
    Devid, ErrorCounters, Facts, LuksUuid, Pool, PoolDevice, Remedy, ScrubRemedy, SoundnessRemedy,
};

pub const CHECK: Check = Check {
    find: |evidence| causes(evidence).map(Finding::event).collect(),
    causes: &[Registration::of::<DeviceErrors>()],
};

/// A disk that is gone is left out: its errors are covered by its `MissingDevice` alert.
pub(super) fn causes(evidence: &Evidence) -> impl Iterator<Item = DeviceErrors> {
    let devices = evidence
        .pool_in_service()
        .into_iter()
        .flat_map(|pool| &pool.devices);
    devices
        .filter(|device| {
            device.is_present()
                && device.errors.total() > 0
                && !is_being_dealt_with(evidence, device)
        })
        .map(|device| DeviceErrors {
            devid: device.devid,
            disk: AlertDisk::of(evidence, device),
            errors: device.errors,
            repaired: is_repaired(evidence, device),
        })
}

fn is_repaired(evidence: &Evidence, device: &PoolDevice) -> bool {
    let is_sound = |uuid| evidence.soundness.disk(uuid).is_sound_with(device.errors);
    let last = evidence.last_scrub().and_then(|scrub| scrub.last_finished);
    device.uuid.is_some_and(is_sound)
        && last.is_none_or(|last| last.counts.uncorrectable_errors == 0)
}

/// `acked`, with 0 for each counter that is above its current value. Counters only rise, so such a
/// baseline belongs to an earlier disk or to the time before a reset, and it would hide new errors
/// until the counter passed it.
fn usable_baseline(acked: ErrorCounters, current: ErrorCounters) -> ErrorCounters {
    let kept = |acked, now| if acked > now { 0 } else { acked };
    ErrorCounters {
        write_io_errs: kept(acked.write_io_errs, current.write_io_errs),
        read_io_errs: kept(acked.read_io_errs, current.read_io_errs),
        flush_io_errs: kept(acked.flush_io_errs, current.flush_io_errs),
        corruption_errs: kept(acked.corruption_errs, current.corruption_errs),
        generation_errs: kept(acked.generation_errs, current.generation_errs),
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DeviceErrors {
    pub devid: Devid,
    #[serde(default)]
    pub disk: AlertDisk,
    #[serde(default)]
    pub errors: ErrorCounters,
    /// A scrub has repaired the disk since, or found it sound.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub repaired: bool,
}

impl CauseType for DeviceErrors {
    const TYPE: &str = "btrfs_device_errors";

    fn expire_acks(acks: &mut Acks, _: &Evidence, pool: &Pool) {
        for device in pool.devices.iter().filter(|device| device.is_present()) {
            if let Some(acked) = acks.devices.get_mut(&device.devid) {
                acked.device_stats = usable_baseline(acked.device_stats, device.errors);
            }
        }
    }

    /// A rescue mount tells its counters too.
    fn note_baseline(acks: &mut Acks, _: &Evidence, pool: &Pool) {
        for device in &pool.devices {
            acks.device_mut(device.devid).device_stats = device.errors;
        }
    }
}

impl CauseKind for DeviceErrors {
    fn describe(&self) -> String {
        format!(
            "{} has errors: {}",
            self.disk.describe(format!("btrfs device {}", self.devid)),
            list(self.errors.moved())
        )
    }

    fn remedy(&self) -> Remedy {
        match self.errors.failed_writes() {
            0 if self.repaired => ScrubRemedy::WatchRepairedDisks.into(),
            0 => SoundnessRemedy::ProveByScrub(self.disk.argument()).into(),
            _ => SoundnessRemedy::CatchUp(self.disk.argument()).into(),
        }
    }

    fn needs_mounted_pool(&self) -> bool {
        true
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[FAILING, BEHIND, UNPROVEN, DISK_OUT]
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        evidence.pool().is_some() && evidence.operation.is_none()
    }

    fn severity(&self) -> Severity {
        Severity::Critical
    }

    fn device(&self) -> Option<(Devid, Option<LuksUuid>)> {
        Some((self.devid, self.disk.luks_uuid))
    }

    fn is_acknowledged(&self, acks: &Acks) -> bool {
        self.errors == usable_baseline(acks.device(self.devid).device_stats, self.errors)
    }

    /// The latched counters may be old, so the baseline comes from the mounted pool.
    fn acknowledge(&self, acks: &mut Acks, facts: &Facts) {
        acks.pool.device_errors_at = Some(facts.now);
    }
}
