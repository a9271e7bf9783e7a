//! Background jobs that have not reached their end for too long.
//!
//! A pool that was locked for months is late through no fault, and catches up by itself. So
//! lateness is an alert only once the pool has been in use on several days without catching up.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::health::acks::Acks;
use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::evidence::Evidence;
use crate::health::finding::Finding;
use crate::health::severity::Severity;
use crate::model::text::date;
use crate::model::{Facts, JobKind, JobResult, JobStatus, Pool, Remedy, ScrubRemedy};

pub const CHECK: Check = Check {
    find: |evidence| {
        evidence
            .jobs
            .iter()
            .filter_map(|job| overdue(evidence, job))
            .collect()
    },
    causes: &[Registration::of::<ScrubOverdue>()],
};

const DAY: SignedDuration = SignedDuration::from_hours(24);
const SLACK_DAYS: i32 = 7;
const LATE_DAYS: usize = 4;

/// What is remembered of one job's lateness.
struct Lateness<'a> {
    acknowledged_at: &'a mut Option<Timestamp>,
    /// The first few days on which the pool was in use with the job late.
    late_on: &'a mut Vec<Timestamp>,
}

fn lateness(acks: &mut Acks, job: JobKind) -> Lateness<'_> {
    match job {
        JobKind::Scrub => Lateness {
            acknowledged_at: &mut acks.pool.scrub_overdue_at,
            late_on: &mut acks.pool.scrub_late_on,
        },
    }
}

fn overdue(evidence: &Evidence, job: &JobStatus) -> Option<Finding> {
    evidence.pool_in_service()?;
    let mut acks = evidence.acks.clone();
    let lateness = lateness(&mut acks, job.kind);
    let is_overdue = is_late(evidence, job, &lateness)
        && could_start(evidence, job)
        && lateness.late_on.len() >= LATE_DAYS;
    is_overdue.then(|| match job.kind {
        JobKind::Scrub => Finding::event(ScrubOverdue {
            last_finished_at: last_finished_at(job),
        }),
    })
}

fn last_finished_at(job: &JobStatus) -> Option<Timestamp> {
    job.result
        .as_ref()
        .ok()
        .and_then(JobResult::last_finished_at)
}

fn is_late(evidence: &Evidence, job: &JobStatus, lateness: &Lateness<'_>) -> bool {
    let facts = &evidence.facts;
    let created = facts
        .membership
        .disks
        .values()
        .filter_map(|member| member.added_at)
        .min();
    let moments = [last_finished_at(job), *lateness.acknowledged_at]
        .into_iter()
        .flatten();
    let since = moments
        .filter(|moment| !evidence.is_in_the_future(*moment))
        .max()
        .or(created);
    job.longest_gap.is_some_and(|gap| {
        since.is_none_or(|since| facts.now.duration_since(since) > gap + DAY * SLACK_DAYS)
    })
}

/// A job that is running is catching up, and none runs during a change of disks.
fn could_start(evidence: &Evidence, job: &JobStatus) -> bool {
    job.result.as_ref().is_ok_and(|result| !result.is_running())
        && evidence.change_under_way().is_none()
}

/// Adds today to `late_on` if the job is late and could run, and clears the list if it is not late.
fn count_today(acks: &mut Acks, evidence: &Evidence, kind: JobKind) {
    let Some(job) = evidence.job(kind) else {
        return;
    };
    let (lateness, now) = (lateness(acks, kind), evidence.facts.now);
    let is_new_day = lateness
        .late_on
        .last()
        .is_none_or(|last| now.duration_since(*last).abs() >= DAY);
    if !is_late(evidence, job, &lateness) {
        lateness.late_on.clear();
    } else if could_start(evidence, job) && is_new_day && lateness.late_on.len() < LATE_DAYS {
        lateness.late_on.push(now);
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ScrubOverdue {
    pub last_finished_at: Option<Timestamp>,
}

impl CauseType for ScrubOverdue {
    const TYPE: &str = "scrub_overdue";

    fn expire_acks(acks: &mut Acks, evidence: &Evidence, _: &Pool) {
        count_today(acks, evidence, JobKind::Scrub);
    }
}

impl CauseKind for ScrubOverdue {
    fn describe(&self) -> String {
        self.last_finished_at.map_or_else(
            || "no scrub has ever finished".into(),
            |at| format!("no scrub has finished since {}", date(at)),
        )
    }

    fn remedy(&self) -> Remedy {
        ScrubRemedy::CatchUp.into()
    }

    fn severity(&self) -> Severity {
        Severity::Warning
    }

    /// It is over once a scrub has finished.
    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        let latest = evidence.job(JobKind::Scrub).and_then(last_finished_at);
        latest > self.last_finished_at
    }

    /// The count of days starts again.
    fn acknowledge(&self, acks: &mut Acks, facts: &Facts) {
        let lateness = lateness(acks, JobKind::Scrub);
        *lateness.acknowledged_at = Some(facts.now);
        lateness.late_on.clear();
    }
}
