//! Spares that could not step in.

use serde::{Deserialize, Serialize};

use crate::health::alert_disk::AlertDisk;
use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::{DiskRow, DiskState, Evidence, Finding, Severity, SpareState, Topic};
use crate::model::{DiskName, Remedy, SpareRemedy};

pub const CHECK: Check = Check {
    find: |evidence| {
        evidence
            .spares
            .iter()
            .filter_map(|row| find(evidence, row))
            .collect()
    },
    causes: &[Registration::of::<UnusableSpare>()],
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SpareFault {
    Missing,
    Closed,
    TooSmall,
}

fn find(evidence: &Evidence, row: &DiskRow) -> Option<Finding> {
    let (facts, uuid) = (&evidence.facts, row.uuid?);
    let fits_none = || {
        evidence.pool().is_some_and(|pool| {
            pool.devices
                .iter()
                .all(|device| facts.usable_size(uuid) < Some(device.size))
        })
    };
    let fault = match row.state {
        // It may be on its way in or out.
        _ if evidence.is_operation_running() => return None,
        DiskState::Spare(SpareState::Missing) => SpareFault::Missing,
        DiskState::Spare(SpareState::Closed) => SpareFault::Closed,
        _ if fits_none() => SpareFault::TooSmall,
        _ => return None,
    };
    let cause = UnusableSpare {
        name: facts.membership.spare(uuid)?.name.clone(),
        disk: AlertDisk::member(&facts.membership, Some(uuid)),
        fault,
    };
    let finding = Finding::worded_as(&cause, Topic::Spares);
    Some(
        finding
            .about(row)
            .raising(evidence.pool_in_service().map(|_| cause)),
    )
}

/// For a member that is lost or failing: an open spare that is large enough, with the seconds after
/// which it steps in by itself.
pub(super) fn ready_for(evidence: &Evidence, row: &DiskRow) -> Option<(DiskName, Option<u64>)> {
    let spare = (evidence
        .facts
        .smallest_ready_spare(row.device.as_ref()?.size))
    .filter(|_| evidence.survives_its_losses() && evidence.pool_in_service().is_some())?;
    let automatic = (evidence.auto_replace).filter(|(due, _)| row.uuid == Some(*due));
    Some((spare, automatic.map(|(_, seconds)| seconds)))
}

/// How the spare that is [`ready_for`] it takes its place.
pub(super) fn step_in(evidence: &Evidence, row: &DiskRow) -> Option<Remedy> {
    let (spare, after_sec) = ready_for(evidence, row)?;
    let old = evidence.facts.membership.disks.get(&row.uuid?)?;
    Some(SpareRemedy::stepping_in(old.name.clone(), spare, after_sec).into())
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UnusableSpare {
    pub name: DiskName,
    pub disk: AlertDisk,
    pub fault: SpareFault,
}

impl CauseType for UnusableSpare {
    const TYPE: &str = "unusable_spare";
}

impl CauseKind for UnusableSpare {
    fn describe(&self) -> String {
        let fault = match self.fault {
            SpareFault::Missing => "is missing",
            SpareFault::Closed => "is not open, so it cannot step in",
            SpareFault::TooSmall => "is smaller than every member, so it cannot step in",
        };
        format!("the spare {} {fault}", self.disk.describe(&self.name))
    }

    fn remedy(&self) -> Remedy {
        let name = self.name.clone();
        match self.fault {
            SpareFault::Missing => SpareRemedy::Reconnect(name),
            SpareFault::Closed => SpareRemedy::Open(name),
            SpareFault::TooSmall => SpareRemedy::Exchange(name),
        }
        .into()
    }

    fn severity(&self) -> Severity {
        Severity::Warning
    }

    fn subject(&self) -> String {
        self.name.to_string()
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[Self::TYPE]
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        evidence.pool_in_service().is_some() && !evidence.is_operation_running()
    }
}
