//! From a step to the code that takes it.

use anyhow::{Context, Result};

use super::commands::run_commands;
use super::progress::{ProgressReporter, announce};
use super::{disk, mapper, mount, pool, read_back, recheck, state};
use crate::execute::executor::Executor;
use crate::execute::lifecycle;
use crate::model::{Facts, ReadBack};
use crate::plan::{MapperStep, MountStep, PoolStep, Step};
use crate::state::journal;
use crate::system::host;

impl Executor<'_> {
    pub(in crate::execute) fn perform(&mut self, step: &Step, facts: &Facts) -> Result<()> {
        announce(step);
        let rules = step.rules();
        recheck::require(rules.recheck, &facts.mappers)?;
        match step {
            Step::Disk(step) => disk::perform(step, self.key.as_ref())?,
            Step::Mapper(step) => self.perform_on_mapper(step)?,
            Step::Mount(step) => self.perform_on_mount(step, facts)?,
            Step::Pool(step) => self.perform_on_pool(step, facts)?,
            Step::State(step) => state::perform(step, self.journal.as_mut(), facts.pool())?,
        }
        if let (Some(milestone), Some(journal)) = (rules.milestone, &mut self.journal) {
            journal.reached.insert(milestone);
            journal::save(journal)?;
        }
        Ok(())
    }

    fn perform_on_mapper(&mut self, step: &MapperStep) -> Result<()> {
        match step {
            MapperStep::Open(openings) => self.open(openings),
            MapperStep::Close(name) => mapper::close_as_step(name),
            MapperStep::Rename { .. }
            | MapperStep::MakeFilesystem(_)
            | MapperStep::ClearTarget(_) => run_commands(step.commands(), &[]),
        }
    }

    fn perform_on_mount(&mut self, step: &MountStep, facts: &Facts) -> Result<()> {
        match step {
            MountStep::Mount(mounting) => {
                mount::mount(mounting, facts)?;
                self.online.follow_new_mount(self.config);
                Ok(())
            }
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
            | PoolStep::Grow(_)
            | PoolStep::Cancel(_)
            | PoolStep::PauseBalance => pool::run_to_its_end(step, self.mount()),
            PoolStep::RemoveDevice(_)
            | PoolStep::Replace { .. }
            | PoolStep::Compact { .. }
            | PoolStep::Mirror
            | PoolStep::Unmirror
            | PoolStep::Spread
            | PoolStep::Await(_) => self.take_long_step(step, facts, mounted),
            PoolStep::ReadBack {
                stale,
                accept_damage,
            } => {
                let progress = ProgressReporter::begin(
                    self.dialog,
                    step.to_string(),
                    step.bytes_to_move(mounted),
                )?;
                read_back::require_readable(self.mount(), stale, *accept_damage, progress)?;
                let journal = self.journal.as_mut().context("there is no journal")?;
                journal.read_back = Some(ReadBack {
                    mount_id: mounted.mount_id.clone(),
                    ended_at: host::now(),
                });
                journal::save(journal)
            }
        }
    }
}
