//! What the last run of snapshots and the last look at the folders have found, so that no report has
//! to read the pool.
//!
//! All of it can be found out again, so a file that is corrupt counts as empty.

use std::path::Path;

use anyhow::Result;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::store;
use crate::model::snapshots::{Held, SnapshotRecord};
use crate::model::{FolderProblem, Fsid, paths};
use crate::system::flock;

const RECORD: &str = "snapshots.json";
const HELD: &str = "snapshots-held.json";
const FOLDERS: &str = "/run/braid-folders.json";
const LOCK: &str = "/run/braid-snapshots.lock";
const FOLDERS_LOCK: &str = "/run/braid-folders.lock";

/// The right to take, pin and delete snapshots, and to count on one staying. It is apart from the
/// pool lock, so that snapshots go on through a replace that takes a day.
pub fn lock() -> Result<flock::Held> {
    flock::try_take(LOCK)?.map_or_else(
        || {
            note!("Waiting for another command that is using the snapshots.");
            flock::take(LOCK)
        },
        Ok,
    )
}

pub fn is_locked() -> bool {
    flock::is_taken(LOCK)
}

fn load<T: DeserializeOwned>(path: &Path) -> Option<T> {
    store::load(path).unwrap_or_default()
}

/// `fsid` is only asked for where there is a record. That of a later release is an error: no run can
/// replace it, so none could say that it has failed.
pub fn record(fsid: impl FnOnce() -> Result<Fsid>) -> Result<SnapshotRecord> {
    match store::load::<SnapshotRecord>(&paths::state_file(RECORD)) {
        Err(error) if error.is::<store::Newer>() => Err(error),
        Ok(Some(record)) if record.fsid == Some(fsid()?) => Ok(record),
        _ => Ok(SnapshotRecord::default()),
    }
}

pub fn save_record(record: &SnapshotRecord) -> Result<()> {
    store::replace(&paths::state_file(RECORD), record)
}

pub fn held(fsid: Fsid) -> Option<Held> {
    load::<Held>(&paths::state_file(HELD)).filter(|held| held.fsid == fsid)
}

pub fn save_held(held: &Held) -> Result<()> {
    store::replace(&paths::state_file(HELD), held)
}

#[derive(Default, Serialize, Deserialize)]
struct Folders {
    problems: Vec<FolderProblem>,
}

pub fn lock_folders() -> Result<flock::Held> {
    flock::take(FOLDERS_LOCK)
}

pub fn folder_problems() -> Vec<FolderProblem> {
    load::<Folders>(Path::new(FOLDERS))
        .unwrap_or_default()
        .problems
}

pub fn save_folder_problems(problems: Vec<FolderProblem>) -> Result<()> {
    store::save(Path::new(FOLDERS), &Folders { problems })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::snapshots::Notes;

    #[test]
    fn version_1_loads_whole_and_damage_is_named() {
        store::tests::assert_sample_loads::<SnapshotRecord>(include_str!("stored/snapshots.json"));
        store::tests::assert_sample_loads::<Notes>(include_str!("stored/snapshot-notes.json"));
        store::tests::assert_sample_loads::<Held>(
            r#"{"fsid": "00000000-0000-0000-0000-000000000001", "bytes": 1,
            "measured_at": "2026-01-01T00:00:00Z", "generation": 7, "is_slow": false}"#,
        );
    }
}
