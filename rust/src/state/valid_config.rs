//! A copy of the last configuration that the monitor could use, so that a typing mistake in the real
//! one does not end the watch.

use std::path::PathBuf;

use anyhow::Result;

use super::store;
use crate::model::paths;
use crate::system::files;

pub fn path() -> PathBuf {
    paths::state_file("last-valid-config.json")
}

pub fn load() -> Option<Vec<u8>> {
    files::read_optional(&path()).ok().flatten()
}

/// It writes only when the configuration has changed.
pub fn keep(bytes: &[u8]) -> Result<()> {
    if load().as_deref() == Some(bytes) {
        return Ok(());
    }
    store::make_directory(paths::STATE_DIRECTORY.as_ref())?;
    files::write_atomic(&path(), bytes, 0o600)
}
