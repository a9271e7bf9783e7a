//! Background jobs that have not reached their end for too long.
//!
//! A pool that was locked for months is late through no fault, and catches up by itself. So
//! lateness is an alert only once the pool has been in use for a while without catching up.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::health::acks::Acks;
use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::evidence::Evidence;
use crate::health::finding::Finding;
use crate::health::severity::Severity;
use crate::model::text::date;
use crate::model::{
    Facts, JobKind, JobResult, JobStatus, Pool, Remedy, ScrubRemedy, SmartRemedy, SnapshotRemedy,
};

pub const CHECK: Check = Check {
    find: |evidence| {
        let jobs = [Watched::Scrub, Watched::Snapshot, Watched::SelfTest].into_iter();
        jobs.filter_map(|kind| overdue(evidence, kind)).collect()
    },
    causes: &[
        Registration::of::<ScrubOverdue>(),
        Registration::of::<SnapshotsOverdue>(),
        Registration::of::<SelfTestsOverdue>(),
    ],
};

/// A backup has a limit of its own, and `backups` holds it to that.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Watched {
    Scrub,
    Snapshot,
    SelfTest,
}

impl Watched {
    fn status(self, evidence: &Evidence) -> Option<&JobStatus> {
        evidence.job(match self {
            Self::Scrub => JobKind::Scrub,
            Self::Snapshot => JobKind::Snapshot,
            Self::SelfTest => JobKind::SelfTest,
        })
    }
}

/// How late a job may be.
struct Patience {
    /// Beyond the longest gap in its schedule.
    slack: SignedDuration,
    /// It has to be seen late this often, with at least `apart` in between.
    sightings: usize,
    apart: SignedDuration,
}

fn patience(job: Watched) -> Patience {
    let (slack, sightings, apart) = match job {
        Watched::Scrub => (7 * 24, 4, 24),
        Watched::Snapshot => (1, 3, 1),
        Watched::SelfTest => (14 * 24, 8, 24),
    };
    Patience {
        slack: SignedDuration::from_hours(slack),
        sightings,
        apart: SignedDuration::from_hours(apart),
    }
}

/// What is remembered of one job's lateness.
struct Lateness<'a> {
    acknowledged_at: &'a mut Option<Timestamp>,
    /// The first few times at which the pool was in use with the job late.
    late_on: &'a mut Vec<Timestamp>,
}

fn lateness(acks: &mut Acks, job: Watched) -> Lateness<'_> {
    match job {
        Watched::Scrub => Lateness {
            acknowledged_at: &mut acks.pool.scrub_overdue_at,
            late_on: &mut acks.pool.scrub_late_on,
        },
        Watched::Snapshot => Lateness {
            acknowledged_at: &mut acks.pool.snapshots_overdue_at,
            late_on: &mut acks.pool.snapshots_late_on,
        },
        Watched::SelfTest => Lateness {
            acknowledged_at: &mut acks.pool.self_tests_overdue_at,
            late_on: &mut acks.pool.self_tests_late_on,
        },
    }
}

fn overdue(evidence: &Evidence, kind: Watched) -> Option<Finding> {
    let job = evidence.pool_in_service().and(kind.status(evidence))?;
    let mut acks = evidence.acks.clone();
    let lateness = lateness(&mut acks, kind);
    let is_overdue = is_late(evidence, (kind, job), &lateness)
        && could_start(evidence, job)
        && lateness.late_on.len() >= patience(kind).sightings;
    is_overdue.then(|| match kind {
        Watched::Scrub => Finding::event(ScrubOverdue {
            last_finished_at: last_finished_at(job),
        }),
        Watched::Snapshot => Finding::event(SnapshotsOverdue {
            last_run_at: last_finished_at(job),
        }),
        Watched::SelfTest => Finding::event(SelfTestsOverdue {
            caught_up_at: last_finished_at(job),
        }),
    })
}

fn last_finished_at(job: &JobStatus) -> Option<Timestamp> {
    job.result
        .as_ref()
        .ok()
        .and_then(JobResult::last_finished_at)
}

fn is_late(
    evidence: &Evidence,
    (kind, job): (Watched, &JobStatus),
    lateness: &Lateness<'_>,
) -> bool {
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
        since.is_none_or(|since| facts.now.duration_since(since) > gap + patience(kind).slack)
    })
}

/// A job that is running is catching up, and no scrub runs during a change of disks.
fn could_start(evidence: &Evidence, job: &JobStatus) -> bool {
    job.result.as_ref().is_ok_and(|result| !result.is_running())
        && (job.kind != JobKind::Scrub || evidence.change_under_way().is_none())
}

/// Adds this moment to `late_on` if the job is late and could run, and clears the list if it is not late.
fn count_sighting(acks: &mut Acks, evidence: &Evidence, kind: Watched) {
    let Some(job) = kind.status(evidence) else {
        return;
    };
    let (lateness, now) = (lateness(acks, kind), evidence.facts.now);
    let is_new = lateness
        .late_on
        .last()
        .is_none_or(|last| now.duration_since(*last).abs() >= patience(kind).apart);
    if !is_late(evidence, (kind, job), &lateness) {
        lateness.late_on.clear();
    } else if could_start(evidence, job)
        && is_new
        && lateness.late_on.len() < patience(kind).sightings
    {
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
        count_sighting(acks, evidence, Watched::Scrub);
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

    fn acknowledge(&self, acks: &mut Acks, facts: &Facts) {
        start_counting_again(acks, Watched::Scrub, facts);
    }
}

fn start_counting_again(acks: &mut Acks, job: Watched, facts: &Facts) {
    let lateness = lateness(acks, job);
    *lateness.acknowledged_at = Some(facts.now);
    lateness.late_on.clear();
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SnapshotsOverdue {
    pub last_run_at: Option<Timestamp>,
}

impl CauseType for SnapshotsOverdue {
    const TYPE: &str = "snapshots_overdue";

    fn expire_acks(acks: &mut Acks, evidence: &Evidence, _: &Pool) {
        count_sighting(acks, evidence, Watched::Snapshot);
    }
}

impl CauseKind for SnapshotsOverdue {
    fn describe(&self) -> String {
        self.last_run_at.map_or_else(
            || "snapshots are turned on, and none is being taken".into(),
            |at| format!("snapshots have stopped: the last run was at {}", date(at)),
        )
    }

    fn remedy(&self) -> Remedy {
        SnapshotRemedy::CheckTimer.into()
    }

    fn severity(&self) -> Severity {
        Severity::Warning
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        let record = evidence.snapshots();
        record.is_some_and(|record| record.last_run_at != self.last_run_at)
    }

    fn acknowledge(&self, acks: &mut Acks, facts: &Facts) {
        start_counting_again(acks, Watched::Snapshot, facts);
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SelfTestsOverdue {
    pub caught_up_at: Option<Timestamp>,
}

impl CauseType for SelfTestsOverdue {
    const TYPE: &str = "self_tests_overdue";

    fn expire_acks(acks: &mut Acks, evidence: &Evidence, _: &Pool) {
        count_sighting(acks, evidence, Watched::SelfTest);
    }
}

impl CauseKind for SelfTestsOverdue {
    fn describe(&self) -> String {
        let since = self.caught_up_at.map(|at| format!(" since {}", date(at)));
        format!(
            "no round of self-tests has finished{}",
            since.unwrap_or_default()
        )
    }

    fn remedy(&self) -> Remedy {
        SmartRemedy::CheckTimers.into()
    }

    fn severity(&self) -> Severity {
        Severity::Warning
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        evidence.job(JobKind::SelfTest).and_then(last_finished_at) > self.caught_up_at
    }

    fn acknowledge(&self, acks: &mut Acks, facts: &Facts) {
        start_counting_again(acks, Watched::SelfTest, facts);
    }
}
