//! Whether pool.json lists the disks that the pool has.

use super::unknown::ComputationError;
use crate::health::check::Check;
use crate::health::disk_rows::DiskState;
use crate::health::evidence::{Evidence, Operation};
use crate::health::finding::{Finding, Topic};
use crate::model::text::{count, list};
use crate::model::{Command, Disk, Intent, Remedy, discovery};

pub const CHECK: Check = Check {
    find: |evidence| Vec::from_iter(find(evidence)),
    causes: &[],
};

const NO_POOL_JSON: &str = "no_pool_json";

fn find(evidence: &Evidence) -> Option<Finding> {
    if let Some(fault) = &evidence.membership_fault {
        return Some(Finding::refused(
            "unusable_pool_json",
            Topic::Membership,
            fault,
        ));
    }
    let journal = evidence.operation.as_ref().map(Operation::journal);
    // An unreadable journal could explain any difference.
    if !evidence.is_operation_running()
        && journal != Some(None)
        && let Some(outdated) = discovery::outdated_pool_json(&evidence.facts, journal.flatten())
    {
        return Some(Finding::refused(
            "outdated_pool_json",
            Topic::Membership,
            &outdated,
        ));
    }
    if evidence.facts.membership.is_empty() && needs_pool_json(evidence) {
        return Some(Finding::critical(
            NO_POOL_JSON,
            Topic::Membership,
            "there is no pool.json, and the unfinished operation needs it",
            Remedy::Run(Command::DiscoverWrite, "rebuilds it from the disks"),
        ));
    }
    // An operation brings pool.json up to date as its last step.
    if evidence.operation.is_some() {
        return None;
    }
    let unlisted: Vec<_> = evidence
        .disks
        .iter()
        .filter(|disk| disk.state == DiskState::Unlisted)
        .collect();
    if !unlisted.is_empty() {
        let names = list(unlisted.iter().map(|disk| &disk.name));
        let problem = format!("the mounted filesystem uses {names}, which pool.json does not list");
        let remedy = Remedy::Run(Command::DiscoverWrite, "records the disks");
        let finding = Finding::warning("unlisted_disks", Topic::Membership, problem, remedy);
        return Some(unlisted.into_iter().fold(finding, Finding::about));
    }
    if evidence.has_lost_pool_json && evidence.pool().is_none() {
        let cause = ComputationError::lost_pool_json();
        let remedy = Remedy::Run(Command::DiscoverWrite, "rebuilds it from the disks");
        let finding = Finding::critical(NO_POOL_JSON, Topic::Membership, &cause.detail, remedy);
        return Some(finding.raising([cause]));
    }
    let facts = &evidence.facts;
    let labelled: Vec<_> = facts
        .disks
        .iter()
        .filter_map(|disk| disk.header()?.name())
        .collect();
    (facts.membership.is_empty() && facts.pool().is_none() && !labelled.is_empty()).then(|| {
        let problem = format!(
            "found {} of a braid pool: {}",
            count(labelled.len(), "disk"),
            list(&labelled)
        );
        let remedy = Remedy::Run(Command::DiscoverWrite, "adopts the pool, and moves no data");
        Finding::warning("unadopted_pool", Topic::Membership, problem, remedy)
    })
}

/// Only the creation of a pool goes on without one. It writes the tokens at its very end.
fn needs_pool_json(evidence: &Evidence) -> bool {
    let mut headers = evidence.facts.disks.iter().filter_map(Disk::header);
    match &evidence.operation {
        Some(Operation::Unfinished(journal)) => !matches!(journal.intent, Intent::Create { .. }),
        Some(Operation::Unreadable(_)) => headers.any(|header| header.token.record().is_some()),
        Some(Operation::Running(_)) | None => false,
    }
}
