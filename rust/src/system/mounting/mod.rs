//! The mount table, the mount point, and who keeps a mount busy.

pub mod mount_point;
pub mod mounts;
pub mod private;
pub mod processes;
