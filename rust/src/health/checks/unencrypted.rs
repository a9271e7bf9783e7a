//! A disk that was added with stock btrfs, so that the pool's data reaches it in plain text.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::disk_rows::DiskRow;
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::health::severity::Severity;
use crate::model::{Devid, DiskRemedy, LuksUuid, Remedy};

pub const CHECK: Check = Check {
    find: |evidence| {
        evidence
            .disks
            .iter()
            .filter_map(|disk| find(evidence, disk))
            .collect()
    },
    causes: &[Registration::of::<UnencryptedDevice>()],
};

fn find(evidence: &Evidence, disk: &DiskRow) -> Option<Finding> {
    let device = disk.device.as_ref()?;
    let cause = UnencryptedDevice {
        devid: device.devid,
        device: device.unencrypted.clone()?,
    };
    let remedy = DiskRemedy::RemoveUnencrypted {
        devid: device.devid,
        mount_point: evidence.facts.mount_point.clone(),
    };
    let finding = Finding::critical(
        UnencryptedDevice::TYPE,
        Topic::Disks,
        cause.describe(),
        remedy,
    );
    Some(
        finding
            .about(disk)
            .raising(evidence.pool_in_service().map(|_| cause)),
    )
}

#[derive(Debug, Serialize, Deserialize)]
pub struct UnencryptedDevice {
    pub devid: Devid,
    pub device: PathBuf,
}

impl CauseType for UnencryptedDevice {
    const TYPE: &str = "unencrypted_device";
}

impl CauseKind for UnencryptedDevice {
    fn describe(&self) -> String {
        format!(
            "{} is part of the pool and is unencrypted: anyone who has it can read what it holds",
            self.device.display()
        )
    }

    /// An alert outlasts the mount, and `btrfs device remove` would then act on the filesystem
    /// around the mount point.
    fn remedy(&self) -> Remedy {
        DiskRemedy::MountToRemoveUnencrypted.into()
    }

    fn severity(&self) -> Severity {
        Severity::Critical
    }

    fn device(&self) -> Option<(Devid, Option<LuksUuid>)> {
        Some((self.devid, None))
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[Self::TYPE]
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        evidence.pool().is_some()
    }
}
