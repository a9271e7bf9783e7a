//! Folders that are not as configured, and snapshots that fail. `overdue` finds those that just stop.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::unknown::ComputationError;
use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::health::severity::Severity;
use crate::model::text::date;
use crate::model::{FolderProblem, JobKind, RecordRemedy, Remedy, SnapshotRemedy};

pub const CHECK: Check = Check {
    find: |evidence| {
        let folders = evidence.folder_problems.iter().map(folder);
        (unknown(evidence).or_else(|| failure(evidence)).into_iter())
            .chain(folders)
            .collect()
    },
    causes: &[Registration::of::<SnapshotFailed>()],
};

fn folder(problem: &FolderProblem) -> Finding {
    let remedy = SnapshotRemedy::from(problem);
    Finding::warning("folder", Topic::Folders, problem.to_string(), remedy)
}

fn unknown(evidence: &Evidence) -> Option<Finding> {
    // A pool that cannot be asked at all is the scrub's finding.
    evidence.last_scrub().filter(|_| evidence.takes_snapshots)?;
    let why = evidence.job(JobKind::Snapshot)?.result.as_ref().err()?;
    let problem = format!("it is unknown whether snapshots are being taken: {why}");
    let finding = Finding::warning(
        "unknown_snapshots",
        Topic::Snapshots,
        problem,
        RecordRemedy::MendAndAck,
    );
    Some(finding.raising(ComputationError::if_in_service(evidence, why)))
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
