//! A disk that neither completes its requests nor fails them. btrfs waits for it without end, and
//! counts no error.

use serde::{Deserialize, Serialize};

use crate::health::alert_disk::AlertDisk;
use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::disk_rows::DiskRow;
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::health::severity::Severity;
use crate::model::{Devid, DiskRemedy, HUNG_AFTER, LuksUuid, Remedy};

pub const CHECK: Check = Check {
    find: |evidence| {
        evidence
            .disks
            .iter()
            .filter_map(|disk| find(evidence, disk))
            .collect()
    },
    causes: &[Registration::of::<HungDevice>()],
};

fn find(evidence: &Evidence, disk: &DiskRow) -> Option<Finding> {
    let facts = &evidence.facts;
    let lasted = *facts.hung.get(&disk.uuid?)?;
    let can_be_spared = facts.can_do_without(disk.uuid?);
    let problem = format!(
        "{} ({}) has not answered for {} seconds or more, and the pool waits for it",
        disk.name,
        disk.hardware,
        lasted.as_secs()
    );
    let remedy = DiskRemedy::ReviveOrUnplug {
        disk: disk.argument(facts),
        can_be_spared,
    };
    // Until then it may only be spinning up.
    let cause = evidence
        .pool_in_service()
        .filter(|_| lasted >= HUNG_AFTER)
        .map(|_| HungDevice {
            devid: disk.devid.unwrap_or(Devid::REPLACE_TARGET),
            disk: match &disk.device {
                Some(device) => AlertDisk::of(evidence, device),
                None => AlertDisk {
                    name: disk.name.parse().ok(),
                    luks_uuid: disk.uuid,
                    model: disk.hardware.model.clone(),
                    serial: disk.hardware.serial.clone(),
                },
            },
            can_be_spared,
        });
    Some(
        Finding::critical(HungDevice::TYPE, Topic::Disks, problem, remedy)
            .about(disk)
            .raising(cause),
    )
}

#[derive(Debug, Serialize, Deserialize)]
pub struct HungDevice {
    pub devid: Devid,
    pub disk: AlertDisk,
    /// The other disks hold a copy of everything.
    pub can_be_spared: bool,
}

impl CauseType for HungDevice {
    const TYPE: &str = "hung_device";
}

impl CauseKind for HungDevice {
    fn describe(&self) -> String {
        format!(
            "{} does not answer, and the pool waits for it",
            self.disk.describe(format!("btrfs device {}", self.devid))
        )
    }

    fn remedy(&self) -> Remedy {
        DiskRemedy::ReviveOrUnplug {
            disk: self.disk.argument(),
            can_be_spared: self.can_be_spared,
        }
        .into()
    }

    fn severity(&self) -> Severity {
        Severity::Critical
    }

    fn device(&self) -> Option<(Devid, Option<LuksUuid>)> {
        Some((self.devid, self.disk.luks_uuid))
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[Self::TYPE]
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        evidence.pool().is_some()
    }
}
