//! What one command knows and holds while it works on the pool.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::Result;

use super::dialog::{Dialog, Outcome};
use super::keyring::Keyring;
use super::lifecycle;
use super::steps::mapper;
use crate::config::Config;
use crate::model::{Facts, Journal, Key, Mapper};
use crate::plan::Plan;
use crate::plan::messages::News;
use crate::probe::{self, Depth};
use crate::state::{journal, membership};
use crate::system::host;
use crate::system::process::signals;
use crate::system::systemd::logind::Inhibitor;

/// One command's work on the pool. The caller holds the pool lock.
pub struct Executor<'a> {
    pub(super) config: &'a Config,
    pub(super) dialog: &'a dyn Dialog,
    pub(super) online: lifecycle::Online,
    pub(super) journal: Option<Journal>,
    /// The key that was given.
    pub(super) key: Option<Key>,
    pub(super) keyring: Keyring,
    /// Set once the journalled part of the command has begun. Sleep is then inhibited and no key is
    /// asked for, since the person may have left.
    pub(super) is_committed: bool,
    /// Held from then until the command ends, when its outcome is in the outbox.
    pub(super) awake: Option<Inhibitor>,
    /// Set by a step whose failure calls the operation off, until a step that is not safe begins.
    pub(super) may_call_off: bool,
    /// What the owner is told once the journal is written, where nobody has asked for the operation.
    pub(super) start_notice: Option<News>,
    /// The units that a rejoin has stopped to unmount the pool, until it is mounted again.
    pub(super) released: Option<Vec<String>>,
    /// The mappers that this command has opened.
    pub(super) opened: Vec<String>,
    /// Each fresh plan repeats its warnings, and they are shown once.
    warned_of: BTreeSet<String>,
}

/// Runs `work`. However that ends, either the pool is mounted and online, or what was opened is
/// closed again.
pub fn run<T>(
    config: &Config,
    dialog: &dyn Dialog,
    work: impl FnOnce(&mut Executor<'_>) -> Result<T>,
) -> Result<T> {
    host::forbid_core_dumps()?;
    let mut executor = Executor {
        config,
        dialog,
        online: lifecycle::Online::snapshot(config),
        journal: None,
        key: None,
        keyring: Keyring::default(),
        is_committed: false,
        awake: None,
        may_call_off: false,
        start_notice: None,
        released: None,
        opened: Vec::new(),
        warned_of: BTreeSet::new(),
    };
    let outcome = work(&mut executor);
    if !dialog.is_dry_run() && !executor.online.follow_mount(config) {
        for name in executor
            .opened
            .iter()
            .filter(|name| Mapper::path_of(name).exists())
        {
            mapper::close(name)
                .unwrap_or_else(|error| warning!("{error:#}. `braid lock` tries again."));
        }
    }
    // A rescue writes nothing, not even a hint.
    if super::changed::has_changed_anything() && lifecycle::is_writable(config) {
        super::ports::remember();
    }
    outcome
}

impl Executor<'_> {
    pub(super) fn mount(&self) -> &Path {
        &self.config.mount_point
    }

    pub(super) fn facts(&self) -> Result<Facts> {
        self.with_details(probe::facts(
            self.mount(),
            membership::load()?,
            Depth::Headers,
        )?)
    }

    /// Adds what the journalled intent needs to know.
    pub(super) fn with_details(&self, mut facts: Facts) -> Result<Facts> {
        if let Some(journal) = &self.journal {
            probe::add_details_for(&mut facts, &journal.intent)?;
            facts.keys = self
                .keyring
                .try_all(self.key.as_ref(), &facts, &journal.intent)?;
        }
        Ok(facts)
    }

    /// Saves the journal, if there is one and this changes it.
    pub(super) fn note_in_journal(&mut self, change: impl FnOnce(&mut Journal)) -> Result<()> {
        let Some(noted) = &mut self.journal else {
            return Ok(());
        };
        let before = noted.clone();
        change(noted);
        if *noted == before {
            Ok(())
        } else {
            journal::save(noted)
        }
    }

    pub(super) fn preview(&mut self, summary: &[String], plan: &Plan) -> Outcome {
        self.dialog.preview(summary, plan, self.mount());
        self.warn(&plan.warnings);
        Outcome::Previewed
    }

    pub(super) fn warn(&mut self, warnings: &[String]) {
        warnings
            .iter()
            .filter(|text| self.warned_of.insert(text.to_string()))
            .for_each(|text| warning!("{text}"));
    }

    pub(super) fn confirm(&self, summary: &[String]) -> Result<()> {
        signals::while_asking(|| self.dialog.confirm(summary))
    }
}
