//! Scrubbing chosen disks as part of a step.

use std::path::Path;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};

use super::progress::{ProgressReporter, stop_if_asked};
use crate::execute::executor::Executor;
use crate::jobs::scrub::findings::DiskCounts;
use crate::model::{Devid, Facts, Pool, json};
use crate::system::block;
use crate::system::btrfs::Filesystem;
use crate::system::process::tool::Tool;

const POLL: Duration = Duration::from_millis(100);

impl Executor<'_> {
    /// It runs in a process of its own: the kernel holds a process until its scrub ends, even after
    /// SIGKILL, and this one has the pool lock. `btrfs scrub` would not do, since it overwrites the
    /// saved progress of the scheduled scrub.
    pub(super) fn scrub(
        &self,
        what: String,
        devids: &[Devid],
        facts: &Facts,
        pool: &Pool,
    ) -> Result<DiskCounts> {
        self.pause_jobs()?;
        let filesystem = Filesystem::open(self.mount())?;
        let total =
            filesystem.bytes_to_scrub()? / pool.devices.len().max(1) as u64 * devids.len() as u64;
        let mut progress = ProgressReporter::begin(self.dialog, what, total)?;
        let tool = scrub_disks_command(self.mount(), devids);
        watch_scrub(&tool, &filesystem, facts, pool, |done| {
            progress.reach(done, 0)
        })
    }

    /// Scrubs these chunks of one device, each given by its offset there and its length. Returns those
    /// that had errors, or could not be scrubbed.
    pub(super) fn scrub_chunks(
        &self,
        what: String,
        (devid, chunks): (Devid, &[(u64, u64)]),
        facts: &Facts,
        pool: &Pool,
    ) -> Result<Vec<(u64, u64)>> {
        self.pause_jobs()?;
        let filesystem = Filesystem::open(self.mount())?;
        let mut progress = ProgressReporter::begin(
            self.dialog,
            what,
            chunks.iter().map(|(_, length)| length).sum(),
        )?;
        let (mut before, mut faulty) = (0, Vec::new());
        for &(offset, length) in chunks {
            let tool = scrub_disks_command(self.mount(), &[devid])
                .args(["--chunk-at", &offset.to_string()]);
            let counts = watch_scrub(&tool, &filesystem, facts, pool, |done| {
                progress.reach(before + done, 0)
            })?;
            before += length;
            if !matches!(counts.get(&devid), Some(Some(counts)) if counts.errors() == 0) {
                faulty.push((offset, length));
            }
        }
        Ok(faulty)
    }

    /// btrfs runs one scrub or replace at a time, and a rebuild should have the disks to itself.
    pub(super) fn pause_jobs(&self) -> Result<()> {
        for job in crate::jobs::pause_all(self.config)? {
            note!("The running {job} was stopped, and goes on afterwards.");
        }
        Ok(())
    }
}

fn watch_scrub(
    tool: &Tool,
    filesystem: &Filesystem,
    facts: &Facts,
    pool: &Pool,
    mut reach: impl FnMut(u64),
) -> Result<DiskCounts> {
    let printed = thread::scope(|scope| {
        let scrub = scope.spawn(|| tool.run());
        let mut reason = Ok(());
        while !scrub.is_finished() {
            reason = reason
                .and_then(|()| stop_if_asked())
                .and_then(|()| require_none_lost(facts, pool));
            if reason.is_err() {
                // It is repeated, since it can come before the kernel has begun.
                let _ = filesystem.cancel_scrub();
            } else if let Ok(Some(counts)) = filesystem.scrub_progress() {
                reach(counts.bytes_scrubbed);
            }
            thread::sleep(POLL);
        }
        reason.and_then(|()| require_none_lost(facts, pool))?;
        scrub
            .join()
            .map_err(|_| anyhow!("lost track of the scrub"))?
    })?;
    json::parse(&printed).context("cannot understand the scrub's result")
}

fn scrub_disks_command(mount: &Path, devids: &[Devid]) -> Tool {
    Tool::new("/proc/self/exe")
        .args(["scrub-disks", "--mount"])
        .arg(mount)
        .args(devids.iter().map(Devid::to_string))
}

/// Fails if a disk that the pool was using has gone: what is read then says nothing of the disks.
pub(super) fn require_none_lost(facts: &Facts, pool: &Pool) -> Result<()> {
    let now = block::mappers()?;
    let in_use = facts
        .mappers
        .iter()
        .filter(|mapper| mapper.is_live() && pool.uses(mapper));
    match in_use
        .into_iter()
        .find(|was| !now.iter().any(|is| is.node == was.node && is.is_live()))
    {
        Some(lost) => Err(anyhow!(
            "{} has gone missing",
            facts.membership.name_of(lost.uuid)
        )),
        None => Ok(()),
    }
}
