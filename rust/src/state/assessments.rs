//! A flag file for each member whose latest SMART assessment failed, so that this is known without
//! asking the disk, and outlasts an ack.
//!
//! smartd's hook and the reports hold no lock. With a file for each disk they need none.

use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::Result;

use super::store;
use crate::model::{LuksUuid, paths};
use crate::system::files;

fn directory() -> PathBuf {
    paths::state_file("smart-failed")
}

/// It can include disks that have left the pool since.
pub fn failed() -> BTreeSet<LuksUuid> {
    let names = files::names_in(directory()).unwrap_or_default();
    names.iter().filter_map(|name| name.parse().ok()).collect()
}

/// It writes only what is news.
pub fn note(uuid: LuksUuid, has_failed: bool) -> Result<()> {
    let flag = directory().join(uuid.to_string());
    match (flag.exists(), has_failed) {
        (false, true) => {
            store::make_directory(&directory())?;
            files::write_atomic(&flag, b"", 0o600)
        }
        (true, false) => files::remove(&flag),
        (true, true) | (false, false) => Ok(()),
    }
}
