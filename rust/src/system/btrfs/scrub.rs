//! Scrubbing devices, and asking about a running scrub. The kernel runs a replace as a scrub too, so
//! each question first rules one out.

use std::collections::BTreeMap;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use linux_raw_sys::btrfs::{btrfs_ioctl_scrub_args, btrfs_scrub_progress};
use linux_raw_sys::ioctl::{BTRFS_IOC_SCRUB, BTRFS_IOC_SCRUB_CANCEL, BTRFS_IOC_SCRUB_PROGRESS};
use nix::errno::Errno;

use super::Filesystem;
use super::ioctl::ask;
use crate::model::scrub::Counts;
use crate::model::{ChunkKind, Devid};
use crate::system::process::expendable::{Expendable, LENT, OUTPUT};

impl Filesystem {
    /// What the running scrub has done since it was started or resumed, on the disks that it is
    /// still reading. btrfs answers only between commits, and a commit waits for every disk.
    pub fn scrub_progress(&self) -> Result<Option<Counts>> {
        let devids = self.listed_devids()?.into_iter();
        self.sum_progress(devids.map(|devid| ask_progress(self.as_fd(), devid)))
    }

    /// As [`Self::scrub_progress`], but it fails as soon as a wait `is_hopeless`.
    pub fn scrub_progress_unless(&self, is_hopeless: impl Fn() -> bool) -> Result<Option<Counts>> {
        let devids = self.listed_devids()?;
        let ask_and_write = || {
            for &devid in &devids {
                // SAFETY: the descriptor stays open until the child ends.
                let (lent, output) =
                    unsafe { (BorrowedFd::borrow_raw(LENT), BorrowedFd::borrow_raw(OUTPUT)) };
                let _ =
                    nix::unistd::write(output, encode(ask_progress(lent, devid)).as_flattened());
            }
        };
        // SAFETY: it makes only the ioctl and the write.
        let child = unsafe { Expendable::start(Some(self.as_fd()), ask_and_write) }
            .context("cannot ask btrfs about a scrub")?;
        let output = loop {
            match child.output_by(Instant::now() + Duration::from_secs(1)) {
                Some(output) => break output,
                None if is_hopeless() => bail!("btrfs is waiting for a disk that does not answer"),
                None => {}
            }
        };
        let (answers, _) = output.as_chunks().0.as_chunks();
        ensure!(
            answers.len() == devids.len(),
            "the question to btrfs about a scrub was cut short"
        );
        self.sum_progress(answers.iter().map(decode))
    }

    fn sum_progress(
        &self,
        answers: impl Iterator<Item = nix::Result<Counts>>,
    ) -> Result<Option<Counts>> {
        let disks = answers
            .filter(|answer| !matches!(answer, Err(Errno::ENOTCONN | Errno::ENODEV)))
            .collect::<nix::Result<Vec<_>>>()
            .context("cannot ask btrfs about a scrub")?;
        Ok((!disks.is_empty() && self.replace()?.is_none()).then(|| disks.into_iter().sum()))
    }

    /// Scrubs and repairs the chunks of one device that lie in this range of it. `None` when the
    /// trees that list its blocks cannot be read. Before Linux 6.19 no signal ends the call.
    fn scrub_device(&self, devid: Devid, range: std::ops::Range<u64>) -> Result<Option<Counts>> {
        let prepare = |args: &mut btrfs_ioctl_scrub_args| {
            (args.devid, args.start, args.end) = (devid.0, range.start, range.end)
        };
        // SAFETY: the structure belongs to the request.
        match unsafe { ask(&self.directory, BTRFS_IOC_SCRUB, prepare) } {
            Ok(args) => Ok(Some(counts(&args.progress))),
            Err(Errno::EIO | Errno::EUCLEAN) => Ok(None),
            Err(error) => Err(error).with_context(|| format!("cannot scrub devid {devid}")),
        }
    }

    /// As [`Self::scrub_device`] for each of these, all at once: whole, or the chunk at this offset.
    pub fn scrub_devices(
        &self,
        devids: &[Devid],
        chunk_at: Option<u64>,
    ) -> Result<BTreeMap<Devid, Option<Counts>>> {
        std::thread::scope(|scope| {
            let start = |&devid| {
                (
                    devid,
                    scope.spawn(move || {
                        self.scrub_device(
                            devid,
                            chunk_at.map_or(0..u64::MAX, |at| at..at.saturating_add(1)),
                        )
                    }),
                )
            };
            let scrubs: Vec<_> = devids.iter().map(start).collect();
            let ended = scrubs.into_iter().map(|(devid, scrub)| {
                Ok((
                    devid,
                    scrub
                        .join()
                        .map_err(|_| anyhow!("a scrub's thread died"))??,
                ))
            });
            ended.collect()
        })
    }

    /// Scrubs only the metadata on these devices. A whole scrub does not say of which kind the
    /// blocks were that it could not repair.
    pub fn has_damaged_metadata(&self, devids: &[Devid]) -> Result<bool> {
        for chunk in self
            .layout()?
            .iter()
            .filter(|chunk| chunk.kind != ChunkKind::Data)
        {
            for stripe in chunk
                .stripes
                .iter()
                .filter(|stripe| devids.contains(&stripe.devid))
            {
                let found = self.scrub_device(stripe.devid, stripe.offset..stripe.offset + 1)?;
                if found.is_none_or(|counts| counts.uncorrectable_errors > 0) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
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

fn ask_progress(filesystem: BorrowedFd<'_>, devid: Devid) -> nix::Result<Counts> {
    let prepare = |args: &mut btrfs_ioctl_scrub_args| args.devid = devid.0;
    // SAFETY: the structure belongs to the request.
    unsafe { ask(filesystem, BTRFS_IOC_SCRUB_PROGRESS, prepare) }.map(|args| counts(&args.progress))
}

/// One device's answer on its way through a pipe: the error number, then the counts.
type Encoded = [[u8; 8]; 5];

fn encode(answer: nix::Result<Counts>) -> Encoded {
    let counts = answer.unwrap_or_default();
    [
        answer.err().map_or(0, |errno| errno as u64),
        counts.bytes_scrubbed,
        counts.corrected_errors,
        counts.uncorrectable_errors,
        counts.superblock_errors,
    ]
    .map(u64::to_ne_bytes)
}

fn decode(encoded: &Encoded) -> nix::Result<Counts> {
    match encoded.map(u64::from_ne_bytes) {
        [
            0,
            bytes_scrubbed,
            corrected_errors,
            uncorrectable_errors,
            superblock_errors,
        ] => Ok(Counts {
            bytes_scrubbed,
            corrected_errors,
            uncorrectable_errors,
            superblock_errors,
        }),
        [errno, ..] => Err(Errno::from_raw(errno as i32)),
    }
}

fn counts(progress: &btrfs_scrub_progress) -> Counts {
    Counts {
        bytes_scrubbed: progress
            .data_bytes_scrubbed
            .saturating_add(progress.tree_bytes_scrubbed),
        corrected_errors: progress.corrected_errors,
        uncorrectable_errors: progress.uncorrectable_errors,
        superblock_errors: progress.super_errors,
    }
}
