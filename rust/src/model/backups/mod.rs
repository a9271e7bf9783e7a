//! Backups by restic: what braid remembers of them, and what restic says of them.

pub mod complaints;
pub mod environment;
#[cfg(test)]
pub mod examples;
pub mod labels;
pub mod listing;
pub mod lock;
pub mod patterns;
mod reason;
mod record;
pub mod sample;
pub mod transfer;
pub mod versions;

pub use reason::Reason;
pub use record::{BackupFailure, BackupRecord, BackupStatus, Finished, Proof};
