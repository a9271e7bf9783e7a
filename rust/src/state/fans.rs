//! What the fan's service has seen in this boot.

use std::path::Path;

use anyhow::Result;

use super::store;
use crate::model::fans::{FanRecord, Onset};
use crate::system::{files, host};

/// In the unit's `RuntimeDirectory`.
const PATH: &str = "/run/braid-fan-control/state.json";

pub fn now() -> Onset {
    Onset {
        at: host::now(),
        awake_secs: host::seconds_awake(),
    }
}

pub fn load() -> Option<FanRecord> {
    store::load(Path::new(PATH)).ok().flatten()
}

pub fn save(record: &FanRecord) -> Result<()> {
    store::save(Path::new(PATH), record)
}

pub fn forget() -> Result<()> {
    files::remove(Path::new(PATH))
}

/// For a check that finds no record, so that a later one knows for how long that has been so.
pub fn note_not_running() -> Result<()> {
    let mut record = FanRecord::default();
    record.note_fault(FanRecord::NOT_RUNNING, now());
    // The service may have started since the check looked.
    load().map_or_else(|| save(&record), |_| Ok(()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_loads_whole_and_damage_is_named() {
        store::tests::assert_sample_loads::<FanRecord>(
            r#"{"output": "/sys/pwm1", "looked": {"at": "2026-01-01T00:00:00Z", "awake_secs": 5},
            "disks": [{"name": "a", "path": "/dev/sda", "hardware": {"by_id": "/dev/sda"}, "heat": {"celsius": 40}}],
            "fault": {"since": {"at": "2026-01-01T00:00:00Z", "awake_secs": 1}, "detail": "no chip"}}"#,
        );
    }
}
