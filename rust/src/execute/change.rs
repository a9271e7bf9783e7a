//! Changing who is a member, under a journal, and finishing a change that was interrupted.

use anyhow::Result;

use super::dialog::Outcome;
use super::executor::Executor;
use super::{conclusion, keys};
use crate::model::text::{bytes, date};
use crate::model::{
    DiskName, Facts, Intent, Journal, MemberState, Milestone, Refusal, Verification, VerifiedCopy,
};
use crate::plan::keys::carry;
use crate::plan::{self, DiskStep, Plan, Planned, Proposal, Recovery, Step, Way};
use crate::state::store::Unusable;
use crate::state::{journal, membership, soundness};
use crate::system::process::tool::Tool;

impl Executor<'_> {
    /// Runs a change of members: plans it, asks for confirmation and the key, then takes the steps
    /// under a journal. `request` returns `None` when there is nothing to do.
    pub fn change(
        &mut self,
        request: impl Fn(&Facts) -> Result<Option<Proposal>, Refusal>,
    ) -> Result<Outcome> {
        journal::require_none()?;
        let facts = self.facts()?;
        let Some(proposal) = request(&facts)? else {
            return Ok(Outcome::AlreadySo);
        };
        self.require_mains_for(&proposal.intent)?;
        self.check_new_disks(&proposal.intent, &facts)?;
        let journal = Journal::new(proposal.intent, facts.now);
        self.gather_keys_to_carry(&facts, &journal.intent)?;
        self.journal = Some(journal.clone());
        let (facts, recovery) = (self.with_details(facts)?, Recovery::default());
        let plan = plan::owed(&journal, &facts, &recovery)?;
        carry::require_the_pools_key_file(&facts, &journal.intent)?;
        self.warn(&carry::warnings(&facts, &journal.intent));
        self.warn(&proposal.warnings);
        self.warn_if_held(&journal.intent, &facts)?;
        if self.dialog.is_dry_run() {
            return Ok(self.preview(&proposal.summary, &plan));
        }
        self.check_tools_and_inputs(&plan)?;
        self.warn(&plan.warnings);
        self.confirm(&proposal.summary)?;
        self.prove_key(&plan, &facts)?;

        // The prompts above may have waited for hours, and disks can be swapped meanwhile, so
        // everything is checked again on fresh facts.
        let facts = self.facts()?;
        if request(&facts)?.is_none() {
            return Ok(Outcome::AlreadySo);
        }
        self.require_mains_for(&journal.intent)?;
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
    /// unless it has left every copy good.
    fn conclude(&mut self) -> Result<Outcome> {
        let Some(mut ended) = self.journal.take() else {
            return Ok(Outcome::Done);
        };
        self.open_spares()?;
        let mut facts = self.facts()?;
        let has_gaps = ended.verified_copy() == Some(VerifiedCopy::Differs)
            && (ended.has(Milestone::StaleCopyDiscarded)
                || matches!(ended.intent, Intent::Replace { .. }));
        let rebuilt = ended
            .intent
            .rebuilt()
            .and_then(|uuid| facts.membership.disks.get(&uuid));
        if let Some(member) = rebuilt.filter(|_| has_gaps && self.key.is_some())
            && let Ok(Some(proposal)) = plan::rejoin(&facts, &member.name, Way::Full)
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
        if !ended.intent.arriving().is_empty() {
            keys::tell_gaps(&facts);
        }
        plan::shortfall(&ended, &facts).map_or(Ok(Outcome::Done), |shortfall| Err(shortfall.into()))
    }

    /// For a command that has mounted the pool on its way, and so has the key.
    fn open_spares(&mut self) -> Result<()> {
        if self.key.is_none() || membership::load()?.spares.is_empty() {
            return Ok(());
        }
        self.run_until_done(
            self.facts()?,
            |facts, _| Ok(plan::open_spares(facts).into()),
        )
    }

    /// Makes a member current. Unless it can go the short way, a locked pool is unlocked without it first.
    pub fn rejoin(&mut self, name: &DiskName, mut way: Way) -> Result<Outcome> {
        journal::require_none()?;
        let facts = self.facts()?;
        let Some(uuid) = plan::stale_member(&facts, name)? else {
            return Ok(Outcome::AlreadySo);
        };
        // Only reading everything tells what the stale disk holds of a damaged file.
        let known = soundness::load(facts.known_membership().fsid);
        let is_sound = known.is_ok_and(|known| {
            known.damage.files.is_empty()
                && !known.damage.in_metadata
                && !known.disk(uuid).keeps_failing()
        });
        if way == Way::Quick && !is_sound {
            if facts
                .member_states()
                .get(&uuid)
                .is_some_and(|state| matches!(state, MemberState::Stale(_)))
            {
                note!(
                    "Damage is on record, or cannot be ruled out, so {name} does not get just \
                     what it has missed."
                );
            }
            way = Way::Full;
        }
        if plan::needs_unlock_first(&facts, uuid, way) {
            self.require_mains()?;
            if self.dialog.is_dry_run() {
                self.preview(&[], &plan::unlock_without(&facts, name)?);
                out!("The steps that make {name} current can be planned once the pool is mounted.");
                return Ok(Outcome::Previewed);
            }
            self.run_until_done(facts, |facts, _| plan::unlock_without(facts, name))?;
        }
        self.change(|facts| plan::rejoin(facts, name, way))
    }

    /// Finishes the journalled operation, or with `abandon` gives it up. A locked pool is mounted
    /// first, because the remaining steps can only be planned on a mounted pool.
    pub fn recover(&mut self, recovery: &Recovery, abandon: bool) -> Result<Outcome> {
        self.journal = match journal::load() {
            Ok(None) => return Ok(Outcome::AlreadySo),
            Err(Unusable::Damaged(_)) if abandon => None,
            loaded => loaded?,
        };
        let summary = summary(self.journal.as_ref(), abandon);
        if (self.journal.as_ref()).is_some_and(|journal| journal.intent.key_change().is_some()) {
            return self.recover_keys(&summary, recovery.allow_degraded, abandon);
        }
        let planner = |facts: &Facts, journal: Option<&Journal>| match journal {
            Some(journal) if !abandon => plan::owed(journal, facts, recovery),
            journal => plan::abandon(journal, facts, recovery),
        };
        let facts = self.facts()?;
        if let Some(journal) = &mut self.journal {
            plan::forget_outdated_read_back(journal, &facts);
        }
        let plan = planner(&facts, self.journal.as_ref())?;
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
        let mut facts = self.facts()?;
        if let Some(journal) = self.journal.clone().filter(|_| !abandon) {
            self.gather_keys_to_carry(&facts, &journal.intent)?;
            facts = self.with_details(facts)?;
            carry::require_the_pools_key_file(&facts, &journal.intent)?;
        }
        let plan = planner(&facts, self.journal.as_ref())?;
        self.check_tools_and_inputs(&plan)?;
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
    /// tools are installed, and that cryptsetup accepts the `--luks-format-arg` values.
    fn check_tools_and_inputs(&self, plan: &Plan) -> Result<()> {
        let by_tool = plan
            .steps
            .iter()
            .filter(|step| !matches!(step, Step::Mount(_)));
        by_tool
            .flat_map(|step| step.commands(self.mount()))
            .try_for_each(|command| Tool::from(command).require_installed())?;
        let args = plan.steps.iter().find_map(|step| match step {
            Step::Disk(DiskStep::Format { args, .. }) => Some(args),
            _ => None,
        });
        args.map_or(Ok(()), |args| keys::luks_args::try_out(args))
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
        let effect = match journal.and_then(|journal| journal.intent.key_change()) {
            Some(_) => "A new key that is on some disks only is taken back; no other key goes.",
            None => "No data is destroyed; pool.json will say what btrfs really holds.",
        };
        return vec![format!("Give up {what}."), effect.into()];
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
