//! Mounted btrfs filesystems, as sysfs lists them.

use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::ioctl;
use crate::model::{Devid, ExclusiveOp, Fsid};
use crate::system::files::{names_in, names_in_or_none, read_attribute};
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
fn mounted() -> Result<Vec<Fsid>> {
    mounted_in(SYSFS.as_ref())
}

fn mounted_in(sysfs: &Path) -> Result<Vec<Fsid>> {
    // It is not there until the kernel has loaded btrfs.
    let names = names_in_or_none(sysfs)?;
    Ok(names.iter().filter_map(|name| name.parse().ok()).collect())
}

/// Anywhere, in any mount namespace.
pub fn is_mounted(fsid: Fsid) -> Result<bool> {
    Ok(mounted()?.contains(&fsid))
}

/// Each filesystem that is mounted anywhere, with its [`open_devices`]. One that is unmounted meanwhile has none.
pub fn mounted_with_devices() -> Result<Vec<(Fsid, Vec<String>)>> {
    let with_devices = |fsid| Ok((fsid, names_in_or_none(sysfs(fsid).join("devices"))?));
    mounted()?.into_iter().map(with_devices).collect()
}

/// Whether any mounted btrfs has the device open that the kernel calls `node`.
pub fn holds_device(node: &str) -> Result<bool> {
    let all = mounted_with_devices()?;
    Ok(all.iter().flat_map(|(_, open)| open).any(|it| it == node))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_listing_that_fails_does_not_mean_that_nothing_is_mounted() {
        let sysfs = tempfile::tempdir().unwrap();
        let fsid = Fsid(uuid::Uuid::max());
        for name in ["features", &fsid.to_string()] {
            std::fs::write(sysfs.path().join(name), "").unwrap();
        }
        assert_eq!(mounted_in(sysfs.path()).unwrap(), [fsid]);
        assert_eq!(mounted_in(&sysfs.path().join("absent")).unwrap(), []);
        assert!(mounted_in(&sysfs.path().join("features")).is_err());
    }
}
