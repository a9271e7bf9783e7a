//! The report in Prometheus' text format. Names and labels are only ever added.

mod hardware;

use std::fmt::{Display, Write};

use strum::IntoEnumIterator;

use super::gather::Report;
use crate::health::Status;
use crate::health::{Alert, DiskRow, Severity};
use crate::model::backups::BackupStatus;
use crate::model::scrub::State;
use crate::model::text::printable;
use crate::model::{ChunkKind, Chunks, DestinationStatus, Pool};

type Labels = Vec<(&'static str, String)>;

#[derive(Default)]
struct Page(String);

impl Page {
    /// A family with no samples is left out: what is unknown has no value.
    fn family<V: Display>(
        &mut self,
        name: &str,
        help: &str,
        samples: impl IntoIterator<Item = (Labels, V)>,
    ) {
        let kind = if name.ends_with("_total") {
            "counter"
        } else {
            "gauge"
        };
        for (index, (labels, value)) in samples.into_iter().enumerate() {
            if index == 0 {
                let _ = writeln!(
                    self.0,
                    "# HELP braid_{name} {help}\n# TYPE braid_{name} {kind}"
                );
            }
            let escape = |value: &str| printable(value).replace('\\', r"\\").replace('"', "\\\"");
            let labels: Vec<_> = labels
                .iter()
                .map(|(key, value)| format!("{key}=\"{}\"", escape(value)))
                .collect();
            let labels = if labels.is_empty() {
                String::new()
            } else {
                format!("{{{}}}", labels.join(","))
            };
            let _ = writeln!(self.0, "braid_{name}{labels} {value}");
        }
    }

    fn one(&mut self, name: &str, help: &str, value: Option<impl Display>) {
        self.family(name, help, value.map(|value| (Labels::new(), value)));
    }

    fn flag(&mut self, name: &str, help: &str, value: Option<bool>) {
        self.one(name, help, value.map(u8::from));
    }

    fn starting_with(probed: bool) -> Self {
        let mut page = Self::default();
        page.flag(
            "probe_success",
            "Whether braid could find out how the pool is.",
            Some(probed),
        );
        page
    }
}

/// All that is known when the probe fails.
pub fn render_failure() -> String {
    Page::starting_with(false).0
}

pub fn render(report: &Report) -> String {
    let mut page = Page::starting_with(true);
    for part in [
        health,
        redundancy,
        space,
        disks,
        spares,
        smart,
        hardware::defects,
        hardware::ups,
        work,
        snapshots,
        backups,
        keys,
        destinations,
    ] {
        part(&mut page, report);
    }
    page.0
}

fn by<V>(key: &'static str, word: &str, value: V) -> (Labels, V) {
    (vec![(key, word.into())], value)
}

fn ratio(percent: impl Into<u64>) -> f64 {
    percent.into() as f64 / 100.0
}

fn health(page: &mut Page, report: &Report) {
    let status = Status::iter()
        .map(|status| by("status", status.word(), u8::from(status == report.status())));
    page.family(
        "pool_status",
        "1 for the status that the pool has, 0 for the others.",
        status,
    );
    page.flag(
        "pool_read_only",
        "Whether the pool is mounted read-only.",
        report.pool().map(|pool| pool.read_only),
    );
    let listed = report.problems();
    let problems = [
        ("warning", Severity::Warning),
        ("critical", Severity::Critical),
    ]
    .map(|(word, severity)| {
        by(
            "severity",
            word,
            listed
                .iter()
                .filter(|finding| finding.severity == severity)
                .count(),
        )
    });
    page.family("problems", "Problems that braid status lists.", problems);
    page.one(
        "damaged_files",
        "Files that are known to be damaged.",
        Some(report.evidence.damaged_file_count()),
    );
    page.one(
        "damaged_snapshots",
        "Snapshots that are known to hold a damaged file.",
        Some(report.evidence.damaged_paths.snapshots.len()),
    );
    page.flag(
        "alert_active",
        "Whether an alert awaits braid ack.",
        Some(!report.alerts.is_empty()),
    );
    let of_type = |word| {
        by(
            "type",
            word,
            report
                .alerts
                .iter()
                .filter(|alert| alert.cause.type_name() == word)
                .count(),
        )
    };
    page.family(
        "alert_causes",
        "Causes that await braid ack.",
        Alert::types().map(of_type),
    );
}

fn redundancy(page: &mut Page, report: &Report) {
    let pool = report.pool();
    let copies = pool.into_iter().flat_map(|pool| {
        [ChunkKind::Data, ChunkKind::Metadata]
            .map(|kind| by("type", &kind.to_string(), pool.copies().of(kind).get()))
    });
    page.family(
        "pool_copies",
        "How many copies the pool is to keep.",
        copies,
    );
    page.one(
        "pool_disks_that_can_fail",
        "How many more disks can fail with no file lost.",
        report.evidence.facts.further_losses_survived(),
    );
    page.flag(
        "pool_can_remirror",
        "Whether the other disks have room for the copies of a lost one.",
        pool.map(Pool::can_remirror),
    );
    page.family(
        "disk_unusable_bytes",
        "How much of the disk stays empty, since the others have no room for its copies.",
        each_disk(report, |disk| Some(pool?.unusable(disk.device.as_ref()?))),
    );
}

fn space(page: &mut Page, report: &Report) {
    let capacity = report.capacity();
    page.one(
        "pool_size_bytes",
        "What the pool can hold, each byte counted once.",
        capacity.map(|c| c.total_bytes),
    );
    page.one(
        "pool_used_bytes",
        "What the pool holds, each byte counted once.",
        capacity.map(|c| c.used_bytes),
    );
    page.one(
        "pool_free_bytes",
        "Room for new files.",
        capacity.map(|c| c.free_bytes),
    );
    page.one(
        "pool_unallocated_bytes",
        "Room for new chunks.",
        report.pool().map(Pool::unallocated),
    );
    let chunks = |value: fn(&Chunks) -> u64| {
        report
            .pool()
            .into_iter()
            .flat_map(|pool| &pool.chunks)
            .map(move |chunks| {
                (
                    vec![
                        ("type", chunks.kind.to_string()),
                        ("profile", chunks.profile.to_string()),
                    ],
                    value(chunks),
                )
            })
    };
    page.family(
        "chunks_allocated_bytes",
        "Size of the chunks of a type and profile.",
        chunks(|c| c.allocated),
    );
    page.family(
        "chunks_used_bytes",
        "What the chunks of a type and profile hold.",
        chunks(|c| c.used),
    );
}

/// A disk that replaces another may have its name, so the name alone does not tell two series
/// apart.
fn of_disk(disk: &DiskRow, more: &[(&'static str, &str)]) -> Labels {
    let uuid = disk.uuid.map(|uuid| uuid.to_string()).unwrap_or_default();
    let labels = [("disk", disk.name.as_str()), ("luks_uuid", &uuid)];
    labels
        .iter()
        .chain(more)
        .map(|(key, value)| (*key, (*value).into()))
        .collect()
}

fn each_disk<V>(
    report: &Report,
    value: impl Fn(&DiskRow) -> Option<V>,
) -> impl Iterator<Item = (Labels, V)> {
    report
        .evidence
        .disks
        .iter()
        .filter_map(move |disk| Some((of_disk(disk, &[]), value(disk)?)))
}

fn disks(page: &mut Page, report: &Report) {
    let info = report.evidence.disks.iter().map(|disk| {
        let [model, serial] = [&disk.hardware.model, &disk.hardware.serial]
            .map(|it| it.as_deref().unwrap_or_default());
        (
            of_disk(
                disk,
                &[
                    ("status", disk.state.word()),
                    ("model", model),
                    ("serial", serial),
                ],
            ),
            1,
        )
    });
    page.family(
        "disk_info",
        "Always 1: the disk's status, model and serial number are labels.",
        info,
    );
    let usable = each_disk(report, |disk| {
        Some(u8::from(!disk.state.is_out() && !disk.state.is_behind()))
    });
    page.family(
        "disk_usable",
        "Whether the disk is attached and current.",
        usable,
    );
    page.family(
        "disk_size_bytes",
        "Size of the disk.",
        each_disk(report, |disk| disk.size),
    );
    let allocated = each_disk(report, |disk| Some(disk.device.as_ref()?.allocated));
    page.family(
        "disk_allocated_bytes",
        "What chunks take of the disk.",
        allocated,
    );
    let errors = report.evidence.disks.iter().flat_map(|disk| {
        let counters = disk.device.iter().flat_map(|device| device.errors.named());
        counters.map(move |(kind, count)| (of_disk(disk, &[("type", kind)]), count))
    });
    page.family(
        "disk_errors_total",
        "Errors that btrfs has counted on the disk.",
        errors,
    );
}

fn spares(page: &mut Page, report: &Report) {
    let info = report
        .evidence
        .spares
        .iter()
        .map(|spare| (of_disk(spare, &[("status", spare.state.word())]), 1));
    page.family(
        "spare_info",
        "Always 1: the spare's status is a label.",
        info,
    );
}

fn smart(page: &mut Page, report: &Report) {
    let health = |disk: &DiskRow| {
        Some((
            of_disk(disk, &[("health", disk.smart.as_ref()?.health.word())]),
            1,
        ))
    };
    page.family(
        "disk_smart_info",
        "Always 1: the disk's health is a label.",
        report.evidence.disks_and_spares().filter_map(health),
    );
    let asked = || {
        report
            .evidence
            .disks_and_spares()
            .filter_map(|disk| Some((of_disk(disk, &[]), disk.smart.as_ref()?)))
    };
    let temperature =
        asked().filter_map(|(labels, smart)| Some((labels, smart.temperature_celsius?)));
    page.family(
        "disk_temperature_celsius",
        "Temperature of the disk.",
        temperature,
    );
    let age = asked()
        .filter_map(|(labels, smart)| Some((labels, smart.power_on_hours?.checked_mul(3600)?)));
    page.family(
        "disk_power_on_seconds",
        "How long the disk has been powered in its life.",
        age,
    );
}

fn snapshots(page: &mut Page, report: &Report) {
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

fn backups(page: &mut Page, report: &Report) {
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

fn keys(page: &mut Page, report: &Report) {
    let keys = &report.evidence.keys;
    let samples = keys.kinds().flat_map(|kind| {
        let lacking = keys.lacking(kind);
        report.evidence.disks_and_spares().filter_map(move |disk| {
            let uuid = disk.uuid?;
            let (name, _) =
                (keys.0.iter()).find(|(_, all)| all.iter().any(|it| it.id.disk == uuid))?;
            let has_it = u8::from(!lacking.contains(name));
            Some((of_disk(disk, &[("kind", kind.word())]), has_it))
        })
    });
    page.family(
        "disk_has_key",
        "Whether the disk has the pool's key of this kind, for each kind that some disk has.",
        samples,
    );
}

fn work(page: &mut Page, report: &Report) {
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

fn destinations(page: &mut Page, report: &Report) {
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
