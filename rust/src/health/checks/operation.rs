//! The alerts about a change of disks that did not succeed. `journal` finds the unfinished one.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::health::acks::Acks;
use crate::health::alert_disk::AlertDisk;
use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::evidence::Evidence;
use crate::health::severity::Severity;
use crate::model::text::date;
use crate::model::{Command, Facts, Intent, Journal, OperationRemedy, Remedy};

pub const CHECK: Check = Check {
    find: |_| Vec::new(),
    causes: &[
        Registration::of::<UnfinishedOperation>(),
        Registration::of::<OperationFailed>(),
    ],
};

pub(super) const UNREADABLE_JOURNAL: &str = "unreadable_journal";

/// An operation that awaits `braid recover`. Everything but `detail` is `None` when its journal
/// cannot be read.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct UnfinishedOperation {
    pub operation: Option<String>,
    pub started_at: Option<Timestamp>,
    /// `None` when it was killed or lost its power.
    pub failed_at: Option<Timestamp>,
    pub detail: Option<String>,
    /// The disk that made it fail, where that is known.
    pub disk: Option<AlertDisk>,
    /// The disk against which btrfs may have counted the failed writes of `disk`.
    pub counted_against: Option<String>,
}

impl UnfinishedOperation {
    pub(super) fn of(evidence: &Evidence, journal: &Journal) -> Self {
        let failure = journal.failure.as_ref();
        // The kernel goes on with a replace whose braid was killed.
        let replace = evidence.pool().and_then(|pool| pool.replace);
        let failing_target = replace.filter(|replace| replace.write_errors > 0);
        let culprit = (failure.and_then(|failure| failure.disk))
            .or_else(|| failing_target.and(journal.intent.rebuilt()));
        let counted_against = match &journal.intent {
            Intent::Replace { old, new, .. } if culprit == Some(new.uuid) => old.uuid,
            _ => None,
        };
        Self {
            operation: Some(journal.intent.to_string()),
            started_at: Some(journal.started_at),
            failed_at: failure.map(|failure| failure.at),
            detail: failure.map(|failure| failure.error.clone()),
            disk: culprit.map(|uuid| AlertDisk::of_operation(evidence, &journal.intent, uuid)),
            counted_against: counted_against
                .filter(|old| evidence.facts.is_behind(*old))
                .map(|old| evidence.facts.membership.name_of(old)),
        }
    }
}

impl CauseType for UnfinishedOperation {
    const TYPE: &str = "unfinished_operation";
}

impl CauseKind for UnfinishedOperation {
    fn describe(&self) -> String {
        let (Some(operation), Some(started_at)) = (&self.operation, self.started_at) else {
            return self.detail.clone().unwrap_or_default();
        };
        let mut text = format!(
            "an operation is unfinished: {operation}, begun {}",
            date(started_at)
        );
        if let Some(disk) = &self.disk {
            text += &format!(". The fault is in {}", disk.describe("a disk"));
        }
        if let Some(source) = &self.counted_against {
            text += &format!(", although btrfs counts its errors against {source}");
        }
        if let Some(detail) = &self.detail {
            text += &format!(". It stopped with: {detail}");
        }
        text
    }

    fn remedy(&self) -> Remedy {
        match (&self.operation, &self.disk) {
            (None, _) => OperationRemedy::AbandonUnreadable.into(),
            (Some(_), Some(_)) => OperationRemedy::MendDiskOrAbandon.into(),
            (Some(_), None) => OperationRemedy::Recover.into(),
        }
    }

    fn severity(&self) -> Severity {
        Severity::Critical
    }

    /// Another operation is news, and so is a `recover` that fails.
    fn variety(&self) -> String {
        let moments = [self.started_at, self.failed_at].into_iter().flatten();
        moments.map(|moment| format!("{moment} ")).collect()
    }

    fn ack_key(&self) -> String {
        self.key() + &self.variety()
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[Self::TYPE, UNREADABLE_JOURNAL]
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        !evidence.is_operation_running()
    }

    fn remedy_in_report(&self) -> Remedy {
        OperationRemedy::Wait.into()
    }
}

/// An operation that failed and left nothing to recover. The operation itself raises this.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OperationFailed {
    pub operation: String,
    pub failed_at: Timestamp,
    pub detail: String,
}

impl CauseType for OperationFailed {
    const TYPE: &str = "operation_failed";
}

impl CauseKind for OperationFailed {
    fn describe(&self) -> String {
        format!("an operation failed ({}): {}", self.operation, self.detail)
    }

    fn remedy(&self) -> Remedy {
        Remedy::Run(Command::Status, "says what is left to do")
    }

    /// What it has left to do is a problem of its own, and is listed first.
    fn remedy_in_report(&self) -> Remedy {
        Remedy::Run(Command::Ack, "acknowledges this")
    }

    fn severity(&self) -> Severity {
        Severity::Warning
    }

    fn variety(&self) -> String {
        self.failed_at.to_string()
    }

    /// No check raises it again.
    fn acknowledge(&self, _: &mut Acks, _: &Facts) {}
}
