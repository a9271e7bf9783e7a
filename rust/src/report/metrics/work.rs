//! The metrics of operations, background jobs and messages.

use super::page::Page;
use super::samples::{by, ratio};
use crate::model::DestinationStatus;
use crate::model::backups::BackupStatus;
use crate::model::scrub::State;
use crate::report::gather::Report;

pub(super) fn work(page: &mut Page, report: &Report) {
    let running = report.evidence.is_operation_running();
    page.flag(
        "operation_running",
        "Whether braid is changing the pool's disks or keys.",
        Some(running),
    );
    let unfinished = report.evidence.operation.is_some() && !running;
    page.flag(
        "operation_unfinished",
        "Whether an operation awaits braid recover.",
        Some(unfinished),
    );
    let progress = report
        .progress
        .as_ref()
        .map(|progress| ratio(progress.percent()));
    page.one(
        "operation_progress_ratio",
        "How far the running balance, remove or replace is.",
        progress,
    );

    let scrub = report.evidence.last_scrub();
    page.flag(
        "scrub_running",
        "Whether a scrub is running.",
        scrub.map(|scrub| scrub.state == State::Running),
    );
    page.flag(
        "scrub_failed",
        "Whether the latest scrub failed.",
        scrub.map(|scrub| scrub.state == State::Failed),
    );
    let progress = scrub.and_then(|scrub| scrub.percent).map(ratio);
    page.one(
        "scrub_progress_ratio",
        "How far the running or interrupted scrub is.",
        progress,
    );
    let last = scrub.and_then(|scrub| scrub.last_finished);
    let ended = last.map(|last| last.ended_at.as_second());
    page.one(
        "scrub_last_finished_timestamp_seconds",
        "When a scrub last reached its end.",
        ended,
    );
    let errors = last.into_iter().flat_map(|last| {
        let (all, lost) = (last.counts.errors(), last.counts.uncorrectable_errors);
        [
            by("outcome", "repaired", all.saturating_sub(lost)),
            by("outcome", "unrepaired", lost),
        ]
    });
    page.family(
        "scrub_last_errors",
        "Errors that the last finished scrub found.",
        errors,
    );
    let due = report.next_scrub.map(|due| due.as_second());
    page.one(
        "scrub_next_timestamp_seconds",
        "When the next scrub is due.",
        due,
    );
}

pub(super) fn snapshots(page: &mut Page, report: &Report) {
    let record = report.evidence.snapshots();
    page.one(
        "snapshots",
        "Moments that have a snapshot.",
        record.map(|it| it.count),
    );
    page.one(
        "snapshots_last_run_timestamp_seconds",
        "When every subvolume was last known to be in a snapshot.",
        record
            .and_then(|it| it.last_run_at)
            .map(|at| at.as_second()),
    );
    page.flag(
        "snapshots_failing",
        "Whether the latest run of snapshots failed.",
        record.map(|it| it.failure.is_some()),
    );
}

pub(super) fn backups(page: &mut Page, report: &Report) {
    let now = report.evidence.facts.now;
    let mut family = |name, help, value: &dyn Fn(&BackupStatus) -> Option<i64>| {
        let all = report.evidence.backups.iter();
        page.family(
            name,
            help,
            all.filter_map(|it| Some(by("backup", &it.name, value(it)?))),
        );
    };
    family(
        "backup_last_timestamp_seconds",
        "The moment as of which the newest backup holds the pool.",
        &|it| Some(it.last()?.as_of.as_second()),
    );
    family(
        "backup_age_seconds",
        "How old the newest backup is.",
        &|it| Some(it.age(now)?.as_secs()),
    );
    family(
        "backup_max_age_seconds",
        "How old it may get before that is an alert.",
        &|it| Some(it.max_age.as_secs()),
    );
    family(
        "backup_skipped_files",
        "Files that the newest backup could not read.",
        &|it| it.last()?.skipped.try_into().ok(),
    );
    family(
        "backup_last_proven_timestamp_seconds",
        "When a sample was last restored and found right.",
        &|it| Some(it.proof()?.at.as_second()),
    );
    family(
        "backup_failing",
        "Whether the latest backup, or the latest test of a restore, failed.",
        &|it| Some(it.error().is_some().into()),
    );
    family("backup_running", "Whether the backup is at work.", &|it| {
        Some(it.progress.is_some().into())
    });
}

pub(super) fn destinations(page: &mut Page, report: &Report) {
    let labels = |one: &DestinationStatus| {
        vec![
            ("destination", one.name.clone()),
            ("type", one.type_word.into()),
        ]
    };
    let each = |value: fn(&DestinationStatus) -> Option<i64>| {
        let destinations = report.evidence.destinations.iter();
        destinations.filter_map(move |one| Some((labels(one), value(one)?)))
    };
    page.family(
        "destination_failing",
        "Whether messages do not reach the destination.",
        each(|one| Some(one.error().is_some().into())),
    );
    let errors = report.evidence.destinations.iter().filter_map(|one| {
        Some((
            [labels(one), vec![("error", one.error()?.into())]].concat(),
            1,
        ))
    });
    page.family(
        "destination_error_info",
        "Always 1: why the destination is failing is a label.",
        errors,
    );
    page.family(
        "destination_waiting_notices",
        "Alerts and other notices that have yet to reach the destination.",
        each(|one| one.waiting.try_into().ok()),
    );
    page.family(
        "destination_last_success_timestamp_seconds",
        "When a message last reached the destination.",
        each(|one| Some(one.last_success?.as_second())),
    );
}
