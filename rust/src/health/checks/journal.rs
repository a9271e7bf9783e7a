//! Whether an operation awaits `braid recover`.

use super::unknown::ComputationError;
use crate::health::check::Check;
use crate::health::evidence::{Evidence, Operation};
use crate::health::finding::{Finding, Topic};
use crate::model::text::date;
use crate::model::{Command, OperationRemedy, Remedy};

pub const CHECK: Check = Check {
    find: |evidence| Vec::from_iter(find(evidence)),
    causes: &[],
};

fn find(evidence: &Evidence) -> Option<Finding> {
    match evidence.operation.as_ref()? {
        Operation::Running(_) => None,
        Operation::Unreadable(refusal) => {
            let cause = ComputationError::if_in_service(evidence, &refusal.problem);
            let mut finding = Finding::refused("unreadable_journal", Topic::Journal, refusal);
            if refusal.remedy.command() == Some(Command::Abandon) {
                finding.remedy = match disks_lacking_for_a_mount(evidence) {
                    0 => finding.remedy,
                    1 => Remedy::Run(
                        Command::AbandonDegraded,
                        "gives it up without the disk that is out",
                    ),
                    _ => OperationRemedy::AttachThenRecover.into(),
                };
            }
            Some(finding.raising(cause))
        }
        Operation::Unfinished(journal) => {
            let problem = format!(
                "an operation is unfinished: {}, begun {}",
                journal.intent,
                date(journal.started_at)
            );
            let remedy = match disks_lacking_for_a_mount(evidence) {
                0 => OperationRemedy::Recover,
                1 => OperationRemedy::RecoverWithoutDisk,
                _ => OperationRemedy::AttachThenRecover,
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

/// `recover` mounts a locked pool first.
fn disks_lacking_for_a_mount(evidence: &Evidence) -> usize {
    evidence.pool().map_or_else(|| evidence.disks_out(), |_| 0)
}
