//! Whether a command that fails can say "Nothing was changed".

use std::sync::atomic::{AtomicBool, Ordering};

static CHANGED: AtomicBool = AtomicBool::new(false);

/// Whether this process has begun to change a disk, a mount or a state file.
pub fn has_changed_anything() -> bool {
    CHANGED.load(Ordering::Relaxed)
}

pub(super) fn begin_changing() {
    CHANGED.store(true, Ordering::Relaxed);
}
