//! What is asked of the UPS and the new disks before a change begins.

use std::thread;

use anyhow::{Result, anyhow};

use super::executor::Executor;
use crate::model::{Facts, Intent, NewDisk};
use crate::state::assessments;
use crate::system::block::smart;
use crate::{plan, probe};

impl Executor<'_> {
    pub(super) fn require_mains(&self) -> Result<()> {
        let ignores_silence = self.dialog.overrides().ignores_ups;
        let check = |reading| plan::power::require_mains(&reading, ignores_silence);
        Ok(probe::ups::reading(self.config).map_or(Ok(()), check)?)
    }

    pub(super) fn require_mains_for(&self, intent: &Intent) -> Result<()> {
        match plan::power::needs_steady_power(intent) {
            true => self.require_mains(),
            false => Ok(()),
        }
    }

    /// Asks them all at once, and wakes those that sleep.
    pub(super) fn check_new_disks(&mut self, intent: &Intent, facts: &Facts) -> Result<()> {
        let ask = |new: &NewDisk| new.path.as_deref().map(smart::wake_and_read);
        let answers = thread::scope(|scope| {
            let asking = intent
                .new_disks()
                .iter()
                .map(|new| scope.spawn(move || ask(new)));
            Result::<Vec<_>, _>::from_iter(Vec::from_iter(asking).into_iter().map(|it| it.join()))
        });
        let answers = answers.map_err(|_| anyhow!("lost track of smartctl"))?;
        for (new, smart) in intent.new_disks().iter().zip(answers) {
            let Some(smart) = smart else { continue };
            let allows_failing = self.dialog.overrides().allows_failing_disk;
            let judged = plan::judge_new_disk(&new.name, &smart, allows_failing);
            // So that the next automatic replace takes another spare.
            if judged.is_err()
                && facts.membership.spare(new.uuid).is_some()
                && !self.dialog.is_dry_run()
            {
                assessments::note(new.uuid, true).unwrap_or_else(|error| warning!("{error:#}"));
            }
            self.warn(judged?.as_slice());
        }
        Ok(())
    }
}
