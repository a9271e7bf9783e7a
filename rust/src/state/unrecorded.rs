//! The mark that pool.json knows of an absence which a disk's token would not take.
//!
//! It need not outlast a boot, since an unlock reads every token.

use std::path::Path;

use anyhow::Result;

use crate::system::files;

const PATH: &str = "/run/braid-absence-unrecorded";

pub fn is_marked() -> bool {
    Path::new(PATH).exists()
}

pub fn mark(is_unrecorded: bool) -> Result<()> {
    if is_unrecorded {
        files::write_atomic(Path::new(PATH), b"", 0o600)
    } else {
        files::remove(Path::new(PATH))
    }
}
