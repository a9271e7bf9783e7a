//! `status --json` and `scrub status --json`. Keys are only ever added.

use std::path::Path;

use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Value, json};

use super::gather::Report;
use super::text::profiles;
use crate::health::{DiskRow, DiskState, Finding, Operation};
use crate::model::scrub::Summary;
use crate::model::{
    ChunkKind, DestinationStatus, ExclusiveOp, MemberState, Pool, Progress, Remedy,
};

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
        "disks": report.evidence.disks.iter().map(disk).collect::<Vec<_>>(),
        "destinations": report.evidence.destinations.iter().map(destination).collect::<Vec<_>>(),
        "damaged_files": report.evidence.damaged_paths.files,
        "damaged_snapshots": report.evidence.damaged_paths.snapshots,
        "operation": report.evidence.operation.as_ref().map(operation),
        "progress": report.progress.as_ref().map(progress),
        "fsid": pool.map(|pool| pool.fsid),
        "read_only": pool.map(|pool| pool.read_only),
        "capacity": report.capacity(),
        "profile": pool.map(|pool| json!({
            "data": profiles(pool, ChunkKind::Data),
            "metadata": profiles(pool, ChunkKind::Metadata),
            "system": profiles(pool, ChunkKind::System),
        })),
        "last_scrub": report.evidence.last_scrub(),
        "balance": pool.map(balance),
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

fn disk(disk: &DiskRow) -> Value {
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
        "stale_since": stale_since,
        "model": disk.hardware.model,
        "serial": disk.hardware.serial,
        "path": disk.path.as_ref().map(|path| path.to_string_lossy()),
        "size_bytes": disk.size,
        "allocated_bytes": disk.device.as_ref().map(|device| device.allocated),
        "errors": disk.device.as_ref().map(|device| device.errors),
        "smart": disk.smart,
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

fn progress(progress: &Progress) -> Value {
    json!({
        "what": progress.what,
        "percent": progress.percent(),
        "done_bytes": progress.done_bytes,
        "total_bytes": progress.total_bytes,
        "bytes_per_second": progress.bytes_per_second,
        "seconds_left": progress.time_left().map(|left| left.as_secs()),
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
