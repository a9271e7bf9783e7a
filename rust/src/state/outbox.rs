//! outbox.json: the messages that have yet to arrive.
//!
//! Nothing that goes wrong with this file may silence an alert. It has a twin in /run, as the latch
//! has. If it is lost, the alerts that await an ack are posted again.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::store;
use crate::model::paths;
use crate::plan::messages::Outbox;
use crate::system::{files, flock};

const LOCK: &str = "/run/braid-outbox.lock";

struct OutboxFiles {
    saved: PathBuf,
    /// While it exists, it is the newer of the two.
    unsaved: PathBuf,
}

impl Default for OutboxFiles {
    fn default() -> Self {
        Self {
            saved: paths::state_file("outbox.json"),
            unsaved: "/run/braid-outbox.json".into(),
        }
    }
}

/// It takes no lock, and changes no file.
pub fn read() -> Outbox {
    OutboxFiles::default().read()
}

/// Applies `change` under a lock, and saves the outbox if that has changed it.
pub fn update<T>(change: impl FnOnce(&mut Outbox) -> T) -> Result<T> {
    let _lock = flock::take(LOCK)?;
    OutboxFiles::default().update(change)
}

impl OutboxFiles {
    fn read(&self) -> Outbox {
        let load = |path: &Path| store::load(path).ok().flatten();
        (load(&self.unsaved).or_else(|| load(&self.saved))).unwrap_or_default()
    }

    fn update<T>(&self, change: impl FnOnce(&mut Outbox) -> T) -> Result<T> {
        let before = self.read();
        let mut outbox = before.clone();
        let outcome = change(&mut outbox);
        if outbox != before {
            match store::replace(&self.saved, &outbox) {
                Ok(()) => files::remove(&self.unsaved)?,
                Err(error) => {
                    warning!("{error:#}; the outbox is kept in /run, and a reboot would lose it");
                    store::save(&self.unsaved, &outbox).context("cannot keep the outbox")?;
                }
            }
        }
        Ok(outcome)
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::model::examples::THEN;

    #[test]
    fn version_1_loads_whole_and_damage_is_named() {
        store::tests::assert_sample_loads::<Outbox>(include_str!("stored/outbox.json"));
    }

    #[test]
    fn a_file_that_cannot_be_used_is_kept_and_stops_no_message() {
        for (text, kept_as) in [
            ("garbage", "outbox.json.corrupt"),
            (r#"{"version": 2}"#, "outbox.json"),
        ] {
            let directory = tempfile::tempdir().unwrap();
            let files = OutboxFiles {
                saved: directory.path().join("outbox.json"),
                unsaved: directory.path().join("twin.json"),
            };
            fs::write(&files.saved, text).unwrap();
            let change = |outbox: &mut Outbox| outbox.note_failure("x", "down".into(), THEN);
            files.update(change).unwrap();
            assert_ne!(files.read(), Outbox::default());
            let kept = fs::read_to_string(directory.path().join(kept_as));
            assert_eq!(kept.unwrap(), text);
        }
    }
}
