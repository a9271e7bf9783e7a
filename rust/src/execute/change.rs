//! Changing who is a member, under a journal, and finishing a change that was interrupted.

use anyhow::{Context, Result};

use super::changed::begin_changing;
use super::dialog::Outcome;
use super::executor::Executor;
use super::steps::progress::stop_if_asked;
use super::{conclusion, dropouts, enroll};
use crate::model::text::{bytes, date};
use crate::model::{
    DiskName, Facts, Intent, Journal, Milestone, Refusal, Verification, VerifiedCopy,
};
use crate::plan::{self, DiskStep, Plan, Planned, Proposal, Recovery, Step};
use crate::state::store::Unusable;
use crate::state::{journal, store};
use crate::system::files;
use crate::system::process::signals;
use crate::system::process::tool::Tool;
use crate::system::systemd::logind;
use crate::{alert, jobs, probe};

impl Executor<'_> {
    /// Runs a change of members: plans it, asks for confirmation and the key, then takes the steps
    /// under a journal. `request` returns `None` when there is nothing to do.
    pub fn change(
        &mut self,
        request: impl Fn(&Facts) -> Result<Option<Proposal>, Refusal>,
    ) -> Result<Outcome> {
        journal::require_none()?;
        let mut facts = self.facts()?;
        let Some(proposal) = request(&facts)? else {
            return Ok(Outcome::AlreadySo);
        };
        probe::add_details_for(&mut facts, &proposal.intent)?;
        let journal = Journal::new(proposal.intent, facts.now);
        let recovery = Recovery::default();
        let plan = plan::owed(&journal, &facts, &recovery)?;
        self.journal = Some(journal.clone());
        self.warn(&proposal.warnings);
        if self.dialog.is_dry_run() {
            return Ok(self.preview(&proposal.summary, &plan));
        }
        self.check_tools_and_inputs(&plan, &facts)?;
        self.warn(&plan.warnings);
        self.confirm(&proposal.summary)?;
        self.prove_key(&plan, &facts)?;

        // The prompts above may have waited for hours, and disks can be swapped meanwhile, so
        // everything is checked again on fresh facts.
        let facts = self.facts()?;
        request(&facts)?;
        plan::owed(&journal, &facts, &recovery)?;
        self.carry_out(facts, |facts, latest| {
            plan::owed(latest.unwrap_or(&journal), facts, &recovery)
        })
    }

    /// Takes the steps of `self.journal` to their end, and has the owner told how that went.
    fn carry_out(
        &mut self,
        facts: Facts,
        planner: impl Fn(&Facts, Option<&Journal>) -> Planned,
    ) -> Result<Outcome> {
        let intent = self.journal.as_ref().map(|journal| journal.intent.clone());
        let outcome = self.commit(facts, planner).and_then(|()| self.conclude());
        if let Some(intent) = intent.filter(|_| self.is_committed) {
            conclusion::announce(self.config, &intent, &outcome);
        }
        outcome
    }

    /// After an operation has taken its steps: copies again if its rebuild has left gaps, and fails
    /// unless it has left two good copies of everything.
    fn conclude(&mut self) -> Result<Outcome> {
        let Some(mut ended) = self.journal.take() else {
            return Ok(Outcome::Done);
        };
        let mut facts = self.facts()?;
        let has_gaps = ended.verified_copy() == Some(VerifiedCopy::Differs)
            && (ended.has(Milestone::StaleCopyDiscarded)
                || matches!(ended.intent, Intent::Replace { .. }));
        let rebuilt = ended
            .intent
            .rebuilt()
            .and_then(|uuid| facts.membership.disks.get(&uuid));
        if let Some(member) = rebuilt.filter(|_| has_gaps && self.key.is_some())
            && let Ok(Some(proposal)) = plan::rejoin(&facts, &member.name, false)
        {
            note!(
                "Some reads failed while {} was written, so it is copied again.",
                member.name
            );
            let again = Journal::new(proposal.intent, facts.now);
            self.journal = Some(again.clone());
            self.commit(self.facts()?, |facts, latest| {
                plan::owed(latest.unwrap_or(&again), facts, &Recovery::default())
            })?;
            let second = self.journal.take().and_then(|journal| journal.verification);
            let found_damage = ended
                .verification
                .iter()
                .chain(&second)
                .any(|one| one.found_damage);
            ended.verification = second.map(|second| Verification {
                found_damage,
                ..second
            });
            facts = self.facts()?;
        }
        plan::shortfall(&ended, &facts).map_or(Ok(Outcome::Done), |shortfall| Err(shortfall.into()))
    }

    /// Makes a member current. A locked pool is unlocked without it first.
    pub fn rejoin(&mut self, name: &DiskName, accept_damage: bool) -> Result<Outcome> {
        journal::require_none()?;
        let facts = self.facts()?;
        if plan::stale_member(&facts, name)?.is_none() {
            return Ok(Outcome::AlreadySo);
        }
        if facts.pool().is_none() {
            if self.dialog.is_dry_run() {
                self.preview(&[], &plan::unlock_without(&facts, name)?);
                out!("The steps that make {name} current can be planned once the pool is mounted.");
                return Ok(Outcome::Previewed);
            }
            self.run_until_done(facts, |facts, _| plan::unlock_without(facts, name))?;
        }
        self.change(|facts| plan::rejoin(facts, name, accept_damage))
    }

    /// Finishes the journalled operation, or with `abandon` gives it up. A locked pool is mounted
    /// first, because the remaining steps can only be planned on a mounted pool.
    pub fn recover(&mut self, recovery: &Recovery, abandon: bool) -> Result<Outcome> {
        self.journal = match journal::load() {
            Ok(None) => return Ok(Outcome::AlreadySo),
            Err(Unusable::Damaged(_)) if abandon => None,
            loaded => loaded?,
        };
        let planner = |facts: &Facts, journal: Option<&Journal>| match journal {
            Some(journal) if !abandon => plan::owed(journal, facts, recovery),
            journal => plan::abandon(journal, facts, recovery),
        };
        let facts = self.facts()?;
        if let Some(journal) = &mut self.journal {
            plan::forget_outdated_read_back(journal, &facts);
        }
        let (plan, summary) = (
            planner(&facts, self.journal.as_ref())?,
            summary(self.journal.as_ref(), abandon),
        );
        if self.dialog.is_dry_run() {
            return Ok(self.preview(&summary, &plan));
        }
        self.confirm(&summary)?;

        self.run_until_done(facts, |facts, journal| {
            match facts.pool().is_some()
                || (facts.membership.is_empty() && journal.is_some_and(Journal::lacks_filesystem))
            {
                true => Ok(Plan::default()),
                false => planner(facts, journal),
            }
        })?;
        let facts = self.facts()?;
        let plan = planner(&facts, self.journal.as_ref())?;
        self.check_tools_and_inputs(&plan, &facts)?;
        self.prove_key(&plan, &facts)?;
        if !abandon {
            return self.carry_out(self.facts()?, planner);
        }
        let intent = self.journal.as_ref().map(|journal| journal.intent.clone());
        let abandoned = self.commit(self.facts()?, planner);
        conclusion::announce_given_up(self.config, intent.as_ref(), &abandoned);
        abandoned.map(|()| Outcome::Done)
    }

    /// Checks, before anything is changed, what would otherwise stop the plan half-way: that its
    /// tools are installed, that the key file is the pool's, and that cryptsetup accepts the
    /// `--luks-format-arg` values.
    fn check_tools_and_inputs(&self, plan: &Plan, facts: &Facts) -> Result<()> {
        let by_tool = plan
            .steps
            .iter()
            .filter(|step| !matches!(step, Step::Mount(_)));
        by_tool
            .flat_map(|step| step.commands(self.mount()))
            .try_for_each(|command| Tool::from(command).require_installed())?;
        if let Some(Step::Disk(DiskStep::Enroll { key_file, .. })) = plan
            .steps
            .iter()
            .find(|step| matches!(step, Step::Disk(DiskStep::Enroll { .. })))
        {
            enroll::require_the_pools_key(facts, key_file)?;
        }
        match plan
            .steps
            .iter()
            .find(|step| matches!(step, Step::Disk(DiskStep::Format { .. })))
        {
            Some(Step::Disk(DiskStep::Format { new, args, .. })) if !args.is_empty() => {
                let trial =
                    files::scratch(32 << 20).context("cannot try the --luks-format-arg values")?;
                let args = args
                    .iter()
                    .cloned()
                    .chain(["--luks2-keyslots-size=1m".into()])
                    .collect();
                let format = Step::Disk(DiskStep::Format {
                    new: new.clone(),
                    path: trial.path().into(),
                    args,
                });
                let tried = format
                    .commands(self.mount())
                    .into_iter()
                    .try_for_each(|command| Tool::from(command).run_with(b"trial").map(drop));
                tried.context("cryptsetup does not take the --luks-format-arg values")
            }
            _ => Ok(()),
        }
    }

    /// Inhibits sleep, writes the journal and takes the steps. The journal is removed only once a
    /// fresh plan is empty.
    fn commit(
        &mut self,
        facts: Facts,
        planner: impl Fn(&Facts, Option<&Journal>) -> Planned,
    ) -> Result<()> {
        signals::defer()?;
        stop_if_asked()?;
        let why = self
            .journal
            .as_ref()
            .map_or("abandon an operation".into(), |journal| {
                journal.intent.to_string()
            });
        self.awake = Some(logind::inhibit_sleep(&why)?);
        if let Some(journal) = &mut self.journal {
            journal.failure = None;
            journal::save(journal)?;
        }
        self.is_committed = true;
        let outcome = self.run_until_done(facts, planner);
        if outcome.is_err() && self.may_call_off {
            self.call_off();
        }
        // A journal that stays on disk counts as a change.
        if journal::is_pending() {
            begin_changing();
        }
        outcome.inspect_err(|_| dropouts::record_from_mount(self.mount()))?;

        note!("- clear the journal");
        if self.journal.is_none() {
            note!(
                "The unreadable journal is kept as {}.",
                store::keep_aside(&journal::path(), "corrupt")?.display()
            );
        }
        journal::clear()?;
        alert::watch_new_disks(self.config);
        jobs::resume_all(self.config);
        Ok(())
    }

    /// Withdraws an operation that has changed nothing yet, so that there is nothing to recover.
    fn call_off(&mut self) {
        match journal::clear() {
            Ok(()) => {
                self.journal = None;
                jobs::resume_all(self.config);
            }
            Err(error) => warning!("{error:#}"),
        }
    }
}

fn summary(journal: Option<&Journal>, abandon: bool) -> Vec<String> {
    let what = journal.map_or(
        "the operation whose journal is unreadable".into(),
        |journal| {
            format!(
                "the operation begun on {}: {}",
                date(journal.started_at),
                journal.intent
            )
        },
    );
    if abandon {
        return vec![
            format!("Give up {what}."),
            "No data is destroyed; pool.json will say what btrfs really holds.".into(),
        ];
    }
    let disks = journal
        .into_iter()
        .flat_map(|journal| journal.intent.new_disks());
    let disks = disks.map(|new| {
        format!(
            "  {} ({}, {}) is ERASED unless it has joined",
            new.name,
            bytes(new.size),
            new.hardware
        )
    });
    std::iter::once(format!("Finish {what}."))
        .chain(disks)
        .collect()
}
