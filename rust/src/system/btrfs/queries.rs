//! The questions that btrfs answers from memory.

use std::ffi::{CStr, OsStr};

use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use linux_raw_sys::btrfs::*;
use linux_raw_sys::ioctl::{
    BTRFS_IOC_BALANCE_PROGRESS, BTRFS_IOC_DEV_INFO, BTRFS_IOC_DEV_REPLACE, BTRFS_IOC_GET_DEV_STATS,
    BTRFS_IOC_SPACE_INFO,
};
use nix::errno::Errno;

use super::Filesystem;
use super::ioctl::ask;
use crate::model::{ChunkKind, Chunks, Devid, ErrorCounters, Profile, Replace};

pub struct DeviceInfo {
    /// Where btrfs last saw it, which may be long ago.
    pub path: PathBuf,
    pub size: u64,
    pub allocated: u64,
    pub errors: ErrorCounters,
}

impl Filesystem {
    pub(super) fn knows(&self, devid: Devid) -> bool {
        !matches!(self.device_info(devid), Err(Errno::ENODEV))
    }

    fn device_info(&self, devid: Devid) -> nix::Result<btrfs_ioctl_dev_info_args> {
        // SAFETY: the structure belongs to the request.
        unsafe {
            ask(
                &self.directory,
                BTRFS_IOC_DEV_INFO,
                |info: &mut btrfs_ioctl_dev_info_args| info.devid = devid.0,
            )
        }
    }

    /// `None` when the device has just left the filesystem.
    pub fn device(&self, devid: Devid) -> Result<Option<DeviceInfo>> {
        let (info, counters) = match self
            .device_info(devid)
            .and_then(|info| Ok((info, self.error_counters(devid)?)))
        {
            Err(Errno::ENODEV) => return Ok(None),
            other => other.with_context(|| format!("cannot ask btrfs about device {devid}"))?,
        };
        let [
            write_io_errs,
            read_io_errs,
            flush_io_errs,
            corruption_errs,
            generation_errs,
        ] = counters;
        Ok(Some(DeviceInfo {
            path: OsStr::from_bytes(
                CStr::from_bytes_until_nul(&info.path)
                    .unwrap_or_default()
                    .to_bytes(),
            )
            .into(),
            size: info.total_bytes,
            allocated: info.bytes_used,
            errors: ErrorCounters {
                write_io_errs,
                read_io_errs,
                flush_io_errs,
                corruption_errs,
                generation_errs,
            },
        }))
    }

    /// sysfs is asked first, where it has them: the ioctl waits for a commit, and so for every disk.
    fn error_counters(&self, devid: Devid) -> nix::Result<[u64; 5]> {
        let listed = self
            .sysfs
            .attribute(&format!("devinfo/{devid}/error_stats"));
        if let Some(counters) = listed.ok().as_deref().and_then(parse_error_stats) {
            return Ok(counters);
        }
        let prepare =
            |stats: &mut btrfs_ioctl_get_dev_stats| (stats.devid, stats.nr_items) = (devid.0, 5);
        // SAFETY: the structure belongs to the request.
        unsafe { ask(&self.directory, BTRFS_IOC_GET_DEV_STATS, prepare) }.map(|stats| stats.values)
    }

    pub fn chunks(&self) -> Result<Vec<Chunks>> {
        /// More than every kind in every profile.
        const SLOTS: usize = 64;
        #[repr(C)]
        struct Spaces {
            slots: u64,
            filled: u64,
            spaces: [btrfs_ioctl_space_info; SLOTS],
        }
        // SAFETY: this is btrfs_ioctl_space_args with room for as many entries as it announces.
        let answer = unsafe {
            ask(&self.directory, BTRFS_IOC_SPACE_INFO, |s: &mut Spaces| {
                s.slots = SLOTS as u64
            })
        };
        let answer = answer.context("cannot ask btrfs about its space")?;
        let spaces = answer.spaces.iter().take(answer.filled as usize);
        spaces
            .filter(|space| space.flags & BTRFS_SPACE_INFO_GLOBAL_RSV == 0 && space.total_bytes > 0)
            .map(chunks)
            .collect()
    }

    /// The replace that is under way, without its target's identity.
    pub fn replace(&self) -> Result<Option<Replace>> {
        let status = self.replace_status()?;
        let suspended = status.replace_state == u64::from(BTRFS_IOCTL_DEV_REPLACE_STATE_SUSPENDED);
        let under_way =
            suspended || status.replace_state == u64::from(BTRFS_IOCTL_DEV_REPLACE_STATE_STARTED);
        let (permille, write_errors) = (status.progress_1000, status.num_write_errors);
        Ok(under_way.then_some(Replace {
            target: None,
            suspended,
            permille,
            write_errors,
        }))
    }

    fn replace_status(&self) -> Result<btrfs_ioctl_dev_replace_status_params> {
        let prepare = |args: &mut btrfs_ioctl_dev_replace_args| {
            args.cmd = BTRFS_IOCTL_DEV_REPLACE_CMD_STATUS.into()
        };
        // SAFETY: the structure belongs to the request, and the status command fills the `status`
        // arm of its union.
        unsafe {
            ask(&self.directory, BTRFS_IOC_DEV_REPLACE, prepare)
                .map(|args| args.__bindgen_anon_1.status)
        }
        .context("cannot ask btrfs about a replace")
    }

    /// Chunks done and expected by a running or paused balance.
    pub fn balance(&self) -> Result<Option<(u64, u64)>> {
        // SAFETY: the structure belongs to the request.
        match unsafe {
            ask::<btrfs_ioctl_balance_args>(&self.directory, BTRFS_IOC_BALANCE_PROGRESS, |_| {})
        } {
            Ok(args) => Ok(Some((args.stat.completed, args.stat.expected))),
            Err(Errno::ENOTCONN) => Ok(None),
            Err(error) => Err(error).context("cannot ask btrfs about a balance"),
        }
    }
}

/// In the order of the ioctl's values.
fn parse_error_stats(text: &str) -> Option<[u64; 5]> {
    let counter = |kind: &str| {
        let count = text
            .lines()
            .find_map(|line| line.strip_prefix(kind)?.strip_prefix("_errs "));
        // The kernel prints an unsigned counter as if it had a sign.
        Some(u64::from(count?.parse::<i32>().ok()?.cast_unsigned()))
    };
    Some([
        counter("write")?,
        counter("read")?,
        counter("flush")?,
        counter("corruption")?,
        counter("generation")?,
    ])
}

fn chunks(space: &btrfs_ioctl_space_info) -> Result<Chunks> {
    let (kind, profile) = kind_and_profile(space.flags)?;
    Ok(Chunks {
        kind,
        profile,
        allocated: space.total_bytes,
        used: space.used_bytes,
    })
}

pub(super) fn kind_and_profile(flags: u64) -> Result<(ChunkKind, Profile)> {
    let flags = flags as u32;
    let kind = match flags & BTRFS_BLOCK_GROUP_TYPE_MASK {
        BTRFS_BLOCK_GROUP_SYSTEM => ChunkKind::System,
        BTRFS_BLOCK_GROUP_METADATA => ChunkKind::Metadata,
        _ => ChunkKind::Data,
    };
    let profile = match flags & BTRFS_BLOCK_GROUP_PROFILE_MASK {
        0 => Profile::Single,
        BTRFS_BLOCK_GROUP_DUP => Profile::Dup,
        BTRFS_BLOCK_GROUP_RAID0 => Profile::Raid0,
        BTRFS_BLOCK_GROUP_RAID1 => Profile::Raid1,
        BTRFS_BLOCK_GROUP_RAID1C3 => Profile::Raid1c3,
        BTRFS_BLOCK_GROUP_RAID1C4 => Profile::Raid1c4,
        BTRFS_BLOCK_GROUP_RAID10 => Profile::Raid10,
        BTRFS_BLOCK_GROUP_RAID5 => Profile::Raid5,
        BTRFS_BLOCK_GROUP_RAID6 => Profile::Raid6,
        other => bail!("unknown btrfs profile {other:#x}"),
    };
    Ok((kind, profile))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn error_stats_are_read_whole_or_not_at_all() {
        let text = "write_errs 1\nread_errs 2\nflush_errs 3\ncorruption_errs 4\ngeneration_errs -1";
        assert_eq!(parse_error_stats(text), Some([1, 2, 3, 4, u32::MAX.into()]));
        assert_eq!(parse_error_stats("invalid"), None);
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn any_counters_are_read_as_the_kernel_prints_them(counters: [u32; 5]) {
            let kinds = ["write", "read", "flush", "corruption", "generation"].iter().zip(counters);
            let text = String::from_iter(kinds.map(|(kind, it)| format!("{kind}_errs {}\n", it.cast_signed())));
            prop_assert_eq!(parse_error_stats(&text), Some(counters.map(u64::from)));
        }
    }
}
