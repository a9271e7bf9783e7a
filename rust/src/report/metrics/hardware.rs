//! The metrics of the disks' defects and self-tests, and of the UPS.

use super::page::Page;
use super::samples::{by, of_disk, ratio};
use crate::model::smart::TestOutcome;
use crate::model::ups::UpsReading;
use crate::report::{Report, self_tests};

pub(super) fn defects(page: &mut Page, report: &Report) {
    let evidence = &report.evidence;
    let counts = evidence.disks_and_spares().flat_map(|disk| {
        let defects = evidence.smart_record(disk).and_then(|it| it.defects());
        let counts = defects.into_iter().flat_map(|defects| &defects.0);
        counts.map(|(defect, count)| (of_disk(disk, &[("type", defect.word())]), count))
    });
    page.family(
        "disk_smart_defects",
        "What the disk counted against itself when it was last asked.",
        counts,
    );
    let results = || {
        let disks = evidence.disks_and_spares();
        disks.filter_map(|disk| Some((of_disk(disk, &[]), self_tests::result(evidence, disk)?)))
    };
    page.family(
        "disk_self_test_passed",
        "Whether the disk has passed its latest self-test, with no failure left standing.",
        results().map(|(labels, it)| (labels, u8::from(it.outcome == TestOutcome::Passed))),
    );
    page.family(
        "disk_self_test_timestamp_seconds",
        "When that self-test ended.",
        results().map(|(labels, it)| (labels, it.ended_at.as_second())),
    );
}

pub(super) fn ups(page: &mut Page, report: &Report) {
    let ups = report.evidence.ups.as_ref();
    let reading = ups.and_then(|ups| ups.reading.as_ref().ok());
    page.flag(
        "ups_reachable",
        "Whether the UPS answers.",
        ups.map(|it| it.reading.is_ok()),
    );
    page.flag(
        "ups_on_battery",
        "Whether the UPS is on battery.",
        reading.map(UpsReading::is_on_battery),
    );
    let mut flags = reading.map(|it| it.flags.clone()).unwrap_or_default();
    flags.sort();
    flags.dedup();
    page.family(
        "ups_status_info",
        "Always 1: each of NUT's status flags is a label.",
        flags.iter().map(|flag| by("flag", flag, 1)),
    );
    page.one(
        "ups_charge_ratio",
        "How full the battery is.",
        reading.and_then(|it| it.charge_percent).map(ratio),
    );
    page.one(
        "ups_runtime_seconds",
        "How long the battery would last.",
        reading.and_then(|it| it.runtime_seconds),
    );
    page.one(
        "ups_load_ratio",
        "How much of its rated power the UPS gives.",
        reading.and_then(|it| it.load_percent).map(ratio),
    );
}
