//! Carries plans out: look, plan, take the first step, and look again, until nothing is owed.

mod change;
mod dropouts;
mod enroll;
mod keys;
mod lifecycle;
mod lock;
mod long;
mod rejoin;
mod steps;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, bail};

pub use dropouts::record_dropouts;
pub use enroll::key_file_in;
pub use lock::{Locking, lock, plan_lock, seal_mount_point};

use crate::config::Config;
use crate::model::{Facts, Journal, Key, Progress, Refusal};
use crate::plan::{self, Access, Plan, Planned, Step};
use crate::probe::{self, Depth};
use crate::state::{journal, membership};
use crate::system::{host, signals};

/// The person who gave the command, or whatever stands in for them.
pub trait Dialog {
    fn is_dry_run(&self) -> bool;
    fn preview(&self, summary: &[String], plan: &Plan, mount: &Path);
    /// Fails unless they agree.
    fn confirm(&self, summary: &[String]) -> Result<()>;
    fn key(&self, need: Need) -> Result<Key>;
    /// Shows one long step for as long as the result lives.
    fn meter(&self) -> Box<dyn FnMut(&Progress)>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    AnyKey,
    Passphrase,
    NewPassphrase,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Done,
    AlreadySo,
    Previewed,
}

static CHANGED: AtomicBool = AtomicBool::new(false);

/// Whether this process has begun to change a disk, a mount or a state file.
pub fn has_changed_anything() -> bool {
    CHANGED.load(Ordering::Relaxed)
}

fn begin_changing() {
    CHANGED.store(true, Ordering::Relaxed);
}

/// One command's work on the pool. The caller holds the pool lock.
pub struct Executor<'a> {
    config: &'a Config,
    dialog: &'a dyn Dialog,
    online: lifecycle::Online,
    journal: Option<Journal>,
    key: Option<Key>,
    /// Sleep is inhibited, and nobody may be there any more to answer a question.
    is_committed: bool,
    opened: Vec<String>,
    told: BTreeSet<String>,
}

/// Runs `work`. However that ends, either the pool is mounted and online, or what was opened is closed again.
pub fn run<T>(config: &Config, dialog: &dyn Dialog, work: impl FnOnce(&mut Executor<'_>) -> Result<T>) -> Result<T> {
    host::forbid_core_dumps()?;
    let mut executor = Executor {
        config,
        dialog,
        online: lifecycle::Online::snapshot(config),
        journal: None,
        key: None,
        is_committed: false,
        opened: Vec::new(),
        told: BTreeSet::new(),
    };
    let outcome = work(&mut executor);
    if !dialog.is_dry_run() && !executor.online.follow_mount(config) {
        for mapper in executor.opened.iter().filter(|name| crate::model::Mapper::path_of(name).exists()) {
            steps::close(mapper).unwrap_or_else(|error| warning!("{error:#}. `braid lock` tries again."));
        }
    }
    outcome
}

impl Executor<'_> {
    pub fn unlock(&mut self, access: &Access) -> Result<Outcome> {
        // `recover` cannot choose between disks, so a choice has to be possible while an operation is unfinished.
        let pending = match journal::load() {
            _ if !access.read_only && access.keep.is_none() => journal::require_none().map(|()| None)?,
            Err(newer) if !access.read_only && !newer.is::<Refusal>() => return Err(newer),
            loaded => loaded.unwrap_or_default(),
        };
        self.journal = pending.clone().filter(|_| !access.read_only);
        let planner =
            |facts: &Facts, latest: Option<&Journal>| plan::unlock(facts, access, latest.or(pending.as_ref()));
        let facts = self.facts()?;
        if self.dialog.is_dry_run() {
            return Ok(self.preview(&[], &planner(&facts, None)?));
        }
        let outcome = if facts.pool().is_some() { Outcome::AlreadySo } else { Outcome::Done };
        self.pursue(facts, planner)?;
        if !access.read_only && journal::is_pending() {
            warning!("an operation is unfinished: `braid recover` goes on with it");
        }
        Ok(outcome)
    }

    fn mount(&self) -> &Path {
        &self.config.mount_point
    }

    fn facts(&self) -> Result<Facts> {
        let mut facts = probe::facts(self.mount(), membership::load()?, Depth::Headers)?;
        if let Some(journal) = &self.journal {
            probe::deepen(&mut facts, &journal.intent)?;
        }
        Ok(facts)
    }

    fn preview(&mut self, summary: &[String], plan: &Plan) -> Outcome {
        self.dialog.preview(summary, plan, self.mount());
        self.warn(&plan.warnings);
        Outcome::Previewed
    }

    fn warn(&mut self, warnings: &[String]) {
        warnings.iter().filter(|text| self.told.insert(text.to_string())).for_each(|text| warning!("{text}"));
    }

    fn confirm(&self, summary: &[String]) -> Result<()> {
        signals::while_asking(|| self.dialog.confirm(summary))
    }

    /// Returns only when a plan made from fresh facts is empty, so success is what the kernel shows.
    fn pursue(&mut self, mut facts: Facts, planner: impl Fn(&Facts, Option<&Journal>) -> Planned) -> Result<()> {
        let (mut attempts, mut given_up) = (BTreeMap::<String, u8>::new(), BTreeSet::new());
        let (mut agreed, mut is_chosen) = (None, false);
        loop {
            let mut plan = planner(&facts, self.journal.as_ref())?;
            // Opening the disks can show that more is at stake than was agreed to.
            if let Some(sacrifice) = plan.sacrifice.take().filter(|new| !is_chosen && agreed.as_ref() != Some(new)) {
                self.confirm(std::slice::from_ref(&sacrifice))?;
                agreed = Some(sacrifice);
            }
            self.warn(&plan.warnings);
            plan.steps.retain(|step| !given_up.contains(&step.to_string()));
            if plan.steps.is_empty() {
                return Ok(());
            }
            if self.key.is_none() && plan.next_steps().iter().any(Step::needs_key) {
                self.ask_for_key(Need::AnyKey)?;
            }
            is_chosen |=
                plan.next_steps().iter().any(|step| matches!(step, Step::Record { .. } | Step::SaveMembers(_)));
            signals::defer()?;
            for step in plan.next_steps() {
                long::stop_if_asked()?;
                let count = attempts.entry(step.to_string()).or_default();
                *count += 1;
                if *count > step.attempts() {
                    bail!("the step \"{step}\" was cancelled, or ended without its result");
                }
                match self.perform(step, &facts).with_context(|| format!("could not {step}")) {
                    // A full system disk must not keep the data from its owner.
                    Err(error) if step.is_bookkeeping() && !self.is_committed => {
                        warning!("{error:#}");
                        given_up.insert(step.to_string());
                    }
                    outcome => outcome?,
                }
            }
            facts = self.facts()?;
        }
    }
}
