//! What the disks say of their own health, when asked and through smartd.

use serde::{Deserialize, Serialize};

use crate::health::acks::Acks;
use crate::health::alert_disk::AlertDisk;
use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::disk_rows::DiskRow;
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::health::severity::Severity;
use crate::model::smart::Health;
use crate::model::{DiskRemedy, Facts, Remedy, SpareRemedy};

pub const CHECK: Check = Check {
    find: |evidence| {
        evidence
            .disks_and_spares()
            .filter_map(|disk| assessment(evidence, disk))
            .collect()
    },
    causes: &[Registration::of::<SmartdAlert>()],
};

fn assessment(evidence: &Evidence, disk: &DiskRow) -> Option<Finding> {
    let facts = &evidence.facts;
    let verdict = (disk.smart.as_ref()).filter(|smart| smart.health.has_failed().is_some());
    let (health, notes) = match verdict {
        Some(smart) => (smart.health, smart.notes_in_brackets()),
        None if facts.failed_smart.contains(&disk.uuid?) => {
            (Health::Failing, " (when it was last asked)".into())
        }
        None => return None,
    };
    let mut growth = (evidence.smart_record(disk).into_iter()).flat_map(|it| it.growth(facts.now));
    // `smart_records` has the finding for that.
    if growth.any(|growth| growth.health() == health && health != Health::Passed) {
        return None;
    }
    let argument = disk.argument(facts);
    let problem = |what| format!("{} ({}) {what}{notes}", disk.name, disk.hardware);
    let spare = disk
        .uuid
        .and_then(|uuid| facts.membership.spare(uuid))
        .filter(|_| disk.device.is_none());
    let finding = match health {
        Health::Failing | Health::Worn if let Some(spare) = spare => Finding::warning(
            "failing_spare",
            Topic::Smart,
            problem(if health == Health::Worn {
                "shows wear"
            } else {
                "says that it is failing"
            }),
            SpareRemedy::Exchange(spare.name.clone()),
        ),
        Health::Failing => Finding::critical(
            "failing_disk",
            Topic::Smart,
            problem("says that it is failing"),
            DiskRemedy::ReplaceFailing(argument),
        ),
        Health::Worn => Finding::warning(
            "worn_disk",
            Topic::Smart,
            problem("shows wear"),
            DiskRemedy::ScrubWorn(argument),
        ),
        Health::Passed | Health::Asleep | Health::Unknown => return None,
    };
    Some(finding.about(disk))
}

/// smartd's hook raises it. Everything is empty for a flag file that the hook did not write.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct SmartdAlert {
    pub disk: AlertDisk,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_spare: bool,
    pub device: String,
    /// smartd's word for the kind of warning, such as `CurrentPendingSector`.
    pub kind: String,
    pub detail: String,
}

impl CauseType for SmartdAlert {
    const TYPE: &str = "smartd_alert";
}

impl CauseKind for SmartdAlert {
    fn describe(&self) -> String {
        if self.device.is_empty() {
            return "smartd has warned of a disk's health".into();
        }
        format!(
            "{} has a SMART warning: {}",
            self.disk.describe(&self.device),
            self.detail
        )
    }

    fn remedy(&self) -> Remedy {
        match &self.disk.name {
            Some(name) if self.is_spare => SpareRemedy::Exchange(name.clone()).into(),
            Some(name) => DiskRemedy::LookAtSmart(name.into()).into(),
            None if self.device.is_empty() => DiskRemedy::LookAtSmartdLog.into(),
            None => DiskRemedy::LookAtSmartOfNonMember(self.device.clone()).into(),
        }
    }

    fn severity(&self) -> Severity {
        Severity::Critical
    }

    fn subject(&self) -> String {
        format!(
            "{} {}",
            self.disk.serial.as_ref().unwrap_or(&self.device),
            self.kind
        )
    }

    /// An ack removes the flag file, and smartd decides when to warn again.
    fn acknowledge(&self, _: &mut Acks, _: &Facts) {}
}
