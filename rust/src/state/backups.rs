//! Each backup's record, its lock, and how far its work has come.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::store;
use crate::model::backups::BackupRecord;
use crate::model::{Progress, paths};
use crate::system::host::wait_for;
use crate::system::{files, flock};

const RECORDS_LOCK: &str = "/run/braid-backups.lock";

fn record_path(name: &str) -> PathBuf {
    paths::state_file("backups").join(format!("{name}.json"))
}

fn in_run(name: &str, ending: &str) -> String {
    format!("/run/braid-backup-{name}.{ending}")
}

pub fn load(name: &str) -> Result<Option<BackupRecord>> {
    store::load(&record_path(name))
}

/// Saves what `change` makes of the stored record, unless that is the same. One that cannot be read is
/// an error.
pub fn update(name: &str, change: impl FnOnce(Option<BackupRecord>) -> BackupRecord) -> Result<()> {
    let _lock = flock::take(RECORDS_LOCK)?;
    let before = load(name)?;
    let after = change(before.clone());
    if before.as_ref() == Some(&after) {
        return Ok(());
    }
    store::save(&record_path(name), &after)
}

/// That of a newer release is an error, and stays.
pub fn set_aside_if_unreadable(name: &str) -> Result<()> {
    match load(name) {
        Err(error) if !error.is::<store::Newer>() => {
            let kept = store::keep_aside(&record_path(name), "corrupt")?;
            note!("The unreadable record is kept as {}.", kept.display());
            files::remove(&record_path(name))
        }
        loaded => loaded.map(drop),
    }
}

/// The right to work on one backup, and to use its scratch directory on the pool.
pub struct Turn {
    name: String,
    _held: flock::Held,
}

impl Turn {
    /// `None` while another process has it. A look at the lock holds it for a moment, and is waited for.
    pub fn take(name: &str) -> Result<Option<Self>> {
        let held = wait_for(Duration::from_secs(1), || {
            flock::try_take(&in_run(name, "lock"))
        })?;
        Ok(held.map(|_held| Self {
            name: name.into(),
            _held,
        }))
    }

    pub fn is_taken(name: &str) -> bool {
        flock::is_taken(&in_run(name, "lock"))
    }

    pub fn holder(name: &str) -> Option<u32> {
        let [pid] = flock::holders([&in_run(name, "lock")]);
        pid
    }

    /// Shows other processes how far the work is.
    pub fn publish(&self, progress: &Progress) {
        let _ = store::save(in_run(&self.name, "progress").as_ref(), progress);
    }

    /// `None` unless a process is at work.
    pub fn progress(name: &str) -> Option<Progress> {
        Self::is_taken(name).then(|| {
            let published = store::load(in_run(name, "progress").as_ref());
            published
                .ok()
                .flatten()
                .unwrap_or_else(|| Progress::beginning("starting"))
        })
    }

    /// Whether the process that had it last has not come to an orderly end.
    pub fn was_killed(name: &str) -> bool {
        let has_begun = || Path::new(&in_run(name, "progress")).exists();
        // Asked again, for work that has ended in between.
        has_begun() && !Self::is_taken(name) && has_begun()
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(in_run(&self.name, "progress"));
    }
}

/// What has been done for the disk that was plugged in last. A boot forgets it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Visit {
    pub sequence: u64,
    pub has_been_released: bool,
}

pub fn visit(name: &str) -> Visit {
    store::load(in_run(name, "visit").as_ref())
        .ok()
        .flatten()
        .unwrap_or_default()
}

pub fn save_visit(name: &str, visit: &Visit) -> Result<()> {
    store::save(in_run(name, "visit").as_ref(), visit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_loads_whole_and_damage_is_named() {
        store::tests::assert_sample_loads::<BackupRecord>(include_str!("stored/backup.json"));
        store::tests::assert_sample_loads::<Visit>(r#"{"sequence": 3, "has_been_released": true}"#);
        store::tests::assert_sample_loads::<Progress>(
            r#"{"what": "back up", "done_bytes": 1, "total_bytes": 2, "bytes_per_second": 1}"#,
        );
    }
}
