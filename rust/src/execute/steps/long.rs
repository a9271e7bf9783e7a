//! Watching the kernel through a step that takes hours.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, sleep};
use std::time::Duration;

use anyhow::{Result, bail};

use super::pool::run_to_its_end;
use super::progress::{ProgressReporter, stopped_by};

use crate::execute::conclusion::DiskFault;
use crate::execute::executor::Executor;

use crate::model::{
    Command, CopyCount, Devid, ExclusiveOp, Facts, Fsid, Mapper, Mounted, Pool, PoolDevice,
    Progress, Refusal, Remedy,
};
use crate::plan::PoolStep;
use crate::probe;

use crate::system::block;
use crate::system::btrfs;
use crate::system::kernel_log::KernelLog;
use crate::system::process::signals::{self, Stop};
use crate::system::process::tool::{Tool, is_io_error, is_out_of_space};
use crate::system::systemd::Systemd;

const POLL: Duration = Duration::from_millis(200);

/// Measures a long step by the bytes written to its target mappers. btrfs' own figures are too
/// coarse: it counts a balance in whole chunks, and a replace by its offset on the source.
struct Writes<'a> {
    to: Vec<&'a Mapper>,
    before: u64,
    copies: u64,
}

impl<'a> Writes<'a> {
    fn of(step: &PoolStep, facts: &'a Facts, pool: &Pool) -> Self {
        let target = if let PoolStep::Replace { mapper, .. } = step {
            facts.mappers.iter().find(|open| open.name == *mapper)
        } else {
            pool.replace
                .and_then(|replace| facts.live_mapper(replace.target?))
        };
        let to = target.map_or_else(
            || {
                facts
                    .mappers
                    .iter()
                    .filter(|open| pool.uses(open))
                    .collect()
            },
            |one| vec![one],
        );
        let copies = if target.is_some() {
            CopyCount::ONE
        } else if let PoolStep::Mirror(copies) | PoolStep::Reduce(copies) = step {
            copies.data
        } else {
            pool.fewest_copies()
        };
        let copies = copies.get() as u64;
        let mut writes = Self {
            to,
            before: 0,
            copies,
        };
        writes.before = writes.done();
        writes
    }

    fn done(&self) -> u64 {
        let written: u64 = self
            .to
            .iter()
            .filter_map(|mapper| block::bytes_written(&mapper.node))
            .sum();
        (written / self.copies).saturating_sub(self.before)
    }
}

impl Executor<'_> {
    pub(super) fn take_long_step(
        &mut self,
        step: &PoolStep,
        facts: &Facts,
        before: &Pool,
    ) -> Result<()> {
        let log = KernelLog::follow();
        let (config, is_over) = (self.config, AtomicBool::new(false));
        let ended = thread::scope(|scope| {
            // In a thread of its own, because a look at the pool can wait minutes for a slow disk.
            scope.spawn(|| pause_for_shutdown(before.fsid, &config.mount_point, &is_over));
            let ended = self.watch(step, facts, before);
            is_over.store(true, Ordering::SeqCst);
            ended
        });
        match (ended?, step) {
            // Spreading only evens things out. The pool is whole without it.
            (Err(error), PoolStep::Spread) if is_out_of_space(&error) => {
                warning!("there was too little room to spread all the data; nothing is lost");
            }
            // btrfs makes each chunk read-only to copy it, and wants room for another meanwhile.
            // The planner has made that room, but files written since can have taken it.
            (Err(error), PoolStep::Replace { .. }) if is_out_of_space(&error) => {
                let problem = format!(
                    "the pool has too little unallocated space: {error:#}{}",
                    log.btrfs_complaints()
                );
                bail!(Refusal::new(
                    problem,
                    Remedy::Run(Command::Recover, "makes the room, and starts again")
                ));
            }
            // A rebuild skips what it cannot read, so this is a write.
            (Err(error), PoolStep::Replace { mapper, .. })
                if is_io_error(&error)
                    && let Some(target) =
                        facts.mappers.iter().find(|open| open.name == *mapper) =>
            {
                let message = format!("{error:#}{}", log.btrfs_complaints());
                bail!(DiskFault {
                    disk: target.uuid,
                    message
                });
            }
            // Unlike a rebuild, a move stops at the first block that cannot be read.
            (
                Err(error),
                PoolStep::RemoveDevice(..)
                | PoolStep::Mirror(_)
                | PoolStep::Reduce(_)
                | PoolStep::Spread,
            ) if is_io_error(&error) => {
                let refusal = self.explain_failed_move(
                    format!("{error:#}{}", log.btrfs_complaints()),
                    facts,
                    before,
                )?;
                if *step != PoolStep::Spread {
                    bail!(refusal);
                }
                warning!("not all data was spread: {refusal}");
            }
            (Err(error), _) => bail!("{error:#}{}", log.btrfs_complaints()),
            (Ok(()), PoolStep::Spread)
                if btrfs::exclusive_operation(before.fsid)? == Some(ExclusiveOp::BalancePaused) =>
            {
                bail!("the balance was paused");
            }
            (Ok(()), _) => {}
        }
        Ok(())
    }

    /// Starts the step's command, if it has one, and shows its progress until it ends. The outer
    /// error is braid's own reason to stop, such as a signal or a lost disk. The inner one is the
    /// command's failure.
    fn watch(&mut self, step: &PoolStep, facts: &Facts, before: &Pool) -> Result<Result<()>> {
        let writes = Writes::of(step, facts, before);
        let total = step.bytes_to_move(before);
        let by_kernel =
            |pool: &Pool| total / 100 * Progress::of(pool).map_or(0, |progress| progress.percent());
        let earlier = by_kernel(before);
        let mut reporter = ProgressReporter::begin(self.dialog, step.to_string(), total)?;
        let mut tool = step
            .command(self.mount())
            .map(|command| Tool::from(command).start_detached())
            .transpose()?;
        let mut reason = None;
        loop {
            let operation = btrfs::exclusive_operation(before.fsid)?;
            let has_ended = tool
                .as_mut()
                .map_or(Ok(operation != before.operation), |tool| tool.has_ended())?;
            if has_ended {
                let ended = tool.map_or(Ok(()), |tool| tool.finish());
                return reason.map_or(Ok(ended), Err);
            }
            // `signals::requested` is read once per round. A second read could find a SIGTERM that
            // arrived in between and take it as a reason to cancel the kernel's work, which only
            // SIGINT is.
            match signals::requested() {
                None => {}
                Some(stop @ Stop::Interrupt) => reason = reason.or_else(|| Some(stopped_by(stop))),
                Some(stop @ Stop::Terminate) => return Err(stopped_by(stop)),
            }
            // Devices come and go under a probe just as an operation ends; the next look will tell.
            if let Ok((Mounted::Pool(pool), mappers)) =
                probe::mounted(self.mount(), &facts.membership)
            {
                let is_fine_grained = pool.balance.is_some_and(|(_, chunks)| chunks >= 100);
                reporter.reach(
                    if is_fine_grained {
                        by_kernel(&pool)
                    } else {
                        earlier + writes.done()
                    },
                    earlier,
                );
                reason = reason
                    .or_else(|| reason_to_cancel(&writes, &pool, &mappers, facts))
                    .or_else(|| fallen_behind(step, &pool, before, facts));
                // The old disk takes its counters with it when it leaves.
                if pool.replace.is_some()
                    && pool
                        .devices
                        .iter()
                        .any(|device| has_new_read_errors(device, before))
                {
                    self.note_in_journal(|journal| journal.has_seen_read_errors = true)?;
                }
            }
            if let (Some(_), Some(operation)) = (&reason, operation) {
                // It fails when the operation has just ended by itself.
                let _ = run_to_its_end(&PoolStep::Cancel(operation), self.mount());
            }
            sleep(POLL);
        }
    }
}

/// At shutdown, pauses a running balance. systemd ends login sessions before it locks the pool, and
/// the kernel would cancel a balance whose process is killed.
fn pause_for_shutdown(fsid: Fsid, mount_point: &Path, is_over: &AtomicBool) {
    while signals::requested() != Some(Stop::Terminate) && !is_over.load(Ordering::SeqCst) {
        sleep(POLL);
    }
    let is_shutting_down = || {
        Systemd::connect()
            .and_then(|systemd| systemd.is_shutting_down())
            .unwrap_or(false)
    };
    let is_balancing = matches!(
        btrfs::exclusive_operation(fsid),
        Ok(Some(ExclusiveOp::Balance))
    );
    if signals::requested() == Some(Stop::Terminate) && is_balancing && is_shutting_down() {
        run_to_its_end(&PoolStep::PauseBalance, mount_point)
            .unwrap_or_else(|error| warning!("{error:#}"));
    }
}

fn has_new_read_errors(device: &PoolDevice, before: &Pool) -> bool {
    let earlier = before
        .device(device.devid)
        .map_or(0, |earlier| earlier.errors.read_io_errs);
    device.is_present() && device.errors.read_io_errs > earlier
}

/// An error if a disk begins to fail its writes while data is moved off working disks. Each move
/// then gives up a good copy.
fn fallen_behind(
    step: &PoolStep,
    pool: &Pool,
    before: &Pool,
    facts: &Facts,
) -> Option<anyhow::Error> {
    let is_from_working_disk =
        |devid: &Devid| before.device(*devid).is_some_and(PoolDevice::is_present);
    let gives_up_copies = matches!(step, PoolStep::Reduce(_) | PoolStep::Spread)
        || matches!(step, PoolStep::RemoveDevice(devid, _) if is_from_working_disk(devid));
    let mut present = pool
        .devices
        .iter()
        .filter(|device| gives_up_copies && device.is_present());
    let failing = present.find(|device| device.errors.failed_writes() > 0)?;
    let disk = failing.uuid?;
    let message = format!("{} fails to write", facts.membership.name_of(disk));
    Some(DiskFault { disk, message }.into())
}

/// An error if a disk that is being written to has gone, or the target of a replace fails its
/// writes. btrfs would not stop by itself.
fn reason_to_cancel(
    writes: &Writes<'_>,
    pool: &Pool,
    mappers: &[Mapper],
    facts: &Facts,
) -> Option<anyhow::Error> {
    let is_live = |was: &Mapper| {
        mappers
            .iter()
            .any(|now| now.node == was.node && now.is_live())
    };
    let lost = writes.to.iter().find(|was| was.is_live() && !is_live(was));
    let name = |mapper: &Mapper| {
        mapper
            .disk_name()
            .map_or(facts.membership.name_of(mapper.uuid), |name| {
                name.to_string()
            })
    };
    let (mapper, fault) = match (lost, pool.replace) {
        (Some(lost), _) => (*lost, "has gone missing"),
        (None, Some(replace)) if replace.write_errors > 0 => {
            (*writes.to.first()?, "fails to write")
        }
        (None, _) => return None,
    };
    let (disk, message) = (mapper.uuid, format!("{} {fault}", name(mapper)));
    Some(DiskFault { disk, message }.into())
}
