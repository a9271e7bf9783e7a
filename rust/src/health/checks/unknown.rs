//! Unknown is not fine: whatever keeps braid from knowing that the pool is well is an alert.

use serde::{Deserialize, Serialize};

use crate::health::acks::Acks;
use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::evidence::{Evidence, Operation};
use crate::health::severity::Severity;
use crate::model::{Command, Facts, RecordRemedy, Remedy, paths};

/// Other checks raise the cause, and so does the monitor for its own failures.
pub const CHECK: Check = Check {
    find: |_| Vec::new(),
    causes: &[Registration::of::<ComputationError>()],
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ComputationError {
    pub detail: String,
}

impl ComputationError {
    /// What stands between the failures of one check in `detail`.
    pub const SEPARATOR: &str = "; ";

    pub(super) fn lost_pool_json() -> Self {
        let file = paths::state_file(paths::POOL_JSON);
        Self {
            detail: format!(
                "{} is gone, so the pool's disks are not watched",
                file.display()
            ),
        }
    }

    /// For something about the pool that could not be read.
    pub(super) fn if_in_service(evidence: &Evidence, detail: &str) -> Option<Self> {
        evidence.pool_in_service().map(|_| Self {
            detail: detail.into(),
        })
    }
}

impl CauseType for ComputationError {
    const TYPE: &str = "computation_error";
}

impl CauseKind for ComputationError {
    fn describe(&self) -> String {
        format!("the health check failed: {}", self.detail)
    }

    fn remedy(&self) -> Remedy {
        Remedy::Run(Command::Doctor, "says more")
    }

    /// `doctor` shows this line, so it must not send the person there first.
    fn remedy_in_report(&self) -> Remedy {
        RecordRemedy::MendAndAck.into()
    }

    fn severity(&self) -> Severity {
        Severity::Critical
    }

    /// Of all failures, only a corrupt or lost pool.json or a corrupt journal is one that every look finds again.
    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        let is_mended = |failure: &str| {
            let is_about = |file| {
                failure.contains(&format!("{} is corrupt", paths::state_file(file).display()))
            };
            let is_journal_sound = !matches!(evidence.operation, Some(Operation::Unreadable(_)));
            let is_about_pool_json =
                is_about(paths::POOL_JSON) || failure == Self::lost_pool_json().detail;
            (is_about_pool_json && !evidence.facts.membership.is_empty())
                || (is_about(paths::JOURNAL) && is_journal_sound)
        };
        self.detail.split(Self::SEPARATOR).all(is_mended)
    }

    /// Nothing is recorded: an ack clears it from the latch, and the next check raises it again if
    /// the failure lasts.
    fn acknowledge(&self, _: &mut Acks, _: &Facts) {}
}
