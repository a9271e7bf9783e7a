//! How the backups stand, and what they have of a path. JSON keys are only ever added.

use std::path::Path;

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::layout::table;
use crate::model::Progress;
use crate::model::backups::BackupStatus;
use crate::model::backups::listing::Node;
use crate::model::backups::versions::Version;
use crate::model::text::{bytes, count, date, printable_path};

fn age(age: SignedDuration) -> String {
    format!("{} old", indicatif::HumanDuration(age.unsigned_abs()))
}

/// One line for `status`, the dashboard and `doctor`.
pub fn line(status: &BackupStatus, now: Timestamp) -> String {
    let mut parts = vec![status.age(now).map_or_else(|| "none yet".into(), age)];
    match (&status.progress, status.state()) {
        (Some(progress), _) => parts.push(format!("now: {progress}")),
        (None, "idle") => {}
        (None, state) => parts.push(state.replace('_', " ")),
    }
    parts.extend(status.last().map(|_| match status.proof() {
        Some(proof) => format!("restore proven {}", date(proof.at)),
        None => "no restore proven yet".into(),
    }));
    format!("{}: {}", status.name, parts.join("; "))
}

pub fn text(status: &BackupStatus, next_due: Option<Timestamp>, now: Timestamp) -> String {
    let last = status.last().zip(status.age(now));
    let last = last.map(|(last, old)| format!("{} ({}): {last}", date(last.as_of), age(old)));
    let proof = status
        .proof()
        .map(|it| format!("{}, with {}", date(it.at), count(it.files, "file")));
    let state = status.progress.as_ref().map_or_else(
        || status.state().replace('_', " "),
        |it| format!("running; {it}"),
    );
    let unscheduled = if status.has_device {
        "when its disk is plugged in"
    } else {
        "not scheduled"
    };
    let mut rows = vec![
        ("State", state),
        ("Newest", last.unwrap_or_else(|| "none yet".into())),
        ("Restore proven", proof.unwrap_or_else(|| "never".into())),
        (
            "Next due",
            next_due.map_or_else(|| unscheduled.into(), date),
        ),
    ];
    rows.extend(status.error().map(|error| ("Error", error.into())));
    for last in status.last().into_iter() {
        rows.extend(last.first_skipped.iter().map(|it| ("Skipped", it.clone())));
        let more = last
            .skipped
            .checked_sub(last.first_skipped.len())
            .filter(|it| *it > 0);
        rows.extend(more.map(|more| {
            (
                "Skipped",
                format!("{more} more, which the log of the run names"),
            )
        }));
    }
    let rows = rows
        .into_iter()
        .map(|(label, value)| vec![format!("  {label}"), value]);
    format!("{}\n{}", status.name, table(rows.collect()).join("\n"))
}

/// Of any long step.
pub fn progress_json(progress: &Progress) -> Value {
    json!({
        "what": progress.what,
        "percent": progress.percent(),
        "done_bytes": progress.done_bytes,
        "total_bytes": progress.total_bytes,
        "bytes_per_second": progress.bytes_per_second,
        "seconds_left": progress.time_left().map(|left| left.as_secs()),
    })
}

pub fn json(status: &BackupStatus, now: Timestamp) -> Value {
    json!({
        "name": status.name,
        "state": status.state(),
        "age_seconds": status.age(now).map(|it| it.as_secs()),
        "max_age_seconds": status.max_age.as_secs(),
        "last_backup": status.last().map(|last| json!({
            "time": last.as_of,
            "id": last.id,
            "files": last.files,
            "bytes": last.bytes,
            "added_bytes": last.added_bytes,
            "skipped_files": last.skipped,
        })),
        "last_proven_at": status.proof().map(|it| it.at),
        "error": status.error(),
        "progress": status.progress.as_ref().map(progress_json),
    })
}

/// For `backup status`, which also names files.
pub fn detailed_json(status: &BackupStatus, next_due: Option<Timestamp>, now: Timestamp) -> Value {
    let mut value = json(status, now);
    value["next_due"] = json!(next_due);
    value["skipped"] = json!(status.last().map_or(&[][..], |it| &it.first_skipped));
    value
}

fn kind(node: &Node) -> &'static str {
    match node.kind.as_str() {
        "dir" => "directory",
        "file" => "file",
        "symlink" => "symlink",
        _ => "special",
    }
}

/// With the keys that the versions in snapshots have.
pub fn versions_json(versions: &[Version], path: &Path, exists: bool) -> Value {
    let version = |it: &Version| {
        let node = &it.found.node;
        json!({
            "snapshot": it.since.name(),
            "time": it.since.name().0,
            "last_snapshot": it.until.name(),
            "type": kind(node),
            "size_bytes": node.is_file().then_some(node.size),
            "modified": node.modified(),
            "is_current": it.is_current,
            "path": printable_path(path),
            "restic_id": it.until.id,
        })
    };
    json!({
        "path": printable_path(path),
        "exists": exists,
        "versions": Vec::from_iter(versions.iter().map(version)),
    })
}

pub fn versions_text(versions: &[Version], backup: &str, exists: bool) -> String {
    let mut rows = vec![["BACKUP", "MODIFIED", "SIZE", ""].map(String::from).into()];
    rows.extend(versions.iter().map(|it| {
        let node = &it.found.node;
        vec![
            it.since.name().to_string(),
            node.modified().map(date).unwrap_or_default(),
            if node.is_file() {
                bytes(node.size)
            } else {
                kind(node).into()
            },
            match (it.is_current, node.is_directory()) {
                (true, true) => "all of it is in the pool",
                (true, false) => "as it is now",
                (false, _) => "",
            }
            .into(),
        ]
    }));
    let gone = if exists { "" } else { "It is not there now. " };
    format!(
        "{}\n\n{gone}`braid restore PATH --from {backup}` brings back the newest that differs, and --at BACKUP another.",
        table(rows).join("\n")
    )
}
