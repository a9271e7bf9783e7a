//! btrfs, read through sysfs and ioctls.

pub mod checksums;
pub mod compare;
mod contents;
mod filesystem;
pub mod inodes;
mod ioctl;
mod layout;
pub mod own_errors;
mod queries;
pub mod read_back;
mod scrub;
pub mod scrub_record;
mod search;
pub mod subvolumes;
mod superblock;
pub mod unmounted;
pub mod written;

pub use filesystem::{
    Filesystem, SYSFS, exclusive_operation, holds_device, is_mounted, mount_identity,
    mounted_with_devices, open_devices,
};
pub use superblock::{superblock, superblock_at};
