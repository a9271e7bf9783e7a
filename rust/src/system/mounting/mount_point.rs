//! Mounting the pool, and the directory that it is mounted on.

use std::fs::{self, File, Permissions};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

use anyhow::{Context, Result, anyhow};

use nix::errno::Errno;

use nix::mount::MsFlags;
use rustix::fs::{
    AtFlags, CWD, IFlags, StatxAttributes, StatxFlags, ioctl_getflags, ioctl_setflags, statx,
};
use rustix::mount::{MoveMountFlags, OpenTreeFlags, move_mount, open_tree};

use super::mounts;
use crate::system::files::names_in;
use crate::system::host;
use crate::system::kernel_log::KernelLog;

/// Mounts btrfs with options as `mount -o` takes them.
pub fn mount(source: &Path, target: &Path, options: &[String]) -> Result<()> {
    let (mut flags, mut rest) = (MsFlags::empty(), Vec::new());
    for option in options {
        match option.as_str() {
            "ro" => flags |= MsFlags::MS_RDONLY,
            "remount" => flags |= MsFlags::MS_REMOUNT,
            "noatime" => flags |= MsFlags::MS_NOATIME,
            "nosuid" => flags |= MsFlags::MS_NOSUID,
            "nodev" => flags |= MsFlags::MS_NODEV,
            other => rest.push(other),
        }
    }
    let log = KernelLog::follow();
    nix::mount::mount(
        Some(source),
        target,
        Some("btrfs"),
        flags,
        Some(rest.join(",").as_str()),
    )
    .map_err(|error| {
        anyhow!(
            "cannot mount {}: {}{}",
            target.display(),
            error.desc(),
            log.btrfs_complaints()
        )
    })
}

/// Whether it was unmounted. `false` means that something still uses it.
pub fn try_unmount(target: &Path) -> Result<bool> {
    match nix::mount::umount(target) {
        Ok(()) => Ok(true),
        Err(Errno::EBUSY) => Ok(false),
        // It is unmounted already: by propagation from a peer mount, or by systemd.
        Err(Errno::EINVAL | Errno::ENOENT) if !mounts::is_listed(target)? => Ok(true),
        Err(error) => Err(error).with_context(|| format!("cannot unmount {}", target.display())),
    }
}

/// A detached copy of a mount, with its options. It keeps the filesystem open, but not the original
/// busy.
pub struct DetachedMount(OwnedFd);

impl DetachedMount {
    /// `None` when nothing is mounted there, or the kernel makes no copy.
    pub fn of(target: &Path) -> Option<Self> {
        let flags = OpenTreeFlags::OPEN_TREE_CLONE | OpenTreeFlags::OPEN_TREE_CLOEXEC;
        let status = statx(CWD, target, AtFlags::NO_AUTOMOUNT, StatxFlags::empty()).ok()?;
        (status.stx_attributes.contains(StatxAttributes::MOUNT_ROOT))
            .then(|| open_tree(CWD, target, flags))?
            .ok()
            .map(Self)
    }

    pub fn mount_at(self, target: &Path) -> Result<()> {
        move_mount(
            &self.0,
            "",
            CWD,
            target,
            MoveMountFlags::MOVE_MOUNT_F_EMPTY_PATH,
        )
        .with_context(|| format!("cannot mount {} again", target.display()))
    }
}

pub fn create(path: &Path) -> Result<()> {
    fs::create_dir_all(path)
        .with_context(|| format!("cannot create the mount point {}", path.display()))
}

/// Makes the bare directory immutable, and returns the names in it. Does nothing when something is
/// mounted there.
pub fn seal(path: &Path) -> Result<Vec<String>> {
    // Everything goes through this handle: were the pool mounted meanwhile, it would still be the
    // bare directory.
    let directory = File::open(path).with_context(|| format!("cannot open {}", path.display()))?;
    if mount_id(&directory)? != mount_id(&File::open(path.join(".."))?)? {
        return Ok(Vec::new());
    }
    let sealed = ioctl_getflags(&directory)
        .and_then(|flags| ioctl_setflags(&directory, flags | IFlags::IMMUTABLE));
    sealed.with_context(|| format!("cannot make {} immutable", path.display()))?;
    names_in(format!("/proc/self/fd/{}", directory.as_raw_fd()))
}

fn mount_id(file: &File) -> Result<u64> {
    let status = statx(file, "", AtFlags::EMPTY_PATH, StatxFlags::MNT_ID)
        .context("the kernel gives no mount id")?;
    Ok(status.stx_mnt_id)
}

/// Makes a directory `root:GROUP 2770`.
pub fn share_with(path: &Path, group: &str) -> Result<()> {
    let gid = host::group_id(group)?.with_context(|| format!("there is no group named {group}"))?;
    let now = fs::metadata(path)?;
    if (now.uid(), now.gid(), now.mode() & 0o7777) != (0, gid, 0o2770) {
        std::os::unix::fs::chown(path, Some(0), Some(gid))?;
        fs::set_permissions(path, Permissions::from_mode(0o2770))?;
    }
    Ok(())
}
