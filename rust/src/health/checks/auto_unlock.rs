//! A pool that should have unlocked by itself, and is still locked.

use serde::{Deserialize, Serialize};

use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::health::severity::Severity;
use crate::model::{AutoUnlockFailure, MountRemedy, Remedy};

pub const CHECK: Check = Check {
    find: |evidence| Vec::from_iter(find(evidence)),
    causes: &[Registration::of::<AutoUnlockFailed>()],
};

fn find(evidence: &Evidence) -> Option<Finding> {
    let failure = (evidence.auto_unlock_failure.clone()).filter(|_| evidence.is_locked())?;
    let cause = AutoUnlockFailed(failure);
    let finding = Finding::worded_as(&cause, Topic::AutoUnlock);
    Some(finding.raising([cause]))
}

#[derive(Debug, Serialize, Deserialize)]
pub struct AutoUnlockFailed(pub AutoUnlockFailure);

impl CauseType for AutoUnlockFailed {
    const TYPE: &str = "auto_unlock_failed";
}

impl CauseKind for AutoUnlockFailed {
    fn describe(&self) -> String {
        format!("the pool did not unlock by itself: {}", self.0.detail)
    }

    fn remedy(&self) -> Remedy {
        MountRemedy::Unlock.into()
    }

    fn severity(&self) -> Severity {
        Severity::Critical
    }

    /// After an ack, the next attempt that fails is news.
    fn ack_key(&self) -> String {
        format!("{}{}", self.key(), self.0.failed_at)
    }

    fn variety(&self) -> String {
        self.0.detail.clone()
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[Self::TYPE]
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        evidence.pool().is_some()
    }
}
