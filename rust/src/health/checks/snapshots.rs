//! Folders that are not as configured, and snapshots that fail. `overdue` finds those that just stop.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::health::severity::Severity;
use crate::model::text::date;
use crate::model::{FolderProblem, Remedy, SnapshotRemedy};

pub const CHECK: Check = Check {
    find: |evidence| {
        let folders = evidence.folder_problems.iter().map(folder);
        failure(evidence).into_iter().chain(folders).collect()
    },
    causes: &[Registration::of::<SnapshotFailed>()],
};

fn folder(problem: &FolderProblem) -> Finding {
    let remedy = SnapshotRemedy::from(problem);
    Finding::warning("folder", Topic::Folders, problem.to_string(), remedy)
}

fn failure(evidence: &Evidence) -> Option<Finding> {
    evidence
        .pool_in_service()
        .filter(|_| evidence.takes_snapshots)?;
    let failure = evidence.snapshots()?.failure.clone()?;
    let cause = SnapshotFailed {
        failing_since: failure.since,
        detail: failure.detail,
    };
    let finding = Finding::worded_as(&cause, Topic::Snapshots);
    Some(finding.raising([cause]))
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SnapshotFailed {
    pub failing_since: Timestamp,
    pub detail: String,
}

impl CauseType for SnapshotFailed {
    const TYPE: &str = "snapshot_failed";
}

impl CauseKind for SnapshotFailed {
    fn describe(&self) -> String {
        format!(
            "snapshots have failed since {}: {}",
            date(self.failing_since),
            self.detail
        )
    }

    fn remedy(&self) -> Remedy {
        SnapshotRemedy::Retry.into()
    }

    fn severity(&self) -> Severity {
        Severity::Warning
    }

    fn needs_mounted_pool(&self) -> bool {
        true
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[Self::TYPE]
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        evidence.pool_in_service().is_some() && !evidence.jobs.is_empty()
    }
}
