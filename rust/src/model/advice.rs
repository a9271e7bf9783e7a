//! How to make room, in the words that several commands share. Each is a clause, without a capital or a full stop.

use std::path::Path;

use super::text::shell_word;

/// For a change that lacks unallocated space. Empty chunks go first, which takes no room.
pub fn reclaim_chunks(mount_point: &Path) -> String {
    format!("reclaim chunks with {} and again with -dusage=50", balance(0, mount_point))
}

/// For a pool that is low on space. It follows "delete files or snapshots and".
pub fn compact_or_grow(mount_point: &Path) -> String {
    format!("run {}, or `braid add NAME=DISK`", balance(20, mount_point))
}

fn balance(percent: u8, mount_point: &Path) -> String {
    format!("`btrfs balance start -dusage={percent} {}`", shell_word(&mount_point.to_string_lossy()))
}
