//! `snapshot list`, `versions` and `usage`.

use std::collections::BTreeMap;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde_json::{Value, json};

use super::layout::table;
use crate::model::Pool;
use crate::model::snapshots::{Catalog, Series, Snapshot, SnapshotName, Usage, layout};
use crate::model::text::{bytes, date, excerpt, list, printable, printable_path};
use crate::plan::snapshots::{is_covered, title};
use crate::probe::snapshots::{Version, Versions};

/// The snapshots of each moment, oldest first.
fn by_moment(catalog: &Catalog) -> Vec<(SnapshotName, Vec<(&Series, &Snapshot)>)> {
    let mut all = BTreeMap::<_, Vec<_>>::new();
    catalog
        .snapshots()
        .for_each(|one| all.entry(one.1.name).or_default().push(one));
    let moments = catalog.moments().into_iter();
    moments
        .filter_map(|it| all.remove_entry(&it.name))
        .collect()
}

fn is_pinned(name: SnapshotName, parts: &[(&Series, &Snapshot)]) -> bool {
    parts
        .iter()
        .any(|(_, it)| it.notes.pinned_for.contains(&name))
}

fn note<'a>(parts: &[(&Series, &'a Snapshot)]) -> Option<&'a String> {
    parts.iter().find_map(|(_, it)| it.notes.note.as_ref())
}

/// `.` for the top level.
fn subvolume_word(path: &Path) -> String {
    printable_path(if path.as_os_str().is_empty() {
        Path::new(".")
    } else {
        path
    })
}

fn uncovered<'a>(catalog: &'a Catalog, excluded: &'a [PathBuf]) -> impl Iterator<Item = &'a Path> {
    let uncovered = catalog
        .subvolumes
        .iter()
        .filter(|it| !is_covered(it, excluded));
    uncovered.map(|it| it.path.as_path())
}

pub fn list_json(catalog: &Catalog, mount: &Path, excluded: &[PathBuf]) -> Value {
    let part = |(series, snapshot): &(&Series, &Snapshot)| {
        json!({
            "subvolume": subvolume_word(&series.path),
            "path": printable_path(&mount.join(layout::snapshot_path(&series.path, snapshot.name))),
            "pinned_for": snapshot.notes.pinned_for,
        })
    };
    let moment = |(name, parts): (SnapshotName, Vec<_>)| {
        json!({
            "name": name,
            "time": name.0,
            "pinned": is_pinned(name, &parts),
            "note": note(&parts),
            "subvolumes": Vec::from_iter(parts.iter().map(part)),
        })
    };
    json!({
        "snapshots": Vec::from_iter(by_moment(catalog).into_iter().map(moment)),
        "not_covered": Vec::from_iter(uncovered(catalog, excluded).map(subvolume_word)),
    })
}

pub fn list_text(catalog: &Catalog, excluded: &[PathBuf]) -> String {
    let mut rows = vec![
        ["NAME", "TAKEN", "PINNED", "OF", "NOTE"]
            .map(String::from)
            .into(),
    ];
    for (name, parts) in by_moment(catalog) {
        let is_needed = parts.iter().any(|(_, it)| it.is_pinned());
        let pinned = match (is_pinned(name, &parts), is_needed) {
            (true, _) => "yes",
            (false, true) => "in part",
            (false, false) => "",
        };
        let of = Vec::from_iter(parts.iter().map(|(series, _)| subvolume_word(&series.path)));
        let note = note(&parts).map(|it| printable(it)).unwrap_or_default();
        rows.push(vec![
            name.to_string(),
            date(name.0),
            pinned.into(),
            excerpt(&of.join(", "), 50),
            note,
        ]);
    }
    let mut text = match rows.len() {
        1 => "There are no snapshots.".into(),
        _ => table(rows).join("\n"),
    };
    let uncovered = list(uncovered(catalog, excluded).map(title));
    if !uncovered.is_empty() {
        text += &format!("\n\nExcluded or read-only, and so given none: {uncovered}.");
    }
    text
}

fn kind(metadata: &Metadata) -> &'static str {
    match metadata.file_type() {
        it if it.is_dir() => "directory",
        it if it.is_file() => "file",
        it if it.is_symlink() => "symlink",
        _ => "special",
    }
}

fn modified(version: &Version) -> Option<Timestamp> {
    Timestamp::from_second(version.metadata.mtime()).ok()
}

fn size(version: &Version) -> Option<u64> {
    Some(version.metadata.len()).filter(|_| version.metadata.is_file())
}

pub fn versions_json(versions: &Versions, mount: &Path, path: &Path) -> Value {
    let version = |it: &Version| {
        json!({
            "snapshot": it.since.name,
            "time": it.since.name.0,
            "last_snapshot": it.until.name,
            "type": kind(&it.metadata),
            "size_bytes": size(it),
            "modified": modified(it),
            "is_current": it.is_current,
            "path": printable_path(&mount.join(&it.path)),
        })
    };
    json!({
        "path": printable_path(path),
        "exists": versions.exists_now,
        "versions": Vec::from_iter(versions.all.iter().map(version)),
    })
}

pub fn versions_text(versions: &Versions, mount: &Path) -> String {
    let mut rows = vec![
        ["SNAPSHOT", "MODIFIED", "SIZE", ""]
            .map(String::from)
            .into(),
    ];
    rows.extend(versions.all.iter().map(|it| {
        vec![
            it.since.name.to_string(),
            modified(it).map(date).unwrap_or_default(),
            size(it).map_or_else(|| kind(&it.metadata).into(), bytes),
            if it.is_current { "as it is now" } else { "" }.into(),
        ]
    }));
    let gone = if versions.exists_now {
        ""
    } else {
        "It is not there now. "
    };
    let newest = versions
        .all
        .last()
        .map(|it| printable_path(&mount.join(&it.path)));
    format!(
        "{}\n\n{gone}The newest is at {}\n`braid restore PATH` brings back the newest that differs, \
         and --at SNAPSHOT another.",
        table(rows).join("\n"),
        newest.unwrap_or_default()
    )
}

pub fn usage_json(usage: &Usage, pool: &Pool) -> Value {
    let folder =
        |(path, used): &(PathBuf, u64)| json!({"name": subvolume_word(path), "used_bytes": used});
    json!({
        "folders": Vec::from_iter(usage.subvolumes.iter().map(folder)),
        "snapshots_alone_bytes": usage.snapshots_alone,
        "metadata_bytes": usage.metadata,
        "free_bytes": pool.free(),
    })
}

pub fn usage_text(usage: &Usage, pool: &Pool) -> String {
    let folders = usage
        .subvolumes
        .iter()
        .map(|(path, used)| (title(path), *used));
    let rest = [
        ("(snapshots alone)", usage.snapshots_alone),
        ("(metadata)", usage.metadata),
        ("(free)", pool.free()),
    ];
    let rows = folders.chain(rest.map(|(what, used)| (what.into(), used)));
    table(rows.map(|(what, used)| vec![what, bytes(used)]).collect()).join("\n")
}
