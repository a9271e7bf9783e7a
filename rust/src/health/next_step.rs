//! The one thing to do next.

use super::evidence::Evidence;
use super::finding::Finding;
use crate::model::{Command, MountRemedy, OperationRemedy, RecordRemedy, Remedy};

/// The remedy of the first problem, or else the routine step. `None` when there is nothing to do.
pub fn next_step(evidence: &Evidence, problems: &[Finding]) -> Option<Remedy> {
    problems
        .first()
        .map(|finding| finding.remedy.clone())
        .or_else(|| routine_step(evidence))
}

/// What comes next when nothing is wrong.
fn routine_step(evidence: &Evidence) -> Option<Remedy> {
    match evidence.pool() {
        _ if evidence.is_operation_running() => Some(OperationRemedy::Wait.into()),
        None if evidence.disks.is_empty() => Some(RecordRemedy::CreatePool.into()),
        None => Some(MountRemedy::Unlock.into()),
        Some(pool) if pool.devices.len() == 1 => {
            Some(Remedy::Run(Command::Add, "gives every file a second copy"))
        }
        Some(_) => None,
    }
}
