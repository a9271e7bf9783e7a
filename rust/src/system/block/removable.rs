//! The filesystem of a disk that is plugged in now and then.

use std::fs::File;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use nix::libc;

use super::{CLASS, node_of};
use crate::system::files;
use crate::system::process::tool::Tool;

/// On /run, so that nothing reaches the system disk through it.
pub const MOUNT_POINT: &str = "/run/braid-backup/disk";

/// One stay of a disk. Plugged in again, it is another.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plugged {
    node: String,
    /// Of the whole disk's directory in sysfs, which gives no number twice in one boot. `diskseq` would
    /// not do: a removable disk gets a new one at each wake.
    pub sequence: u64,
}

impl Plugged {
    /// `None` when no disk is there. It does not wake the disk.
    pub fn at(device: &Path) -> Option<Self> {
        Self::as_node(node_of(device).ok()?)
    }

    fn as_node(node: String) -> Option<Self> {
        let mut directory = Path::new(CLASS).join(&node);
        if directory.join("partition").exists() {
            directory.push("..");
        }
        Some(Self {
            sequence: directory.metadata().ok()?.ino(),
            node,
        })
    }

    pub fn is_still_there(&self) -> bool {
        Self::as_node(self.node.clone()).as_ref() == Some(self)
    }

    fn path(&self) -> PathBuf {
        Path::new("/dev").join(&self.node)
    }

    /// For a thread that has a mount namespace of its own. The system disk and the pool's are in use,
    /// and so refused.
    pub fn mount(&self, is_writable: bool) -> Result<()> {
        match File::options()
            .read(true)
            .custom_flags(libc::O_EXCL)
            .open(self.path())
        {
            Err(error) if error.raw_os_error() == Some(libc::EBUSY) => {
                bail!("it is mounted or in use already")
            }
            opened => drop(opened?),
        }
        files::make_directory(MOUNT_POINT.as_ref(), 0o700)?;
        let access = if is_writable { "rw" } else { "ro" };
        let options = format!("{access},nosuid,nodev,noexec,noatime");
        let mount = Tool::new("mount").args(["--no-mtab", "-o", &options]);
        mount.arg(self.path()).arg(MOUNT_POINT).run().map(drop)
    }

    /// Fails unless all that was written has reached the disk.
    pub fn unmount(&self) -> Result<()> {
        let synced = File::open(MOUNT_POINT).and_then(|top| Ok(rustix::fs::syncfs(top)?));
        nix::mount::umount(MOUNT_POINT).context("cannot unmount it")?;
        synced.context("cannot write to it")
    }
}
