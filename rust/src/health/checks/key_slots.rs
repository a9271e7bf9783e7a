//! A member whose key slots are damaged. It works until the pool is locked, and may then never open
//! again.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::health::alert_disk::AlertDisk;
use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::health::severity::Severity;
use crate::model::{DiskName, KeyRemedy, Remedy};

pub const CHECK: Check = Check {
    find: |evidence| {
        evidence
            .damaged_key_slots
            .iter()
            .filter_map(|name| find(evidence, name))
            .collect()
    },
    causes: &[Registration::of::<DamagedKeySlot>()],
};

fn find(evidence: &Evidence, name: &DiskName) -> Option<Finding> {
    let (uuid, _) = evidence.facts.membership.named(name)?;
    let row = evidence.disks.iter().find(|row| row.uuid == Some(uuid))?;
    let disk = AlertDisk::member(&evidence.facts.membership, Some(uuid));
    let cause = DamagedKeySlot {
        name: name.clone(),
        disk,
        device: row.hardware.by_id.clone(),
    };
    let finding = Finding::worded_as(&cause, Topic::Disks);
    Some(
        finding
            .about(row)
            .raising(evidence.pool_in_service().map(|_| cause)),
    )
}

#[derive(Debug, Serialize, Deserialize)]
pub struct DamagedKeySlot {
    pub name: DiskName,
    pub disk: AlertDisk,
    pub device: PathBuf,
}

impl CauseType for DamagedKeySlot {
    const TYPE: &str = "damaged_key_slot";
}

impl CauseKind for DamagedKeySlot {
    fn describe(&self) -> String {
        format!(
            "{} has a damaged key slot or none, and may not open again",
            self.disk.describe(&self.name)
        )
    }

    fn remedy(&self) -> Remedy {
        KeyRemedy::TestBackupAndRestore(self.name.clone()).into()
    }

    fn severity(&self) -> Severity {
        Severity::Critical
    }

    fn subject(&self) -> String {
        self.name.to_string()
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[Self::TYPE]
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        !evidence.damaged_key_slots.contains(&self.name)
    }
}
