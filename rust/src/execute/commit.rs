//! Taking an operation's steps under its journal.

use anyhow::Result;

use super::changed::begin_changing;
use super::dropouts;
use super::executor::Executor;
use super::steps::progress::stop_if_asked;
use crate::model::log::{Event, Kind, Outcome};
use crate::model::{Facts, Journal};
use crate::plan::Planned;
use crate::state::{journal, log, store};
use crate::system::process::signals;
use crate::system::systemd::logind;
use crate::{alert, jobs};

impl Executor<'_> {
    /// Inhibits sleep, writes the journal and takes the steps. The journal is removed only once a
    /// fresh plan is empty.
    pub(super) fn commit(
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
        let changes_disks =
            (self.journal.as_ref()).is_none_or(|it| it.intent.key_change().is_none());
        self.awake = match logind::inhibit_sleep(&why) {
            // A sleep only pauses a change of keys, and `enroll` has always worked without logind.
            Err(_) if !changes_disks => None,
            inhibited => Some(inhibited?),
        };
        let how = match (journal::is_pending(), &self.start_notice) {
            (true, _) => ", taken up by `braid recover`",
            (false, Some(_)) => ", begun by braid itself",
            (false, None) => "",
        };
        if let Some(journal) = &mut self.journal {
            journal.failure = None;
            journal::save(journal)?;
        }
        self.is_committed = true;
        log::record(Event::new(Kind::Change, Outcome::Started, why + how));
        if let Some(news) = self.start_notice.take() {
            alert::mail::after_operation(self.config, news);
        }
        if changes_disks {
            jobs::backups::pause_all(self.config);
        }
        let outcome = self.run_until_done(facts, planner);
        if outcome.is_err() && self.may_call_off {
            self.call_off();
        }
        if outcome.is_err() && self.released.is_some() {
            note!("The pool stays unmounted until the operation is finished or given up.");
        }
        // A journal that stays on disk counts as a change.
        if journal::is_pending() {
            begin_changing();
        }
        outcome.inspect_err(|_| dropouts::record_from_mount(self.mount()))?;

        note!("- note that the operation is over");
        if self.journal.is_none() {
            note!(
                "The unreadable journal is kept as {}.",
                store::keep_aside(&journal::path(), "corrupt")?.display()
            );
        }
        journal::clear()?;
        if changes_disks {
            alert::watch_new_disks(self.config);
        }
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
