//! btrfs, read through sysfs and ioctls.

mod filesystem;
mod ioctl;
mod layout;
mod queries;
pub mod read_back;
mod scrub;
pub mod scrub_record;
mod superblock;

pub use filesystem::{
    Filesystem, SYSFS, exclusive_operation, mount_identity, mounted, open_devices,
};
pub use superblock::superblock;
