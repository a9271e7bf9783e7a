//! What the disks last told a dashboard, which asks them far less often than it looks at the pool.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Result;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::store;
use crate::model::LuksUuid;
use crate::model::smart::Smart;

const FILE: &str = "/run/braid-smart-answers.json";
/// Long enough for a dashboard to have asked again, even of a disk that takes its time.
const GOOD_FOR: SignedDuration = SignedDuration::from_mins(15);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Answers {
    pub asked_at: Timestamp,
    /// By the kernel's name for the disk.
    pub disks: BTreeMap<PathBuf, (Option<LuksUuid>, Smart)>,
}

impl Answers {
    /// Nothing for another disk that has since been given the same name.
    pub fn of(&self, path: &Path, uuid: Option<LuksUuid>) -> Option<&Smart> {
        let (asked, smart) = self.disks.get(path)?;
        (*asked == uuid).then_some(smart)
    }
}

/// The disks can be asked again, so a file that is old or cannot be read counts as empty.
pub fn load(now: Timestamp) -> Answers {
    let stored = store::load::<Answers>(Path::new(FILE)).unwrap_or_default();
    let is_recent = |it: &Answers| now.duration_since(it.asked_at).abs() < GOOD_FOR;
    stored.filter(is_recent).unwrap_or_default()
}

pub fn save(answers: &Answers) -> Result<()> {
    store::save(Path::new(FILE), answers)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_loads_whole_and_damage_is_named() {
        store::tests::assert_sample_loads::<Answers>(
            r#"{"asked_at": "2026-01-01T00:00:00Z",
            "disks": {"/dev/sda": [null, {"health": "passed", "temperature_celsius": 40, "notes": [], "defects": {"pending_sectors": 1}}]}}"#,
        );
    }
}
