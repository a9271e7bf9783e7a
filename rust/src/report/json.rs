//! `status --json` and `scrub status --json`. Keys are only ever added.

use std::path::Path;

use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Value, json};

use super::backups;
use super::gather::Report;
use super::text::profiles;
use crate::health::{DiskRow, DiskState, Finding, Operation};
use crate::model::scrub::Summary;
use crate::model::{ChunkKind, DestinationStatus, ExclusiveOp, MemberState, Pool, Remedy};

/// `config_file` is the `--config` that braid's own commands need, if they need one.
pub fn render(report: &Report, config_file: Option<&Path>) -> Value {
    let (verdict, pool) = (report.verdict(), report.pool());
    json!({
        "mount_point": report.evidence.facts.mount_point.to_string_lossy(),
        "status": report.status().word(),
        "verdict": format!("{}: {}", verdict.label, verdict.sentence),
        "problems": verdict.problems.iter().map(|finding| problem(finding, config_file)).collect::<Vec<_>>(),
        "next_action": verdict.next.as_ref().map(Remedy::to_string),
        "next_command": verdict.next.as_ref().and_then(|remedy| remedy.arguments(config_file)),
        "alert_active": !report.alerts.is_empty(),
        "alert_causes": report.alerts,
        "disks": report.evidence.disks.iter().map(|row| disk(row, report)).collect::<Vec<_>>(),
        "spares": report.evidence.spares.iter().map(|row| spare(row, report)).collect::<Vec<_>>(),
        "keys": super::keys::kinds(&report.evidence.keys),
        "destinations": report.evidence.destinations.iter().map(destination).collect::<Vec<_>>(),
        "damaged_files": report.evidence.damaged_paths.files,
        "damaged_snapshots": report.evidence.damaged_paths.snapshots,
        "operation": report.evidence.operation.as_ref().map(operation),
        "progress": report.progress.as_ref().map(backups::progress_json),
        "fsid": pool.map(|pool| pool.fsid),
        "read_only": pool.map(|pool| pool.read_only),
        "capacity": report.capacity(),
        "redundancy": super::redundancy::json(report),
        "profile": pool.map(|pool| json!({
            "data": profiles(pool, ChunkKind::Data),
            "metadata": profiles(pool, ChunkKind::Metadata),
            "system": profiles(pool, ChunkKind::System),
        })),
        "last_scrub": report.evidence.last_scrub(),
        "snapshots": report.evidence.snapshots().map(|record| json!({
            "count": record.count,
            "newest": record.newest,
            "last_run_at": record.last_run_at,
            "error": record.failure.as_ref().map(|failure| &failure.detail),
        })),
        "backups": Vec::from_iter(report.evidence.backups.iter().map(|it| backups::json(it, report.evidence.facts.now))),
        "fan": report.evidence.fan.as_ref().map(super::fans::json),
        "balance": pool.map(balance),
        "ups": report.evidence.ups.as_ref().map(super::ups::json),
    })
}

pub fn scrub_status(summary: &Summary, next_due: Option<Timestamp>) -> impl Serialize {
    #[derive(Serialize)]
    struct Status<'a> {
        #[serde(flatten)]
        summary: &'a Summary,
        next_due: Option<Timestamp>,
    }
    Status { summary, next_due }
}

fn problem(finding: &Finding, config_file: Option<&Path>) -> Value {
    json!({
        "topic": finding.topic,
        "severity": finding.severity,
        "problem": finding.problem,
        "next": finding.remedy.to_string(),
        "command": finding.remedy.arguments(config_file),
    })
}

fn disk(disk: &DiskRow, report: &Report) -> Value {
    let pool = report.pool();
    let stale_since = match disk.state {
        DiskState::Member(MemberState::Stale(Some(absence))) => Some(absence.since),
        _ => None,
    };
    json!({
        "name": disk.name,
        "luks_uuid": disk.uuid,
        "by_id": Some(disk.hardware.by_id.to_string_lossy()).filter(|path| !path.is_empty()),
        "devid": disk.devid,
        "status": disk.state.word(),
        "hung": disk.is_hung,
        "stale_since": stale_since,
        "model": disk.hardware.model,
        "serial": disk.hardware.serial,
        "port": disk.port.as_ref().map(ToString::to_string),
        "path": disk.path.as_ref().map(|path| path.to_string_lossy()),
        "size_bytes": disk.size,
        "allocated_bytes": disk.device.as_ref().map(|device| device.allocated),
        "unusable_bytes": pool.zip(disk.device.as_ref()).map(|(pool, device)| pool.unusable(device)),
        "errors": disk.device.as_ref().map(|device| device.errors),
        "smart": disk.smart,
        "self_test": super::self_tests::json(&report.evidence, disk),
    })
}

fn spare(spare: &DiskRow, report: &Report) -> Value {
    json!({
        "name": spare.name,
        "luks_uuid": spare.uuid,
        "by_id": Some(spare.hardware.by_id.to_string_lossy()).filter(|path| !path.is_empty()),
        "status": spare.state.word(),
        "hung": spare.is_hung,
        "model": spare.hardware.model,
        "serial": spare.hardware.serial,
        "port": spare.port.as_ref().map(ToString::to_string),
        "path": spare.path.as_ref().map(|path| path.to_string_lossy()),
        "size_bytes": spare.size,
        "can_replace": report.replaceable_by(spare),
        "smart": spare.smart,
        "self_test": super::self_tests::json(&report.evidence, spare),
    })
}

fn destination(destination: &DestinationStatus) -> Value {
    json!({
        "name": destination.name,
        "type": destination.type_word,
        "waiting": destination.waiting,
        "last_success": destination.last_success,
        "failing_since": destination.failure.as_ref().map(|failure| failure.since),
        "error": destination.error(),
    })
}

fn operation(operation: &Operation) -> Value {
    let state = match operation {
        Operation::Running(_) => "running",
        Operation::Unfinished(_) => "unfinished",
        Operation::Unreadable(_) => "unreadable",
    };
    let journal = operation.journal();
    json!({
        "state": state,
        "description": journal.map(|journal| journal.intent.to_string()),
        "started_at": journal.map(|journal| journal.started_at),
    })
}

fn balance(pool: &Pool) -> Value {
    let state = match pool.operation {
        Some(ExclusiveOp::Balance) => "running",
        Some(ExclusiveOp::BalancePaused) => "paused",
        _ => "idle",
    };
    let (done, total) = pool.balance.unzip();
    json!({ "state": state, "done_chunks": done, "total_chunks": total })
}
