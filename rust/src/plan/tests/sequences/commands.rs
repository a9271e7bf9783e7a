//! Each command that a remedy can name, put together from the planner as `execute` does it.

use super::executor::{Executor, Halt, Mishap, Moment};
use super::machine::Machine;
use crate::health::{self, Alert, Evidence, Operation};
use crate::model::examples::THEN;
use crate::model::*;
use crate::plan::discover::{self, StateFiles};
use crate::plan::records::{self, DiskPresence};
use crate::plan::{self, Access, Plan, PoolStep, Proposal, Recovery, Step, Way};

fn corrupt_pool_json() -> Refusal {
    Refusal::new("pool.json is corrupt", RecordRemedy::RebuildPoolJson)
}

fn corrupt_journal() -> Refusal {
    Refusal::new("the journal is corrupt", OperationRemedy::AbandonUnreadable)
}

fn name_in(disk: &DiskArgument) -> DiskName {
    let DiskArgument::Named(name) = disk else {
        panic!("rule 5: the advice does not say which disk")
    };
    name.clone()
}

impl Machine {
    pub fn run(&mut self, command: &Command, mishap: Option<(Moment, Mishap)>) -> Result<(), Halt> {
        self.tell(command.line());
        let opened_before = self.world.mappers.clone();
        let mut executor = Executor::new(self, mishap);
        let outcome = executor.dispatch(command);
        if !executor.is_killed && !self.is_mounted() {
            self.world
                .mappers
                .retain(|mapper| opened_before.contains(mapper));
        }
        match &outcome {
            Ok(()) => {}
            Err(Halt::Failed(why)) => self.tell(format_args!("  ! {why}")),
            Err(Halt::Refused(refusal)) => {
                self.tell(format_args!("  ! {refusal}\n  ! Next: {}", refusal.remedy))
            }
        }
        outcome
    }

    /// What `status` and the monitor see. They read no header while the pool is mounted.
    fn evidence(&self) -> Evidence {
        let mut facts = self.facts();
        for disk in facts.disks.iter_mut().filter(|_| self.is_mounted()) {
            disk.content = disk.uuid().map_or(Content::Other, Content::Listed);
        }
        let operation = match self.is_journal_corrupt {
            true => Some(Operation::Unreadable(corrupt_journal())),
            false => self.world.journal.clone().map(Operation::Unfinished),
        };
        let is_left_open = !self.is_mounted() && !facts.mappers.is_empty() && operation.is_none();
        let mut evidence = Evidence {
            membership_fault: self.is_pool_json_corrupt.then(corrupt_pool_json),
            left_open_by: is_left_open.then(Vec::new),
            acks: self.acks.clone(),
            ..Evidence::of(facts, operation)
        };
        health::expire_acks(&mut evidence);
        evidence
    }

    fn active_alerts(&self, evidence: &Evidence) -> Vec<Alert> {
        let (fresh, mut alerts) = (health::new_causes(evidence), self.alerts.clone());
        alerts.retain(|old| fresh.iter().all(|cause| cause.key() != old.cause.key()));
        alerts.extend(fresh.into_iter().map(health::examples::alert));
        alerts
    }

    /// `status`'s Next.
    pub fn next(&self) -> Option<Remedy> {
        let evidence = self.evidence();
        let mut problems = health::problems(&evidence, &self.active_alerts(&evidence));
        problems.retain(|problem| !problem.topic.is_for_doctor_only());
        health::next_step(&evidence, &problems)
    }

    pub fn monitor(&mut self) {
        self.tell("the monitor runs");
        let evidence = self.evidence();
        (self.alerts, self.acks) = (self.active_alerts(&evidence), evidence.acks);
        Executor::new(self, None).record_dropouts();
    }

    /// Lets a replace or a balance that braid no longer watches run to its end.
    pub fn wait_for_btrfs(&mut self) {
        let running = self
            .world
            .operation
            .filter(|one| *one != ExclusiveOp::BalancePaused);
        let Some(operation) = running.filter(|_| self.is_mounted()) else {
            return;
        };
        self.tell(format_args!("the {operation} ends"));
        let step = Step::Pool(PoolStep::Await(operation));
        if self.can_end(&step) {
            self.end(&step);
        } else {
            self.end_btrfs_operation();
            self.commit(1);
        }
    }
}

impl Executor<'_> {
    fn dispatch(&mut self, command: &Command) -> Result<(), Halt> {
        let access = |allow_degraded, keep| Access {
            allow_degraded,
            keep,
            ..Access::default()
        };
        let recovery = |allow_degraded, cancel_balance| Recovery {
            allow_degraded,
            cancel_balance,
        };
        match command {
            Command::Status => Ok(()),
            Command::Ack => self.ack(),
            Command::Lock => self.lock(),
            Command::Unlock => self.unlock(&access(false, None)),
            Command::UnlockDegraded => self.unlock(&access(true, None)),
            Command::UnlockKeeping(disk) => self.unlock(&access(false, Some(name_in(disk)))),
            Command::UnlockReadmitting(disk) => self.unlock(&Access {
                readmit: Some(name_in(disk)),
                ..Access::default()
            }),
            Command::Recover => self.recover(&recovery(false, false), false),
            Command::RecoverDegraded => self.recover(&recovery(true, false), false),
            Command::RecoverCancelBalance => self.recover(&recovery(false, true), false),
            Command::Abandon => self.recover(&recovery(false, false), true),
            Command::AbandonCancelBalance => self.recover(&recovery(false, true), true),
            Command::AbandonDegraded => self.recover(&recovery(true, false), true),
            Command::Discover => self.discover(false, None),
            Command::DiscoverWrite => self.discover(true, None),
            Command::DiscoverWriteExpecting(count) => self.discover(true, Some(*count)),
            Command::Rejoin(disk) => self.rejoin(&name_in(disk), Way::Quick),
            Command::RejoinAcceptingDamage(disk) => {
                self.rejoin(&name_in(disk), Way::AcceptingDamage)
            }
            Command::Remove(disk) => {
                self.change(|facts| plan::remove(facts, &name_in(disk)).map(Some))
            }
            Command::RemoveMissing => {
                self.change(|facts| plan::remove_missing(facts, None).map(Some))
            }
            Command::Add => {
                let number = self.machine.buy_drive();
                let offers = [self.machine.world.offer(number)];
                self.change(|facts| {
                    plan::add(
                        facts,
                        &offers,
                        false,
                        Formatting::default(),
                        Default::default(),
                    )
                })
            }
            Command::Replace(disk) => {
                let (old, missing_id) = match disk {
                    DiskArgument::MissingId(devid) => ("unnamed".parse().unwrap(), Some(*devid)),
                    named => (name_in(named), None),
                };
                let number = self.machine.buy_drive();
                let offer = self.machine.world.offer(number);
                self.change(|facts| {
                    plan::replace(
                        facts,
                        &old,
                        missing_id,
                        &offer,
                        false,
                        Formatting::default(),
                    )
                    .map(Some)
                })
            }
            Command::Stock(line) => self.stock(line),
            other => panic!("rule 5: {other} does not lead to a healthy pool"),
        }
    }

    fn stock(&mut self, line: &CommandLine) -> Result<(), Halt> {
        let known = [
            PoolStep::Mirror(Default::default()),
            PoolStep::Cancel(ExclusiveOp::BalancePaused),
            PoolStep::Cancel(ExclusiveOp::DeviceReplace),
        ];
        let mount_point = self.machine.facts().mount_point;
        let step = known
            .into_iter()
            .find(|step| step.command(&mount_point).as_ref() == Some(line));
        let step =
            step.unwrap_or_else(|| panic!("rule 5: `{line}` does not lead to a healthy pool"));
        let is_busy = matches!(step, PoolStep::Mirror(_)) && self.machine.world.operation.is_some();
        let step = Step::Pool(step);
        if !self.machine.is_mounted() || is_busy || !self.machine.can_end(&step) {
            return Err(Halt::Failed(format!("could not {step}")));
        }
        self.machine.begin(&step);
        self.machine.end(&step);
        Ok(())
    }

    fn require_no_journal(&self) -> Result<(), Refusal> {
        match (&self.machine.world.journal, self.machine.is_journal_corrupt) {
            (_, true) => Err(corrupt_journal()),
            (Some(_), _) => Err(Refusal::new(
                "an operation is unfinished",
                OperationRemedy::Recover,
            )),
            (None, false) => Ok(()),
        }
    }

    fn facts(&self) -> Result<Facts, Refusal> {
        match self.machine.is_pool_json_corrupt {
            true => Err(corrupt_pool_json()),
            false => Ok(self.machine.facts()),
        }
    }

    fn ack(&mut self) -> Result<(), Halt> {
        let mut evidence = self.machine.evidence();
        let alerts = self.machine.active_alerts(&evidence);
        health::acknowledge(&mut evidence, &alerts);
        (self.machine.alerts, self.machine.acks) = (Vec::new(), evidence.acks);
        Ok(())
    }

    fn record_dropouts(&mut self) {
        let mut facts = self.machine.facts();
        let Some(presence) = facts.pool().map(DiskPresence::of) else {
            return;
        };
        let is_noted = !facts.membership.is_empty() && presence.is_noted_in(&facts.membership);
        if self.machine.lacking() == 0 || is_noted {
            let files = Vec::from_iter(records::disks_behind(&facts));
            self.record(records::RecordUpdate {
                tokens: Vec::new(),
                files,
            });
        } else if !facts.membership.is_empty() {
            self.record(records::dropouts(&facts, &presence));
        } else if let Ok(found) = discover::find(&facts, None) {
            facts.membership = found;
            let mut update = records::dropouts(&facts, &presence);
            update.files.clear();
            self.record(update);
        }
    }

    fn lock(&mut self) -> Result<(), Halt> {
        let open_pool = OpenPool {
            operation: self
                .machine
                .world
                .operation
                .filter(|_| self.machine.is_mounted()),
            mounts: vec![self.machine.facts().mount_point],
            ..OpenPool::default()
        };
        plan::lock(&open_pool, &[], None, false)?;
        self.record_dropouts();
        self.machine.cut_power();
        Ok(())
    }

    fn unlock(&mut self, access: &Access) -> Result<(), Halt> {
        if access.keep.is_none() && access.readmit.is_none() {
            self.require_no_journal()?;
        }
        self.facts()?;
        let access = &Access {
            is_journal_unreadable: self.machine.is_journal_corrupt,
            ..access.clone()
        };
        self.run_until_done(|facts, journal| plan::unlock(facts, access, journal))
    }

    fn discover(&mut self, will_write: bool, expect_count: Option<usize>) -> Result<(), Halt> {
        let (facts, journal) = (self.machine.facts(), self.machine.world.journal.clone());
        if will_write && discover::yields_to_journal(&facts, journal.as_ref(), expect_count) {
            self.require_no_journal()?;
        }
        let files = StateFiles {
            is_pool_json_corrupt: self.machine.is_pool_json_corrupt,
            has_journal: self.require_no_journal().is_err(),
        };
        let found = discover::find(&facts, journal.as_ref())?;
        let adoption = discover::adopt(&facts, &found, files, expect_count)?;
        for step in adoption.steps.into_iter().filter(|_| will_write) {
            self.machine.end(&Step::State(step));
            self.machine.is_pool_json_corrupt = false;
        }
        Ok(())
    }

    fn change(
        &mut self,
        request: impl Fn(&Facts) -> Result<Option<Proposal>, Refusal>,
    ) -> Result<(), Halt> {
        self.require_no_journal()?;
        let facts = self.facts()?;
        let Some(proposal) = request(&facts)? else {
            return Ok(());
        };
        let journal = Journal::new(proposal.intent, THEN);
        plan::owed(&journal, &facts, &Recovery::default())?;
        let devid = journal
            .intent
            .replaced()
            .or(journal.intent.leaving().map(|old| old.devid));
        let machine = &mut *self.machine;
        machine.journal_is_meant_for =
            devid.and_then(|devid| Some(machine.world.devices.get(&devid)?.0));
        machine.world.journal = Some(journal);
        machine.back_up_state();
        self.commit(|facts, journal| plan::owed(journal.unwrap(), facts, &Recovery::default()))
    }

    fn rejoin(&mut self, name: &DiskName, way: Way) -> Result<(), Halt> {
        self.require_no_journal()?;
        let Some(uuid) = plan::stale_member(&self.facts()?, name)? else {
            return Ok(());
        };
        let way = if way == Way::Quick && self.machine.has_known_damage {
            Way::Full
        } else {
            way
        };
        if plan::needs_unlock_first(&self.facts()?, uuid, way) {
            self.run_until_done(|facts, _| plan::unlock_without(facts, name))?;
        }
        self.change(|facts| plan::rejoin(facts, name, way))
    }

    fn recover(&mut self, recovery: &Recovery, abandon: bool) -> Result<(), Halt> {
        match self.require_no_journal() {
            Ok(()) => return Ok(()),
            Err(refusal) if self.machine.is_journal_corrupt && !abandon => {
                return Err(refusal.into());
            }
            Err(_) => self.facts()?,
        };
        let facts = self.machine.facts();
        if let Some(journal) = &mut self.machine.world.journal {
            plan::forget_outdated_read_back(journal, &facts);
        }
        let planner = |facts: &Facts, journal: Option<&Journal>| match journal {
            Some(journal) if !abandon => plan::owed(journal, facts, recovery),
            journal => plan::abandon(journal, facts, recovery),
        };
        self.run_until_done(|facts, journal| match facts.pool() {
            Some(_) => Ok(Plan::default()),
            None => planner(facts, journal),
        })?;
        self.commit(planner)
    }

    fn commit(
        &mut self,
        planner: impl Fn(&Facts, Option<&Journal>) -> plan::Planned,
    ) -> Result<(), Halt> {
        self.is_committed = true;
        let outcome = self.run_until_done(planner);
        if self.is_killed {
            return outcome;
        }
        if outcome.is_ok() || self.may_call_off {
            (self.machine.world.journal, self.machine.is_journal_corrupt) = (None, false);
            self.machine.back_up_state();
        }
        outcome.inspect_err(|_| self.record_dropouts())
    }
}
