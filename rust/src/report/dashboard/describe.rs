//! The part of a [`Dashboard`] that a [`Report`] holds.

use jiff::Timestamp;

use super::model::{
    Allocation, Backup, Dashboard, Disk, Figure, Headline, LastBackup, Problem, Scrub, SmartAnswer,
    Snapshots, Subject,
};
use crate::config::Config;
use crate::health::{DiskRow, DiskState, Evidence, Finding, Severity, Topic};
use crate::model::backups::BackupStatus;
use crate::model::scrub::State;
use crate::model::text::printable_path;
use crate::model::{JobKind, JobResult};
use crate::report::{Report, self_tests, text};

/// The labels of the figures that another tab shows too, or that hardly ever change.
const MINOR: [&str; 4] = ["Profile", "Next scrub", "Keys", "Self-tests"];

/// The disks are in the order of [`Evidence::disks_and_spares`].
pub fn describe(report: &Report, config: &Config, smart_asked_at: Timestamp) -> Dashboard {
    let (evidence, verdict) = (&report.evidence, report.verdict());
    let figure = |figure: text::Figure| Figure {
        label: figure.label.into(),
        value: figure.value,
        percent: figure.percent,
        is_minor: MINOR.contains(&figure.label),
    };
    Dashboard {
        gathered_at: evidence.facts.now,
        has_alerts: !report.alerts.is_empty(),
        problems: Vec::from_iter(verdict.problems.iter().map(|it| problem(evidence, it))),
        headline: Headline {
            severity: verdict.severity,
            label: verdict.label.into(),
            next: verdict.next_or_nothing(),
            sentence: verdict.sentence,
        },
        is_mounted: report.pool().is_some(),
        figures: text::figures(report).into_iter().map(figure).collect(),
        disks: (evidence.disks_and_spares())
            .map(|row| disk(evidence, row, smart_asked_at))
            .collect(),
        scrub: evidence.last_scrub().map(|summary| Scrub {
            summary: summary.to_string(),
            is_running: summary.state == State::Running,
            percent: summary.percent.map(u64::from),
            started_at: summary.started_at,
            last_finished: summary.last_finished,
            next_due: report.next_scrub,
        }),
        snapshots: snapshots(evidence, config),
        backups: evidence.backups.iter().map(backup).collect(),
    }
}

fn id(row: &DiskRow) -> String {
    (row.uuid).map_or_else(|| row.name.clone(), |uuid| uuid.to_string())
}

fn problem(evidence: &Evidence, finding: &Finding) -> Problem {
    let is_meant = |row: &&DiskRow| finding.subject.contains(&(row.devid, row.uuid));
    Problem {
        kind: finding.kind.into(),
        subject: match finding.topic {
            Topic::Scrub => Subject::Scrub,
            Topic::Snapshots => Subject::Snapshots,
            Topic::Backups => Subject::Backups,
            Topic::Disks | Topic::Smart | Topic::Spares | Topic::KeySlots => Subject::Disks,
            _ => Subject::Other,
        },
        disks: Vec::from_iter(evidence.disks_and_spares().filter(is_meant).map(id)),
        severity: finding.severity,
        text: finding.problem.clone(),
        remedy: finding.remedy.to_string(),
    }
}

fn disk(evidence: &Evidence, row: &DiskRow, asked_at: Timestamp) -> Disk {
    let (device, word) = (row.device.as_ref(), row.state_word().replace('_', " "));
    let mut keys = evidence.keys.0.iter();
    let slots = keys.find(|(name, _)| name.to_string() == row.name);
    Disk {
        id: id(row),
        name: row.name.clone(),
        state: match row.state {
            DiskState::Spare(_) => format!("spare, {word}"),
            _ => word,
        },
        state_severity: match row.is_unfit() {
            true => Severity::Critical,
            false => Severity::Fine,
        },
        model: row.hardware.model.clone(),
        serial: row.hardware.serial.clone(),
        node: row.path.as_deref().map(printable_path),
        by_id: Some(printable_path(&row.hardware.by_id)).filter(|it| !it.is_empty()),
        port: row.port.as_ref().map(ToString::to_string),
        size: row.size,
        allocation: device.map(|it| Allocation {
            bytes: it.allocated,
            of_bytes: it.size,
        }),
        errors: device.map(|it| {
            let moved = it.errors.named().filter(|(_, count)| *count > 0);
            moved.map(|(name, count)| (name.into(), count)).collect()
        }),
        keys: slots.map(|(_, slots)| slots.iter().map(|it| it.kind.to_string()).collect()),
        smart: row.smart.clone().map(|said| SmartAnswer { asked_at, said }),
        self_test: self_tests::result(evidence, row).map(ToString::to_string),
        traffic: None,
        scrub: None,
    }
}

fn snapshots(evidence: &Evidence, config: &Config) -> Snapshots {
    let settings = &config.snapshots;
    let periods = ["hourly", "daily", "weekly", "monthly", "yearly"].map(String::from);
    let keep = periods.into_iter().zip(settings.keep.counts());
    let configured = Snapshots {
        schedule: (settings.enable).then(|| settings.interval.as_str().into()),
        keep: keep.filter(|(_, count)| *count > 0).collect(),
        ..Snapshots::default()
    };
    match evidence.job(JobKind::Snapshot).map(|job| &job.result) {
        Some(Ok(JobResult::Snapshots(record))) => Snapshots {
            count: Some(record.count),
            oldest: record.oldest,
            // An earlier release has noted only the newest.
            latest: match record.latest.is_empty() {
                true => Vec::from_iter(record.newest),
                false => record.latest.clone(),
            },
            last_run_at: record.last_run_at,
            ..configured
        },
        _ => configured,
    }
}

fn backup(status: &BackupStatus) -> Backup {
    Backup {
        name: status.name.clone(),
        state: status.state().replace('_', " "),
        has_failed: status.error().is_some(),
        progress: status.progress.clone(),
        last: status.last().map(|last| LastBackup {
            as_of: last.as_of,
            contents: last.to_string(),
            skipped_files: last.skipped,
        }),
        proof: status.proof(),
        next_due: None,
        has_device: status.has_device,
    }
}
