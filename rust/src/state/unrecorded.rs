//! A flag file that says that an absence could not be written to some disk's token. The write is
//! then tried again, even though pool.json records the absence.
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
