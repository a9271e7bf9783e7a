//! The files that say that an alert is active: the latch, smartd's flag, and the marker of an
//! unfinished ack.
//!
//! A full or read-only system disk must not silence an alert, so the latch and the flag each have a
//! twin in /run.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::store;
use crate::health::{Alert, SmartdAlert};
use crate::model::paths;
use crate::system::files;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Latch {
    causes: Vec<Alert>,
}

pub struct AlertFiles {
    pub latch: PathBuf,
    pub unsaved_latch: PathBuf,
    pub corrupt_latch: PathBuf,
    pub smartd: PathBuf,
    pub unsaved_smartd: PathBuf,
    pub cleanup_pending: PathBuf,
}

impl Default for AlertFiles {
    fn default() -> Self {
        Self::within(Path::new(paths::STATE_DIRECTORY), Path::new("/run"))
    }
}

impl AlertFiles {
    pub fn within(state: &Path, run: &Path) -> Self {
        Self {
            latch: state.join("alert-latch.json"),
            unsaved_latch: run.join("braid-alert-latch.json"),
            corrupt_latch: state.join("alert-latch.json.corrupt"),
            smartd: state.join("smartd-alert"),
            unsaved_smartd: run.join("braid-smartd-alert"),
            cleanup_pending: state.join("alert-cleanup-pending"),
        }
    }

    pub fn load_latch(&self) -> Result<Vec<Alert>> {
        load_latch(&self.latch)
    }

    pub fn load_unsaved_latch(&self) -> Result<Vec<Alert>> {
        load_latch(&self.unsaved_latch)
    }

    /// Whatever can be read of the latch, its twin and smartd's flag. An alert can be in it twice.
    pub fn readable_alerts(&self) -> Vec<Alert> {
        let latched = [self.load_latch(), self.load_unsaved_latch()];
        let latched = latched.into_iter().flatten().flatten();
        latched.chain(self.smartd_warnings()).collect()
    }

    pub fn save_latch(&self, alerts: &[Alert]) -> Result<()> {
        store::save(
            &self.latch,
            &Latch {
                causes: alerts.into(),
            },
        )?;
        remove(&self.unsaved_latch)
    }

    pub fn save_unsaved_latch(&self, alerts: &[Alert]) -> Result<()> {
        store::save(
            &self.unsaved_latch,
            &Latch {
                causes: alerts.into(),
            },
        )
    }

    /// Moves an unreadable latch to `corrupt_latch`, and returns a clause that says so. A hard link
    /// is used, not a rename, so that an earlier corrupt latch stays: the first says most about
    /// what went wrong.
    pub fn quarantine_latch(&self) -> Result<String> {
        let kept = self.corrupt_latch.display();
        let outcome = match fs::hard_link(&self.latch, &self.corrupt_latch) {
            Ok(()) => format!("it is kept as {kept}"),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                format!("an earlier one is kept as {kept}")
            }
            Err(error) => return Err(error).with_context(|| format!("cannot keep it as {kept}")),
        };
        files::remove(&self.latch).map(|()| outcome)
    }

    /// One line for each warning. The file's existence is the alert, whatever is in it.
    pub fn smartd_warnings(&self) -> Vec<Alert> {
        let read = |path: &PathBuf| {
            let text = files::read_optional(path).unwrap_or(Some(Vec::new()))?;
            let lines = text
                .split(|&byte| byte == b'\n')
                .filter_map(|line| serde_json::from_slice(line).ok());
            let warnings: Vec<_> = lines.filter(Alert::is_smartd).collect();
            let cause = SmartdAlert::default().into();
            Some(if warnings.is_empty() {
                vec![Alert { cause, since: None }]
            } else {
                warnings
            })
        };
        [&self.smartd, &self.unsaved_smartd]
            .into_iter()
            .filter_map(read)
            .flatten()
            .collect()
    }

    /// The hook holds no lock. Appending, unlike rewriting, cannot bring back what an ack has just
    /// removed.
    pub fn add_smartd_warning(&self, warning: &Alert) -> Result<()> {
        let line = format!("\n{}\n", serde_json::to_string(warning)?);
        let append = |path: &Path| {
            store::make_directory(path.parent().unwrap_or(path))?;
            File::options()
                .append(true)
                .create(true)
                .mode(0o600)
                .open(path)
                .and_then(|mut file| {
                    file.write_all(line.as_bytes())
                        .and_then(|()| file.sync_all())
                })
                .and_then(|()| files::sync_parent(path))
                .with_context(|| format!("cannot write {}", path.display()))
        };
        append(&self.smartd).or_else(|_| append(&self.unsaved_smartd))
    }

    pub fn is_cleanup_pending(&self) -> bool {
        self.cleanup_pending.symlink_metadata().is_ok()
    }

    /// Removes the alert files after an ack. `cleanup_pending` is written first and removed last,
    /// so that a failure anywhere can be retried. `corrupt_latch` goes just before it.
    pub fn clean_up(&self, smartd_too: bool) -> Result<()> {
        store::make_directory(
            self.cleanup_pending
                .parent()
                .unwrap_or(&self.cleanup_pending),
        )?;
        files::write_atomic(&self.cleanup_pending, b"", 0o600)?;
        let flags = [&self.smartd, &self.unsaved_smartd]
            .into_iter()
            .filter(|_| smartd_too);
        let rest = [
            &self.latch,
            &self.unsaved_latch,
            &self.corrupt_latch,
            &self.cleanup_pending,
        ];
        flags.chain(rest).try_for_each(|path| remove(path))
    }
}

fn load_latch(path: &Path) -> Result<Vec<Alert>> {
    Ok(store::load::<Latch>(path)?
        .map(|latch| latch.causes)
        .unwrap_or_default())
}

/// On a read-only filesystem even a file that is not there cannot be removed.
fn remove(path: &Path) -> Result<()> {
    match path.symlink_metadata() {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        _ => files::remove(path),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_of_each_cause_loads_whole_and_damage_is_named() {
        store::tests::assert_sample_loads::<Latch>(include_str!("stored/alert-latch.json"));
    }
}
