//! From evidence to findings, and from findings to what is alerted and listed.

use std::cmp::Reverse;

use super::acks::Acks;
use super::alert::Alert;
use super::cause::Cause;
use super::checks;
use super::disk_rows::{DiskRow, DiskState};
use super::evidence::Evidence;
use super::finding::{Finding, Topic};
use super::severity::Severity;
use crate::model::text::date;
use crate::model::{MemberState, MountRemedy, RecordRemedy};

/// Everything that is wrong, with the pool locked or mounted, acknowledged or not. Nothing else
/// judges the pool.
pub fn findings(evidence: &Evidence) -> Vec<Finding> {
    checks::ALL
        .iter()
        .flat_map(|check| (check.find)(evidence))
        .collect()
}

/// The causes that the findings raise and no ack covers. Those about a disk come first: they
/// explain the others.
pub fn new_causes(evidence: &Evidence) -> Vec<Cause> {
    let mut causes = raised(evidence);
    causes.retain(|cause| !cause.is_acknowledged(&evidence.acks));
    causes.sort_by_key(|cause| cause.device().map_or(u64::MAX, |(devid, _)| devid.0));
    causes
}

fn raised(evidence: &Evidence) -> Vec<Cause> {
    findings(evidence)
        .into_iter()
        .flat_map(|finding| finding.causes)
        .collect()
}

/// Drops each ack whose condition has ended, so that it alerts again if it returns.
pub fn expire_acks(evidence: &mut Evidence) {
    let before = evidence.acks.clone();
    expire_ended_acks(evidence);
    // One disk that is back shows that their enclosure is on again, so the others are overdue.
    let devices = &mut evidence.acks.devices;
    if (devices.iter())
        .any(|(devid, now)| before.device(*devid).missing_acked && !now.missing_acked)
    {
        devices.values_mut().for_each(|it| it.missing_acked = false);
    }
}

/// A locked pool shows only that a member is back. All else needs the pool in service, and every disk
/// answering.
fn expire_ended_acks(evidence: &mut Evidence) {
    if evidence.is_locked() {
        checks::disks::expire_acks_of_returned_members(&mut evidence.acks, &evidence.disks);
    }
    let Some(pool) = (evidence.pool_in_service()).filter(|_| evidence.facts.hung.is_empty()) else {
        return;
    };
    let mut acks = evidence.acks.clone();
    acks.devices
        .retain(|devid, _| pool.device(*devid).is_some());
    checks::registrations()
        .for_each(|registration| (registration.expire_acks)(&mut acks, evidence, pool));
    if !acks.causes.is_empty() {
        let raised = raised(evidence);
        acks.causes
            .retain(|key| raised.iter().any(|cause| cause.ack_key() == *key));
    }
    evidence.acks = acks;
}

/// Notes that a person has seen these alerts, and the mounted pool as it is now.
pub fn acknowledge(evidence: &mut Evidence, alerts: &[Alert]) {
    let mut acks = evidence.acks.clone();
    alerts
        .iter()
        .for_each(|alert| alert.cause.acknowledge(&mut acks, &evidence.facts));
    if let Some(pool) = evidence.pool() {
        checks::registrations()
            .for_each(|registration| (registration.note_baseline)(&mut acks, evidence, pool));
    }
    evidence.acks = acks;
    expire_ended_acks(evidence);
}

/// Whether acknowledging this cause, with the pool locked, would change [`Acks`].
pub fn ack_needs_saving(cause: &Cause, evidence: &Evidence) -> bool {
    let mut acks = Acks::default();
    cause.acknowledge(&mut acks, &evidence.facts);
    acks != Acks::default()
}

/// What `status` and `doctor` list, in the order in which it has to be dealt with.
///
/// An alert lasts until it is acknowledged and a fault until it is mended. What is both is listed
/// once, as the fault.
pub fn problems(evidence: &Evidence, alerts: &[Alert]) -> Vec<Finding> {
    let mut problems = findings(evidence);
    // Events are listed from the alerts, which know whether they have been acknowledged.
    problems.retain(|finding| finding.topic != Topic::Alert);
    let unlisted = alerts.iter().filter(|alert| {
        !problems
            .iter()
            .any(|fault| fault.is_the_fault_of(&alert.cause))
    });
    let unlisted: Vec<_> = unlisted.map(|alert| problem_of(alert, evidence)).collect();
    problems.extend(unlisted);
    // Problems that block others come first, in the order of `checks::ALL`. The rest follow, worst
    // first, and what is wrong with the pool before what is wrong with the messages about it.
    problems.sort_by_key(|problem| {
        let rank = (Reverse(problem.severity), problem.topic == Topic::Delivery);
        (!problem.topic.blocks_later_problems()).then_some(rank)
    });
    problems
}

/// The problems that a person is reminded of for as long as they last: the critical ones.
pub fn risks(evidence: &Evidence, alerts: &[Alert]) -> Vec<Finding> {
    let is_missing = |disk: &DiskRow| disk.state == DiskState::Member(MemberState::Missing);
    let is_switched_off_on_purpose = evidence.is_locked()
        && alerts.is_empty()
        && evidence.disks.iter().all(is_missing)
        && evidence.facts.stale().is_empty();
    let mut problems = problems(evidence, alerts);
    problems.retain(|problem| {
        problem.severity == Severity::Critical
            && !problem.topic.is_for_doctor_only()
            && !is_switched_off_on_purpose
    });
    problems
}

/// Whether the fault behind an alert is known to have ended, so that its remedy no longer applies.
pub fn is_over(cause: &Cause, evidence: &Evidence) -> bool {
    cause.would_be_seen(evidence)
        && !findings(evidence)
            .iter()
            .any(|fault| fault.is_the_fault_of(cause))
}

fn problem_of(Alert { cause, since }: &Alert, evidence: &Evidence) -> Finding {
    let when = since
        .map(|since| format!(" at {}", date(since)))
        .unwrap_or_default();
    if cause.would_be_seen(evidence) {
        let problem = format!("an alert{when} said that {cause}");
        return Finding::warning(
            "past_alert",
            Topic::Alert,
            problem,
            RecordRemedy::AckWhatIsOver,
        );
    }
    let noticed = since
        .map(|_| format!(" (noticed{when})"))
        .unwrap_or_default();
    let mut finding = Finding {
        problem: format!("{cause}{noticed}"),
        ..Finding::event(cause.clone())
    };
    if cause.needs_mounted_pool() && evidence.pool().is_none() {
        finding.remedy = MountRemedy::Unlock.into();
    }
    finding
}
