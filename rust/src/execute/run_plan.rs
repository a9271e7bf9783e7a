//! The loop that takes a plan's steps.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, anyhow, bail};

use super::dialog::KeyRequest;
use super::dropouts;
use super::executor::Executor;
use super::steps::compact;
use super::steps::progress::stop_if_asked;
use crate::model::{Facts, Journal};
use crate::plan::records;
use crate::plan::{DiskStep, OnFailure, Planned, Recheck, Risk, StateStep, Step, StepId};
use crate::state::membership;
use crate::system::process::signals;

impl Executor<'_> {
    /// Plans, takes the next steps, probes, and repeats. It succeeds only when a plan made from
    /// fresh facts is empty, that is, when the kernel shows the result.
    pub(super) fn run_until_done(
        &mut self,
        mut facts: Facts,
        planner: impl Fn(&Facts, Option<&Journal>) -> Planned,
    ) -> Result<()> {
        let (mut attempts, mut given_up) = (BTreeMap::<StepId, u8>::new(), BTreeSet::new());
        let (mut confirmed_loss, mut is_choice_recorded) = (None, false);
        let before = facts.clone();
        loop {
            let mut plan = planner(&facts, self.journal.as_ref())?;
            // Once the disks are open, their superblocks can show that `--keep` loses more than the
            // person agreed to. So a changed warning is confirmed again, until the choice is
            // recorded.
            if !is_choice_recorded
                && plan.data_loss_warning.is_some()
                && plan.data_loss_warning != confirmed_loss
            {
                self.confirm(plan.data_loss_warning.as_slice())?;
                confirmed_loss = plan.data_loss_warning.take();
            }
            self.warn(&plan.warnings);
            plan.steps.retain(|step| !given_up.contains(&step.id()));
            let steps = plan.next_steps();
            if steps.is_empty() {
                return Ok(());
            }
            if self.key.is_none() && steps.iter().any(|step| step.rules().key.is_some()) {
                self.ask_for_key(KeyRequest::AnyKey)?;
            }
            is_choice_recorded |= steps.iter().any(|step| {
                matches!(
                    step,
                    Step::Disk(DiskStep::WriteToken { .. })
                        | Step::State(StateStep::SaveMembers(_))
                )
            });
            signals::defer()?;
            for step in steps {
                stop_if_asked()?;
                let count = attempts.entry(step.id()).or_default();
                *count += 1;
                if *count > step.rules().attempts as u8 {
                    let error =
                        anyhow!("the step \"{step}\" was cancelled, or ended without its result");
                    return Err(compact::with_remedy(error, step, &facts));
                }
                self.may_call_off = step.rules().on_failure == OnFailure::CallOff
                    || (self.may_call_off && step.rules().risk == Risk::Safe);
                if let Err(error) = self.perform(step, &facts) {
                    let handled = self.handle_failure(step, error, &before, &facts);
                    given_up.extend(
                        handled.map_err(|error| compact::with_remedy(error, step, &facts))?,
                    );
                }
            }
            facts = self.facts()?;
        }
    }

    /// `Ok` when the command goes on, with the steps that it then does without. `before` has the
    /// facts from the start of the command.
    fn handle_failure(
        &self,
        step: &Step,
        error: anyhow::Error,
        before: &Facts,
        facts: &Facts,
    ) -> Result<Vec<StepId>> {
        let failed = format!("could not {step}");
        let mut given_up = vec![step.id()];
        match (step.rules().on_failure, step.rules().recheck) {
            (OnFailure::Warn, _) if !self.is_committed => warning!("{failed}: {error:#}"),
            (OnFailure::GoOn, _) => warning!("{failed}: {error:#}"),
            (OnFailure::LeaveBehind, Recheck::SameLuksUuid(disk))
                if self.is_committed
                    && let Some(noted) =
                        records::left_behind(facts, membership::load()?, disk.uuid) =>
            {
                membership::save(&noted)?;
                warning!("{failed}, so {} counts as behind: {error:#}", disk.name);
                given_up.push(Step::State(StateStep::BackUpHeader(disk.clone())).id());
            }
            (OnFailure::Warn | OnFailure::Stop | OnFailure::LeaveBehind, _) => {
                bail!(error.context(failed))
            }
            (OnFailure::CallOff, _) => bail!(error),
            (OnFailure::RetractAbsences, _) => {
                self.retract_absences(before, facts)
                    .unwrap_or_else(|error| warning!("{error:#}"));
                bail!(error.context(failed))
            }
        }
        Ok(given_up)
    }

    fn retract_absences(&self, before: &Facts, at_mount: &Facts) -> Result<()> {
        dropouts::write(&records::retract_absences(before, at_mount, &self.facts()?))
    }
}
