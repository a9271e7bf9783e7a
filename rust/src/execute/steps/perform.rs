//! From a step to the code that takes it.

use anyhow::{Context, Result};

use super::commands::run_commands;
use super::progress::announce;
use super::{disk, mapper, mount, pool, recheck, state};
use crate::execute::executor::Executor;
use crate::execute::lifecycle;
use crate::model::{Facts, Journal, Pool, ReadBack, VerifiedCopy};
use crate::plan::{MapperStep, MountStep, PoolStep, Step};
use crate::state::{log, mounts};
use crate::system::host;

impl Executor<'_> {
    pub(in crate::execute) fn perform(&mut self, step: &Step, facts: &Facts) -> Result<()> {
        announce(step);
        let rules = step.rules();
        recheck::require(rules.recheck, &facts.mappers)?;
        match step {
            Step::Disk(step) => disk::perform(step, self.key.as_ref())?,
            Step::Key(step) => self.perform_on_keys(step)?,
            Step::Mapper(step) => self.perform_on_mapper(step, facts)?,
            Step::Mount(step) => self.perform_on_mount(step, facts)?,
            Step::Pool(step) => self.perform_on_pool(step, facts)?,
            Step::State(step) => state::perform(step, self.journal.as_mut(), facts.pool())?,
        }
        self.note_in_journal(|journal| journal.reached.extend(rules.milestone))
    }

    fn perform_on_mapper(&mut self, step: &MapperStep, facts: &Facts) -> Result<()> {
        match step {
            MapperStep::Open(openings) => self.open(openings),
            MapperStep::OpenSpare(opening) => self.open(std::slice::from_ref(opening)),
            MapperStep::CopyMissed(returning) => self.copy_missed(returning, facts),
            MapperStep::Close(name) => mapper::close_as_step(name),
            MapperStep::Rename { .. }
            | MapperStep::MakeFilesystem(..)
            | MapperStep::ClearTarget(_)
            | MapperStep::Disconnect(_) => run_commands(step.commands(), &[]),
        }
    }

    fn perform_on_mount(&mut self, step: &MountStep, facts: &Facts) -> Result<()> {
        match step {
            MountStep::Mount(mounting) => {
                let was_cut_short = facts.membership.fsid.is_some_and(mounts::was_cut_short);
                if let Err(error) = mount::mount(mounting, facts) {
                    self.note_in_journal(Journal::give_up_copied_disk)?;
                    return Err(error);
                }
                log::record(mount::unlocked(mounting, self.key.as_ref(), was_cut_short));
                self.online.follow_new_mount(self.config);
                self.restart_released();
                Ok(())
            }
            MountStep::Release => self.release(facts),
            MountStep::Unmount(unmounting) => {
                mount::unmount_all(std::slice::from_ref(unmounting), |_| ())
            }
            MountStep::StopConsumer(unit) => lifecycle::stop_consumer(unit),
        }
    }

    fn perform_on_pool(&mut self, step: &PoolStep, facts: &Facts) -> Result<()> {
        let mounted = facts.pool().context("the pool is not mounted")?;
        match step {
            PoolStep::AddDevice(_)
            | PoolStep::Grow(..)
            | PoolStep::Cancel(_)
            | PoolStep::PauseBalance => pool::run_to_its_end(step, self.mount()),
            PoolStep::Replace { .. } => {
                self.note_in_journal(|journal| journal.verification = None)?;
                self.pause_jobs()?;
                self.take_long_step(step, facts, mounted)
            }
            PoolStep::RemoveDevice(..)
            | PoolStep::Compact { .. }
            | PoolStep::Mirror(_)
            | PoolStep::Reduce(_)
            | PoolStep::Spread
            | PoolStep::Await(_) => self.take_long_step(step, facts, mounted),
            PoolStep::ReadBack {
                stale,
                accept_damage,
            } => {
                self.require_readable(stale, *accept_damage, facts, mounted)?;
                self.note_in_journal(|journal| journal.read_back = Some(read_just_now(mounted)))
            }
            PoolStep::Verify(verifying) => {
                let verification = self.verify(verifying, facts, mounted)?;
                self.note_in_journal(|journal| {
                    journal.verification = Some(verification);
                    if verifying.precedes_rebuild && verification.copy == VerifiedCopy::Differs {
                        journal.read_back = Some(read_just_now(mounted));
                    }
                })
            }
            PoolStep::ScrubMissed { name, uuid, copied } => {
                self.scrub_missed((name, *uuid), *copied, facts, mounted)
            }
            PoolStep::NameDoubtfulFiles => facts
                .behind_in_use()
                .into_iter()
                .try_for_each(|uuid| self.compare_copies(uuid, facts, mounted).map(drop)),
        }
    }
}

fn read_just_now(pool: &Pool) -> ReadBack {
    ReadBack {
        mount_id: pool.mount_id.clone(),
        ended_at: host::now(),
    }
}
