//! Making an ioctl request of btrfs.

use std::fs::File;
use std::os::fd::{AsFd, AsRawFd};

use linux_raw_sys::btrfs::btrfs_ioctl_fs_info_args;
use linux_raw_sys::ioctl::BTRFS_IOC_FS_INFO;
use nix::errno::Errno;

use crate::model::Fsid;

/// Makes a request whose argument starts as zeroes, is filled in by `prepare`, and comes back as
/// the answer.
///
/// # Safety
/// `T` must be the plain C structure that the kernel expects for `request`.
pub(super) unsafe fn ask<T>(
    file: impl AsFd,
    request: u32,
    prepare: impl FnOnce(&mut T),
) -> nix::Result<T> {
    // SAFETY: all zeroes is a valid plain C structure.
    let mut argument: T = unsafe { std::mem::zeroed() };
    prepare(&mut argument);
    // SAFETY: the kernel writes within the structure that belongs to the request.
    Errno::result(unsafe {
        nix::libc::ioctl(file.as_fd().as_raw_fd(), request as _, &raw mut argument)
    })?;
    Ok(argument)
}

pub(super) fn fsid(directory: &File) -> nix::Result<Fsid> {
    // SAFETY: the structure belongs to the request.
    let info = unsafe { ask::<btrfs_ioctl_fs_info_args>(directory, BTRFS_IOC_FS_INFO, |_| {}) }?;
    Ok(Fsid(uuid::Uuid::from_bytes(info.fsid)))
}
