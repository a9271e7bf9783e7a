//! The metrics of the pool as a whole.

use strum::IntoEnumIterator;

use super::page::Page;
use super::samples::{by, each_disk};
use crate::health::{Alert, Severity, Status};
use crate::model::{ChunkKind, Chunks, Pool};
use crate::report::gather::Report;

pub(super) fn health(page: &mut Page, report: &Report) {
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

pub(super) fn redundancy(page: &mut Page, report: &Report) {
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

pub(super) fn space(page: &mut Page, report: &Report) {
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
