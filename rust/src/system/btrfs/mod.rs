//! btrfs, read through sysfs and ioctls.

pub mod compare;
mod filesystem;
pub mod inodes;
mod ioctl;
mod layout;
mod queries;
pub mod read_back;
mod scrub;
pub mod scrub_record;
mod search;
mod superblock;

pub use filesystem::{
    Filesystem, SYSFS, exclusive_operation, mount_identity, mounted, open_devices,
};
pub use superblock::superblock;
