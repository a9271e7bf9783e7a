//! Where braid keeps its state. Plans and remedies name these paths; only `state` touches them.

use std::path::{Path, PathBuf};

use super::DiskName;

pub const STATE_DIRECTORY: &str = "/var/lib/braid";
pub const POOL_JSON: &str = "pool.json";
pub const JOURNAL: &str = "pending-op.json";
pub const HEADER_BACKUP_EXTENSION: &str = "luksheader";

pub const REJECTED_BACKUP_EXTENSION: &str = "rejected";

pub fn state_file(name: &str) -> PathBuf {
    Path::new(STATE_DIRECTORY).join(name)
}

pub fn header_backups() -> PathBuf {
    state_file("luks-headers")
}

pub fn header_backup(name: &DiskName) -> PathBuf {
    header_backups().join(format!("{}.{HEADER_BACKUP_EXTENSION}", name.label()))
}

/// Where a backup is written before it takes its name.
pub fn header_backup_draft(name: &DiskName) -> PathBuf {
    header_backup(name).with_added_extension("new")
}

/// Where a header is kept that must not take the place of its backup, because its keys are damaged.
pub fn rejected_header_backup(name: &DiskName) -> PathBuf {
    header_backup(name).with_added_extension(REJECTED_BACKUP_EXTENSION)
}

/// Where the header that a restore overwrites is kept.
pub fn overwritten_header(name: &DiskName) -> PathBuf {
    header_backup(name).with_added_extension("overwritten")
}
