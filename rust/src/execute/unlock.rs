//! Unlocking the pool.

use anyhow::Result;

use super::dialog::Outcome;
use super::executor::Executor;
use crate::model::{Facts, Journal};
use crate::plan::{self, Access};
use crate::state::journal;
use crate::state::store::Unusable;

impl Executor<'_> {
    pub fn unlock(&mut self, access: &Access) -> Result<Outcome> {
        // A plain unlock refuses while an operation is unfinished. `--read-only` is allowed, and so
        // are `--keep` and `--readmit`, because `recover` has no way to choose the disks. A
        // change of keys is in nobody's way: at every instant one key opens all disks.
        let loaded = journal::load();
        let changes_keys = matches!(&loaded, Ok(Some(it)) if it.intent.key_change().is_some());
        let pending = match loaded {
            _ if changes_keys => None,
            _ if !access.read_only && access.keep.is_none() && access.readmit.is_none() => {
                journal::require_none().map(|()| None)?
            }
            Err(newer @ Unusable::Newer(_)) if !access.read_only => return Err(newer.into()),
            loaded => loaded.unwrap_or_default(),
        };
        let access = &Access {
            is_journal_unreadable: pending.is_none() && !changes_keys && journal::is_pending(),
            ..access.clone()
        };
        self.journal = pending.clone().filter(|_| !access.read_only);
        let planner = |facts: &Facts, latest: Option<&Journal>| {
            plan::unlock(facts, access, latest.or(pending.as_ref()))
        };
        let facts = self.facts()?;
        if self.dialog.is_dry_run() {
            return Ok(self.preview(&[], &planner(&facts, None)?));
        }
        let outcome = if facts.pool().is_some() {
            Outcome::AlreadySo
        } else {
            Outcome::Done
        };
        self.run_until_done(facts, planner)?;
        if !access.read_only && journal::is_pending() {
            warning!("an operation is unfinished: `braid recover` goes on with it");
        }
        Ok(outcome)
    }
}
