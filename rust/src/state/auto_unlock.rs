//! Why this boot's auto-unlock failed, kept until the pool is mounted.
//!
//! The auto-unlock holds no lock when it fails, so it leaves this for the monitor to latch.

use std::path::Path;

use anyhow::Result;

use super::store;
use crate::model::AutoUnlockFailure;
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

pub fn note_failure(detail: String) -> Result<()> {
    let failed_at = host::now();
    store::save(Path::new(PATH), &AutoUnlockFailure { failed_at, detail })
}

pub fn forget_failure() {
    files::remove(Path::new(PATH)).unwrap_or_else(|error| warning!("{error:#}"));
}
