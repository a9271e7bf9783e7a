//! Changing keys under a journal, and finishing a change that was interrupted.

use std::path::Path;

use anyhow::Result;

use super::unattended::require_clevis;
use super::{carry, enroll, luks_args};
use crate::execute::conclusion;
use crate::execute::dialog::{KeyRequest, Outcome};
use crate::execute::executor::Executor;
use crate::execute::steps::key::NotShown;
use crate::model::keys::{KeyChange, KeyGoal, KeyKind};
use crate::model::{Facts, Intent, Journal, Refusal};
use crate::plan::{KeyStep, Plan, Planned, StateStep, Step, keys};
use crate::state::journal;
use crate::system::{host, output};

impl Executor<'_> {
    /// Plans the change, asks for confirmation and the keys, and takes the steps. With
    /// `allow_degraded` a member may be away.
    pub fn change_keys(
        &mut self,
        goal: &KeyGoal,
        luks_args: &[String],
        allow_degraded: bool,
    ) -> Result<Outcome> {
        journal::require_none()?;
        if let KeyGoal::Seal(sealer) = goal {
            require_clevis(sealer.to.kind())?;
        }
        let request = Request {
            goal,
            luks_args,
            allow_degraded,
        };
        let (plan, summary) = self.propose(&request)?;
        if self.dialog.is_dry_run() {
            return Ok(self.preview(&summary, &plan));
        }
        if !changes_nothing(&plan) || *goal == KeyGoal::ExtendRecoveryKey {
            self.check_inputs(&request)?;
            self.warn(&plan.warnings);
            self.confirm(&summary)?;
            self.ask_for_key(first_request(goal))?;
            self.get_new_key(&self.facts()?)?;
            self.confirm_other_slots(&request)?;
        }
        self.begin(&request)
    }

    /// It asks for no confirmation, and goes on with an enrolment that was interrupted.
    pub fn enroll(
        &mut self,
        key_file: &Path,
        generate: bool,
        luks_args: &[String],
    ) -> Result<Outcome> {
        let is_enrolment = |journal: &Journal| {
            (journal.intent.key_change()).is_some_and(|it| matches!(it.goal, KeyGoal::Enroll(_)))
        };
        if !journal::load()?.as_ref().is_some_and(is_enrolment) {
            journal::require_none()?;
        }
        let generate = generate && key_file.symlink_metadata().is_err();
        let key = match generate {
            true => enroll::generate(key_file)?,
            false => enroll::read(key_file)?,
        };
        self.hold_new_key(key);
        let goal = KeyGoal::Enroll(key_file.into());
        let request = Request {
            goal: &goal,
            luks_args,
            allow_degraded: true,
        };
        let (plan, _) = self.propose(&request)?;
        if self.dialog.is_dry_run() {
            let (count, path) = (enroll::KEY_BYTES, key_file.display());
            let summary = generate.then(|| format!("Write {count} random bytes to {path}."));
            return Ok(self.preview(summary.as_slice(), &plan));
        }
        if plan.key_use().is_some() {
            self.check_inputs(&request)?;
            self.ask_for_key(KeyRequest::Typed)?;
            self.require_given_key_to_open_a_disk(&self.facts()?)?;
            self.propose(&request)?;
        }
        if generate {
            enroll::write(key_file, self.keyring.key(KeyKind::KeyFile)?)?;
        }
        self.begin(&request)
    }

    /// Finishes `self.journal`, or with `abandon` gives it up. The pool need not be mounted.
    pub(in crate::execute) fn recover_keys(
        &mut self,
        summary: &[String],
        allow_degraded: bool,
        abandon: bool,
    ) -> Result<Outcome> {
        let planner = |facts: &Facts, change: &KeyChange| match abandon {
            true => keys::abandon(change, facts),
            false => keys::owed(change, facts, allow_degraded),
        };
        let change = self.key_change()?;
        if let (KeyGoal::Enroll(key_file), false) = (&change.goal, abandon) {
            self.hold_new_key(enroll::read(key_file)?);
        }
        let plan = planner(&self.facts()?, &change)?;
        if self.dialog.is_dry_run() {
            return Ok(self.preview(summary, &plan));
        }
        self.confirm(summary)?;
        let needs_a_key = |step: &Step| {
            matches!(
                step,
                Step::Key(
                    KeyStep::AddKey(_) | KeyStep::PutKeyInService { .. } | KeyStep::RemoveKey(_)
                )
            )
        };
        if plan.steps.iter().any(needs_a_key) {
            self.ask_for_key(first_request(&change.goal))?;
            let facts = self.facts()?;
            if abandon {
                self.require_given_key_to_open_a_disk(&facts)?;
            } else {
                self.get_new_key(&facts)?;
            }
        }
        let facts = self.facts()?;
        self.warn(&planner(&facts, &change)?.warnings);
        if !abandon {
            return self.finish(facts, allow_degraded);
        }
        let abandoned = self.commit(facts, for_journal(planner));
        conclusion::announce_given_up(self.config, Some(&Intent::ChangeKeys(change)), &abandoned);
        abandoned.map(|()| Outcome::Done)
    }

    /// Sets `self.journal` from fresh facts and the keys at hand, and returns its plan and summary.
    fn propose(&mut self, request: &Request) -> Result<(Plan, Vec<String>)> {
        // What is probed depends on the intent, so a bare one stands in at first.
        let bare = Intent::ChangeKeys(KeyChange::bare(request.goal.clone()));
        self.journal
            .get_or_insert_with(|| Journal::new(bare, host::now()));
        let facts = self.facts()?;
        let proposal = keys::request(
            &facts,
            request.goal,
            request.luks_args,
            request.allow_degraded,
        )?;
        self.journal = Some(Journal::new(proposal.intent, facts.now));
        let plan = keys::owed(&self.key_change()?, &facts, request.allow_degraded)?;
        self.warn(&proposal.warnings);
        Ok((plan, proposal.summary))
    }

    /// What was confirmed went by the labels. The keys may turn out to be in other slots.
    fn confirm_other_slots(&mut self, request: &Request) -> Result<()> {
        let confirmed = self.key_change()?.retiring;
        let (_, mut summary) = self.propose(request)?;
        if self.key_change()?.retiring.is_subset(&confirmed) {
            return Ok(());
        }
        let preface = "The keys have been tried, and other slots go than were shown.";
        summary.insert(0, preface.into());
        self.confirm(&summary)
    }

    /// The prompts may have waited for hours, and only now is it known what the keys open, so the
    /// change is proposed once more.
    fn begin(&mut self, request: &Request) -> Result<Outcome> {
        let (plan, _) = self.propose(request)?;
        if !changes_nothing(&plan) || journal::is_pending() {
            return self.finish(self.facts()?, request.allow_degraded);
        }
        let planner =
            |facts: &Facts, change: &KeyChange| keys::owed(change, facts, request.allow_degraded);
        self.run_until_done(self.facts()?, for_journal(planner))?;
        if !request.luks_args.is_empty() {
            warning!("only a new key gets the key derivation that --luks-format-arg names.");
        }
        Ok(Outcome::AlreadySo)
    }

    fn finish(&mut self, facts: Facts, allow_degraded: bool) -> Result<Outcome> {
        let planner = |facts: &Facts, change: &KeyChange| keys::owed(change, facts, allow_degraded);
        let mut outcome = self.commit(facts, for_journal(planner));
        if outcome.as_ref().is_err_and(|error| error.is::<NotShown>()) {
            let take_back = |facts: &Facts, change: &KeyChange| keys::abandon(change, facts);
            outcome = self
                .commit(self.facts()?, for_journal(take_back))
                .and(outcome);
        }
        let change = self.key_change()?;
        if self.is_committed {
            conclusion::announce(self.config, &Intent::ChangeKeys(change.clone()), &outcome);
        }
        if outcome.is_err() && journal::is_pending() {
            note!("If a disk refuses writes, unplug it and run `braid recover --allow-degraded`.");
        }
        outcome?;
        let facts = self.facts()?;
        keys::aftermath(&change, &facts)
            .iter()
            .for_each(|line| note!("{line}"));
        carry::tell_gaps(&facts);
        Ok(Outcome::Done)
    }

    /// What would otherwise stop the change half-way.
    fn check_inputs(&self, request: &Request) -> Result<()> {
        if *request.goal == KeyGoal::AddRecoveryKey {
            output::for_a_secret().map_err(|error| {
                Refusal::by_hand(
                    format!("the recovery key cannot be shown: {error:#}"),
                    "run this at a terminal, or send its output to a file.",
                )
            })?;
        }
        luks_args::try_out(request.luks_args)
    }
}

struct Request<'a> {
    goal: &'a KeyGoal,
    luks_args: &'a [String],
    allow_degraded: bool,
}

/// A forgotten passphrase can be replaced with any key. Other changes need one that can be typed.
fn first_request(goal: &KeyGoal) -> KeyRequest {
    match goal {
        KeyGoal::ChangePassphrase => KeyRequest::AnyKey,
        _ => KeyRequest::Typed,
    }
}

/// Bringing a backup up to date needs no key, no confirmation and no journal.
fn changes_nothing(plan: &Plan) -> bool {
    (plan.steps.iter()).all(|step| matches!(step, Step::State(StateStep::BackUpHeader(_))))
}

fn for_journal(
    planner: impl Fn(&Facts, &KeyChange) -> Planned,
) -> impl Fn(&Facts, Option<&Journal>) -> Planned {
    move |facts, journal| {
        let change = journal.and_then(|journal| journal.intent.key_change());
        change.map_or(Ok(Plan::default()), |change| planner(facts, change))
    }
}
