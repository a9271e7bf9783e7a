//! The loop of `execute::run_plan` on a [`Machine`], with mishaps.

use std::collections::{BTreeMap, BTreeSet};

use super::machine::Machine;
use crate::model::*;
use crate::plan::{
    DiskStep, MountStep, Mounting, OnFailure, Planned, PoolStep, Risk, StateStep, Step, records,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mishap {
    Kill,
    PowerCut,
    /// Some drive that is open is pulled.
    Pull,
    MountFails {
        after_a_commit: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moment {
    AtStep(usize),
    InLongStep,
    AtMount,
}

#[derive(Debug)]
pub enum Halt {
    Refused(Refusal),
    /// It ended in an error that names no remedy, or was cut short.
    Failed(String),
}

impl From<Refusal> for Halt {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

/// One command at work, for a person who agrees to whatever they are asked.
pub struct Executor<'a> {
    pub machine: &'a mut Machine,
    pub mishap: Option<(Moment, Mishap)>,
    pub is_committed: bool,
    pub may_call_off: bool,
    /// The process is gone, and tidies nothing up.
    pub is_killed: bool,
    steps_taken: usize,
}

impl<'a> Executor<'a> {
    pub fn new(machine: &'a mut Machine, mishap: Option<(Moment, Mishap)>) -> Self {
        Self {
            machine,
            mishap,
            is_committed: false,
            may_call_off: false,
            is_killed: false,
            steps_taken: 0,
        }
    }

    pub fn run_until_done(
        &mut self,
        planner: impl Fn(&Facts, Option<&Journal>) -> Planned,
    ) -> Result<(), Halt> {
        let (mut attempts, mut given_up) = (BTreeMap::new(), BTreeSet::new());
        let mut is_choice_recorded = false;
        let (mut facts, absent_before) = (self.machine.facts(), self.machine.recorded_absent());
        let before = facts.clone();
        let tokens_before = Vec::from_iter(self.machine.token_records().cloned());
        loop {
            let mut plan = planner(&facts, self.machine.world.journal.as_ref())?;
            if let (Some(_), Some(Step::Mount(MountStep::Mount(mounting)))) =
                (&plan.data_loss_warning, plan.steps.last())
                && !is_choice_recorded
            {
                self.machine.give_up_files_outside(mounting);
            }
            plan.steps.retain(|step| !given_up.contains(&step.id()));
            if plan.steps.is_empty() {
                return Ok(());
            }
            for step in plan.next_steps() {
                let rules = step.rules();
                let count = attempts.entry(step.id()).or_insert(0);
                *count += 1;
                assert!(
                    *count <= rules.attempts as u8,
                    "rule 5: \"{step}\" is owed for ever"
                );
                is_choice_recorded |= matches!(
                    step,
                    Step::Disk(DiskStep::WriteToken { .. })
                        | Step::State(StateStep::SaveMembers(_))
                );
                self.may_call_off = rules.on_failure == OnFailure::CallOff
                    || (self.may_call_off && rules.risk == Risk::Safe);
                let mounts = self.machine.world.mounts;
                let Err(halt) = self.take(step, &facts) else {
                    continue;
                };
                match rules.on_failure {
                    _ if self.is_killed => return Err(halt),
                    OnFailure::Warn if !self.is_committed => {
                        given_up.insert(step.id());
                        continue;
                    }
                    OnFailure::LeaveBehind
                        if self.is_committed
                            && let Step::Disk(DiskStep::WriteToken { disk, .. }) = step
                            && let members = self.machine.world.membership.clone()
                            && let Some(noted) =
                                records::left_behind(&facts, members, disk.uuid) =>
                    {
                        self.machine.world.membership = noted;
                        let backup = Step::State(StateStep::BackUpHeader(disk.clone()));
                        given_up.extend([step.id(), backup.id()]);
                        continue;
                    }
                    OnFailure::RetractAbsences => {
                        let now = self.machine.facts();
                        self.record(records::retract_absences(&before, &facts, &now));
                    }
                    _ => {}
                }
                if let Step::Mount(MountStep::Mount(mounting)) = step
                    && mounts == self.machine.world.mounts
                {
                    // An old absence passes to a disk that has been listed in the absent one's place.
                    let implied = self.machine.absent_by(tokens_before.iter());
                    self.assert_no_new_absence(mounting, &(&absent_before | &implied));
                }
                return Err(halt);
            }
            facts = self.machine.facts();
        }
    }

    /// Rule 4. The token of a drive that was pulled meanwhile cannot be mended.
    fn assert_no_new_absence(&self, mounting: &Mounting, before: &BTreeSet<u64>) {
        let machine = &*self.machine;
        let has_missed_a_commit = |number: &u64| {
            let superblock = machine.world.drives[*number as usize - 1].superblock;
            superblock.is_none_or(|one| one.generation < machine.world.generation)
        };
        let is_open = |name: &String| machine.drive_behind(name).is_some();
        assert!(
            !mounting.mappers.iter().all(is_open)
                || machine
                    .recorded_absent()
                    .difference(before)
                    .all(has_missed_a_commit),
            "rule 4: a disk is recorded as absent from a mount that failed"
        );
    }

    /// As `execute::dropouts::write`: a disk that fails does not stop the others.
    pub fn record(&mut self, update: records::RecordUpdate) {
        for step in update.into_steps() {
            if self.machine.can_begin(&step) {
                self.machine.end(&step);
            }
        }
    }

    fn take(&mut self, step: &Step, facts: &Facts) -> Result<(), Halt> {
        let is_long = step.rules().risk == Risk::Long;
        let mishap = self.mishap.take_if(|(moment, _)| match *moment {
            Moment::AtStep(number) => number == self.steps_taken,
            Moment::InLongStep => is_long && !matches!(step, Step::Pool(PoolStep::ReadBack { .. })),
            Moment::AtMount => matches!(step, Step::Mount(_)),
        });
        self.steps_taken += 1;
        let machine = &mut *self.machine;
        if !matches!(step, Step::State(StateStep::BackUpHeader(_))) {
            machine.tell(format_args!("    {step}"));
        }
        let can_begin = machine.can_begin(step);
        if can_begin {
            machine.begin(step);
        }
        match mishap.map(|(_, mishap)| mishap) {
            Some(mishap @ (Mishap::Kill | Mishap::PowerCut)) => {
                self.is_killed = true;
                if mishap == Mishap::PowerCut {
                    machine.cut_power();
                }
                return Err(Halt::Failed(format!("{mishap:?}")));
            }
            Some(Mishap::Pull) => machine.pull_an_open_drive(),
            Some(Mishap::MountFails { after_a_commit }) => {
                if after_a_commit && can_begin {
                    machine.end(step);
                    machine.commit(1);
                    machine.world.held = None;
                }
                return Err(failure(step, facts, !machine.unreadable_files().is_empty()));
            }
            None => {}
        }
        if !can_begin || !machine.can_end(step) {
            if let (Step::Mount(_), Some(journal)) = (step, &mut machine.world.journal) {
                journal.give_up_copied_disk();
            }
            if can_begin && is_long {
                machine.end_btrfs_operation();
                machine.commit(1);
            }
            return Err(failure(step, facts, !machine.unreadable_files().is_empty()));
        }
        machine.end(step);
        if matches!(step, Step::State(StateStep::SaveMembers(_)))
            || step.rules().milestone.is_some()
        {
            machine.back_up_state();
        }
        Ok(())
    }
}

/// What `execute::steps` makes of a step's failure.
fn failure(step: &Step, facts: &Facts, has_unreadable_files: bool) -> Halt {
    let remedy: Option<Remedy> = match step {
        Step::Mount(MountStep::Mount(mounting)) => {
            mounting.remedy_for_failure(facts).map(Into::into)
        }
        Step::Pool(PoolStep::ReadBack { stale, .. })
            if facts.pool().is_some_and(|pool| !pool.read_only) =>
        {
            Some(SoundnessRemedy::ReadmitOrAcceptDamage(stale.into()).into())
        }
        Step::Pool(
            PoolStep::RemoveDevice(..)
            | PoolStep::Mirror(_)
            | PoolStep::Reduce(_)
            | PoolStep::Spread,
        ) if has_unreadable_files => Some(SoundnessRemedy::RestoreFilesAndRecover.into()),
        _ => None,
    };
    let problem = format!("could not {step}");
    match remedy {
        Some(remedy) => Refusal::new(problem, remedy).into(),
        None => Halt::Failed(problem),
    }
}
