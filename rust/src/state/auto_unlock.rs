//! Why this boot's auto-unlock failed, kept until the pool is mounted.
//!
//! The auto-unlock holds no lock when it fails, so it leaves this for the monitor to latch.

use std::path::Path;

use anyhow::Result;

use super::store;
use crate::model::{AutoUnlockFailure, AutoUnlockTries};
use crate::system::{files, host};

const PATH: &str = "/run/braid-auto-unlock-failure.json";

/// A file that cannot be read still says that there was a failure.
pub fn failure() -> Option<AutoUnlockFailure> {
    store::load(Path::new(PATH)).unwrap_or_else(|error| {
        Some(AutoUnlockFailure {
            failed_at: jiff::Timestamp::UNIX_EPOCH,
            detail: format!("{error:#}"),
        })
    })
}

/// `may_pass` is for a failure that may be over in a while. Returns whether to try again.
pub fn note_failure(detail: String, may_pass: bool) -> Result<bool> {
    let failed_at = host::now();
    let earlier = store::load(Path::new(PATH)).unwrap_or_default();
    let tries = AutoUnlockTries::after(earlier, AutoUnlockFailure { failed_at, detail }, may_pass);
    store::save(Path::new(PATH), &tries)?;
    Ok(tries.retries_left > 0)
}

pub fn forget_failure() {
    files::remove(Path::new(PATH)).unwrap_or_else(|error| warning!("{error:#}"));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_loads_whole_and_damage_is_named() {
        store::tests::assert_sample_loads::<AutoUnlockTries>(
            r#"{"failed_at": "2026-01-01T00:00:00Z", "detail": "no key", "retries_left": 3}"#,
        );
    }
}
