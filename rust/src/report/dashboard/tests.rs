use jiff::Timestamp;

use super::gather::estimate;
use super::{Dashboard, describe};
use crate::config::Config;
use crate::model::backups::BackupFailure;
use crate::report::Report;
use crate::report::examples::{all, named};

fn of(report: &Report) -> Dashboard {
    describe(report, &Config::default(), Timestamp::UNIX_EPOCH)
}

#[test]
fn it_comes_through_json_unchanged() {
    for (name, report) in all() {
        let sent = serde_json::to_string(&of(&report)).unwrap();
        let received: Dashboard = serde_json::from_str(&sent).unwrap();
        assert_eq!(received, of(&report), "{name}");
    }
}

#[test]
fn only_the_sentences_of_findings_can_name_a_file() {
    const FILE: &str = "/mnt/storage/diary";
    let mut report = named("backups");
    report.evidence.damaged_paths.files.push(FILE.into());
    let records = (report.evidence.backups.iter_mut()).filter_map(|it| it.record.as_mut().ok());
    for record in records {
        let failure = BackupFailure::after(None, Default::default(), FILE.into(), Timestamp::MIN);
        (record.failure, record.failed_proof) = (Some(failure.clone()), Some(failure));
        (record.last.iter_mut()).for_each(|last| last.first_skipped.push(FILE.into()));
    }
    let mut dashboard = of(&report);
    assert!(dashboard.backups.iter().all(|it| it.has_failed));
    dashboard.problems.clear();
    dashboard.headline.next.clear();
    assert!(!serde_json::to_string(&dashboard).unwrap().contains(FILE));
}

#[test]
fn a_disk_is_never_estimated_to_be_done() {
    for (read, stored, share, expected) in [
        (100, 800, (1, 4), 50),
        (900, 800, (1, 4), 99),
        (5, 0, (0, 0), 0),
        (u64::MAX, u64::MAX, (u64::MAX, 1), 0),
    ] {
        assert_eq!(estimate(read, stored, share), expected);
    }
}
