//! Attached is not sound: disks that are behind, that keep failing, or whose errors no scrub has
//! looked into. No ack hides these.

use serde::{Deserialize, Serialize};

use super::damage::salvage_from;
use crate::health::alert_disk::AlertDisk;
use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::disk_rows::DiskRow;
use crate::health::evidence::{Evidence, Operation};
use crate::health::finding::{Finding, Topic};
use crate::health::severity::Severity;
use crate::model::text::list;
use crate::model::{
    Command, Devid, DiskRemedy, LuksUuid, OperationRemedy, Remedy, SoundnessRemedy,
};

pub const CHECK: Check = Check {
    find,
    causes: &[Registration::of::<DiskBehind>()],
};

pub(super) const FAILING: &str = "disk_keeps_failing";
pub(super) const BEHIND: &str = DiskBehind::TYPE;
pub(super) const UNPROVEN: &str = "unproven_disk";

/// A failing disk comes first, since no other can be rebuilt from it.
fn find(evidence: &Evidence) -> Vec<Finding> {
    let mut findings: Vec<_> = evidence
        .disks
        .iter()
        .filter_map(|disk| fault(evidence, disk))
        .collect();
    findings.sort_by_key(|finding| {
        [FAILING, BEHIND, UNPROVEN]
            .iter()
            .position(|kind| *kind == finding.kind)
    });
    findings
}

fn fault(evidence: &Evidence, row: &DiskRow) -> Option<Finding> {
    let uuid = row.uuid.filter(|_| !row.state.is_out())?;
    let journal = evidence.operation.as_ref().and_then(Operation::journal);
    if journal.is_some_and(|journal| journal.intent.rebuilt() == Some(uuid)) {
        return None;
    }
    let (disk, scrubbed) = (row.argument(&evidence.facts), evidence.soundness.disk(uuid));
    let (is_behind, errors) = (
        evidence.facts.is_behind(uuid),
        row.device.as_ref().map(|device| device.errors),
    );
    let (kind, what, remedy) = if scrubbed.keeps_failing() {
        (
            FAILING,
            "keeps failing",
            SoundnessRemedy::ReplaceOrMend { disk, is_behind },
        )
    } else if is_behind {
        (
            BEHIND,
            "is behind: it may lack some writes",
            SoundnessRemedy::CatchUp(disk),
        )
    } else if !scrubbed.accounts_for(errors?) {
        (
            UNPROVEN,
            "has errors, and no scrub has found it sound since",
            SoundnessRemedy::ProveByScrub(disk),
        )
    } else {
        return None;
    };
    let remedy = match &evidence.operation {
        Some(Operation::Running(_)) => OperationRemedy::Wait.into(),
        Some(_) => Remedy::Run(Command::Recover, "comes first"),

        None if kind == FAILING
            && let Some(remedy) = super::spares::step_in(evidence, row) =>
        {
            remedy
        }
        None if evidence.facts.failed_smart.contains(&uuid) => {
            DiskRemedy::ReplaceFailing(row.argument(&evidence.facts)).into()
        }
        None if kind == BEHIND => salvage_from(evidence, row).unwrap_or_else(|| remedy.into()),
        None => remedy.into(),
    };
    let errors = errors.unwrap_or_default();
    let counted = Some(list(errors.moved())).filter(|counted| !counted.is_empty());
    let counted = counted
        .map(|counted| format!(" (errors: {counted})"))
        .unwrap_or_default();
    let problem = format!("{} ({}) {what}{counted}", row.name, row.hardware);
    // Failed writes raise an alert of their own.
    let cause = row
        .device
        .as_ref()
        .filter(|_| {
            is_behind && errors.failed_writes() == 0 && evidence.pool_in_service().is_some()
        })
        .map(|device| DiskBehind {
            devid: device.devid,
            disk: AlertDisk::of(evidence, device),
        });
    // A scrub is hard on a disk, so what SMART says of it comes first.
    let topic = if kind == UNPROVEN {
        Topic::Scrub
    } else {
        Topic::Disks
    };
    Some(
        Finding::critical(kind, topic, problem, remedy)
            .about(row)
            .raising(cause),
    )
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DiskBehind {
    pub devid: Devid,
    pub disk: AlertDisk,
}

impl CauseType for DiskBehind {
    const TYPE: &str = "disk_behind";
}

impl CauseKind for DiskBehind {
    fn describe(&self) -> String {
        format!(
            "{} is behind: it may lack some writes",
            self.disk.describe(format!("btrfs device {}", self.devid))
        )
    }

    fn remedy(&self) -> Remedy {
        SoundnessRemedy::CatchUp(self.disk.argument()).into()
    }

    fn severity(&self) -> Severity {
        Severity::Critical
    }

    fn device(&self) -> Option<(Devid, Option<LuksUuid>)> {
        Some((self.devid, self.disk.luks_uuid))
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[FAILING, BEHIND]
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        !self
            .disk
            .luks_uuid
            .is_some_and(|uuid| evidence.facts.is_behind(uuid))
    }
}
