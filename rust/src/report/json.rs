//! `status --json`. Keys are only ever added.

use serde_json::{Value, json};

use super::text::profiles;
use super::{DiskRow, DiskState, Operation, Report};
use crate::model::{ChunkKind, ExclusiveOp, Pool, Progress, Standing};

pub fn render(report: &Report) -> Value {
    let (verdict, pool) = (report.verdict(), report.pool());
    json!({
        "mount_point": report.facts.mount_point.to_string_lossy(),
        "status": report.status().word(),
        "verdict": format!("{}: {}", verdict.label, verdict.sentence),
        "problems": verdict.concerns,
        "next_action": verdict.next,
        "alert_active": !report.alerts.is_empty(),
        "alert_causes": report.alerts,
        "disks": report.disks.iter().map(disk).collect::<Vec<_>>(),
        "operation": report.operation.as_ref().map(operation),
        "progress": report.progress.as_ref().map(progress),
        "fsid": pool.map(|pool| pool.fsid),
        "read_only": pool.map(|pool| pool.read_only),
        "capacity": report.capacity(),
        "profile": pool.map(|pool| json!({
            "data": profiles(pool, ChunkKind::Data),
            "metadata": profiles(pool, ChunkKind::Metadata),
            "system": profiles(pool, ChunkKind::System),
        })),
        "last_scrub": report.last_scrub(),
        "balance": pool.map(balance),
    })
}

fn disk(disk: &DiskRow) -> Value {
    let stale_since = match disk.state {
        DiskState::Member(Standing::Stale(Some(absence))) => Some(absence.since),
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
