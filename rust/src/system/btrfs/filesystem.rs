//! Mounted btrfs filesystems, as sysfs lists them.

use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::ioctl;
use crate::model::{Devid, ExclusiveOp, Fsid};
use crate::system::files::{names_in, read_attribute};
use crate::system::sysfs::Directory;

pub const SYSFS: &str = "/sys/fs/btrfs";

/// A handle on a mounted filesystem. It keeps the mount busy, so hold it briefly.
pub struct Filesystem {
    pub(super) directory: File,
    fsid: Fsid,
    pub(super) sysfs: Directory,
}

impl Filesystem {
    pub fn open(mount: &Path) -> Result<Self> {
        let directory =
            File::open(mount).with_context(|| format!("cannot open {}", mount.display()))?;
        let fsid = ioctl::fsid(&directory)
            .with_context(|| format!("cannot ask btrfs about {}", mount.display()))?;
        Ok(Self {
            directory,
            fsid,
            sysfs: Directory::open(sysfs(fsid))?,
        })
    }

    pub fn fsid(&self) -> Fsid {
        self.fsid
    }

    /// Puts all that has been written onto the disks, and into the trees that can be searched.
    pub fn sync(&self) -> Result<()> {
        nix::unistd::syncfs(&self.directory).context("cannot sync the pool")
    }

    /// As [`Self::sync`], also when nothing has been written: btrfs saves its error counters only
    /// with a commit.
    pub fn force_commit(&self) -> Result<()> {
        let unchanged = self.directory.metadata().and_then(|top| top.modified());
        unchanged
            .and_then(|time| self.directory.set_modified(time))
            .context("cannot write to the pool")?;
        self.sync()
    }

    /// Every device in order, missing ones and the target of a replace included.
    pub fn devids(&self) -> Result<Vec<Devid>> {
        let mut devids = self.listed_devids()?;
        devids.sort();
        devids.retain(|devid| self.knows(*devid));
        Ok(devids)
    }

    /// sysfs goes on listing a missing device that has been removed, until the next mount.
    pub(super) fn listed_devids(&self) -> Result<Vec<Devid>> {
        self.sysfs
            .names_in("devinfo")?
            .iter()
            .map(|name| name.parse().context("bad btrfs devid"))
            .collect()
    }
}

impl AsFd for Filesystem {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.directory.as_fd()
    }
}

fn sysfs(fsid: Fsid) -> PathBuf {
    Path::new(SYSFS).join(fsid.to_string())
}

/// Every btrfs filesystem that is mounted anywhere, in any mount namespace.
pub fn mounted() -> Vec<Fsid> {
    names_in(SYSFS)
        .unwrap_or_default()
        .iter()
        .filter_map(|name| name.parse().ok())
        .collect()
}

/// The kernel's names for the devices that a filesystem holds open, such as dm-3.
pub fn open_devices(fsid: Fsid) -> Result<Vec<String>> {
    names_in(sysfs(fsid).join("devices"))
}

/// Differs between any two mounts of a filesystem: sysfs makes its directory anew each time, with a
/// new number.
pub fn mount_identity(fsid: Fsid) -> Result<String> {
    let directory = sysfs(fsid)
        .metadata()
        .with_context(|| format!("cannot find {}", sysfs(fsid).display()))?;
    Ok(format!(
        "{}:{}",
        read_attribute("/proc/sys/kernel/random/boot_id")?,
        directory.ino()
    ))
}

pub fn exclusive_operation(fsid: Fsid) -> Result<Option<ExclusiveOp>> {
    ExclusiveOp::parse(&read_attribute(sysfs(fsid).join("exclusive_operation"))?)
}
