//! Whether an operation awaits `braid recover`.

use super::unknown::ComputationError;
use crate::health::check::Check;
use crate::health::evidence::{Evidence, Operation};
use crate::health::finding::{Finding, Topic};
use crate::model::OperationRemedy;
use crate::model::text::date;

pub const CHECK: Check = Check {
    find: |evidence| Vec::from_iter(find(evidence)),
    causes: &[],
};

fn find(evidence: &Evidence) -> Option<Finding> {
    match evidence.operation.as_ref()? {
        Operation::Running(_) => None,
        Operation::Unreadable(refusal) => {
            let cause = ComputationError::if_in_service(evidence, &refusal.problem);
            Some(Finding::refused("unreadable_journal", Topic::Journal, refusal).raising(cause))
        }
        Operation::Unfinished(journal) => {
            let problem = format!(
                "an operation is unfinished: {}, begun {}",
                journal.intent,
                date(journal.started_at)
            );
            let needs_degraded_mount = evidence.pool().is_none() && evidence.disks_out() > 0;
            let remedy = if needs_degraded_mount {
                OperationRemedy::RecoverWithoutDisk
            } else {
                OperationRemedy::Recover
            };
            Some(Finding::critical(
                "unfinished_operation",
                Topic::Journal,
                problem,
                remedy,
            ))
        }
    }
}
