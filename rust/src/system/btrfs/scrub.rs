//! A running scrub. The kernel runs a replace as a scrub too, so everything here first rules one
//! out.

use anyhow::{Context, Result};
use linux_raw_sys::btrfs::btrfs_ioctl_scrub_args;
use linux_raw_sys::ioctl::{BTRFS_IOC_SCRUB_CANCEL, BTRFS_IOC_SCRUB_PROGRESS};
use nix::errno::Errno;

use super::Filesystem;
use super::ioctl::ask;
use crate::model::Devid;
use crate::model::scrub::Counts;

impl Filesystem {
    /// What the running scrub has done since it was started or resumed, on the disks that it is
    /// still reading.
    pub fn scrub_progress(&self) -> Result<Option<Counts>> {
        let mut disks = Vec::new();
        for devid in self.listed_devids()? {
            let prepare = |args: &mut btrfs_ioctl_scrub_args| args.devid = devid.0;
            // SAFETY: the structure belongs to the request.
            match unsafe { ask(&self.directory, BTRFS_IOC_SCRUB_PROGRESS, prepare) }
                .map(|args| args.progress)
            {
                Ok(progress) => disks.push(Counts {
                    bytes_scrubbed: progress
                        .data_bytes_scrubbed
                        .saturating_add(progress.tree_bytes_scrubbed),
                    corrected_errors: progress.corrected_errors,
                    uncorrectable_errors: progress.uncorrectable_errors,
                    superblock_errors: progress.super_errors,
                }),
                Err(Errno::ENOTCONN | Errno::ENODEV) => {}
                Err(error) => return Err(error).context("cannot ask btrfs about a scrub"),
            }
        }
        Ok((!disks.is_empty() && self.replace()?.is_none()).then(|| disks.into_iter().sum()))
    }

    /// Returns once the kernel has stopped, with whether there was a scrub to stop.
    pub fn cancel_scrub(&self) -> Result<bool> {
        if self.scrub_progress()?.is_none() {
            return Ok(false);
        }
        // SAFETY: the request has no argument.
        match unsafe { ask::<()>(&self.directory, BTRFS_IOC_SCRUB_CANCEL, |_| {}) } {
            Ok(()) => Ok(true),
            Err(Errno::ENOTCONN) => Ok(false),
            Err(error) => Err(error).context("cannot cancel the scrub"),
        }
    }

    /// Whether the kernel would decline to scrub the device for being missing.
    pub fn is_unscrubbable(&self, devid: Devid) -> Result<bool> {
        Ok(self.sysfs.attribute(&format!("devinfo/{devid}/missing"))? != "0")
    }

    /// Bytes in use, counting every copy: what a whole scrub reads.
    pub fn bytes_to_scrub(&self) -> Result<u64> {
        let copies = |kind| {
            self.sysfs
                .attribute(&format!("allocation/{kind}/disk_used"))
        };
        ["data", "metadata", "system"]
            .into_iter()
            .map(|kind| Ok(copies(kind)?.parse::<u64>()?))
            .sum()
    }
}
