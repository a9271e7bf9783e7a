//! The disks' self-tests, as a line and as JSON.

use serde_json::{Value, json};

use crate::health::{DiskRow, Evidence};
use crate::model::smart::{TestOutcome, TestResult};
use crate::model::text::{date, list};
use crate::model::{JobKind, JobResult};

/// A failure that stands comes before a shorter test that has passed since.
pub fn result<'a>(evidence: &'a Evidence, disk: &DiskRow) -> Option<&'a TestResult> {
    let record = evidence.smart_record(disk)?;
    record.failed_test.as_ref().or(record.last_test.as_ref())
}

pub fn json(evidence: &Evidence, disk: &DiskRow) -> Value {
    json!(result(evidence, disk))
}

/// `None` when none is scheduled, and none has ever run.
pub fn line(evidence: &Evidence) -> Option<String> {
    let tested = evidence
        .disks_and_spares()
        .map(|disk| (&disk.name, result(evidence, disk)));
    let (passed, others): (Vec<_>, Vec<_>) =
        tested.partition(|(_, it)| it.is_some_and(|it| it.outcome == TestOutcome::Passed));
    let (failed, untested): (Vec<_>, Vec<_>) = (others.into_iter())
        .partition(|(_, it)| it.is_some_and(|it| matches!(it.outcome, TestOutcome::Failed(_))));
    if passed.is_empty() && failed.is_empty() && !evidence.schedules_self_tests {
        return None;
    }
    let names = |group: &[(&String, _)]| list(group.iter().map(|(name, _)| name));
    let oldest = passed
        .iter()
        .filter_map(|(_, it)| Some((*it)?.ended_at))
        .min();
    let job = evidence
        .job(JobKind::SelfTest)
        .and_then(|it| it.result.as_ref().ok());
    let parts = [
        job.is_some_and(JobResult::is_running)
            .then(|| "one is running".into()),
        (!failed.is_empty()).then(|| format!("{} FAILED", names(&failed))),
        oldest.map(|at| format!("{} passed, since {}", names(&passed), date(at))),
        (!untested.is_empty()).then(|| format!("{} not tested", names(&untested))),
    ];
    Some(Vec::from_iter(parts.into_iter().flatten()).join("; ")).filter(|line| !line.is_empty())
}
