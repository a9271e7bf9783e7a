//! Unlocking the pool, for a person or unattended.

use anyhow::{Result, ensure};

use super::dialog::Outcome;
use super::executor::Executor;
use crate::config::Config;
use crate::model::text::list;
use crate::model::{Facts, Journal};
use crate::plan::{self, Access, UnattendedUnlock};
use crate::probe::{self, Depth};
use crate::state::store::Unusable;
use crate::state::{journal, membership};
use crate::system::host::wait_until;

impl Executor<'_> {
    pub fn unlock(&mut self, access: &Access) -> Result<Outcome> {
        // A plain unlock refuses while an operation is unfinished. `--read-only` is allowed, and so
        // are `--keep` and `--readmit`, because `recover` has no way to choose the disks.
        let pending = match journal::load() {
            _ if !access.read_only && access.keep.is_none() && access.readmit.is_none() => {
                journal::require_none().map(|()| None)?
            }
            Err(newer @ Unusable::Newer(_)) if !access.read_only => return Err(newer.into()),
            loaded => loaded.unwrap_or_default(),
        };
        let access = &Access {
            is_journal_unreadable: pending.is_none() && journal::is_pending(),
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

/// Waits for the key device, and then for the member disks. A disk that does not appear is no error
/// here: the unlock decides whether it may mount without it.
pub fn wait_for_key_and_disks(config: &Config) -> Result<UnattendedUnlock> {
    let unlock = UnattendedUnlock::of(&config.auto_unlock)?;
    ensure!(
        wait_until(unlock.key_patience, || Ok(unlock.key_device.exists()))?,
        "the key device {} is absent. Plug it in, then `systemctl start braid-auto-unlock`",
        unlock.key_device.display()
    );
    let awaited_disks = || {
        let facts = probe::facts(&config.mount_point, membership::load()?, Depth::Quiet)?;
        anyhow::Ok(UnattendedUnlock::awaited_disks(&facts))
    };
    let late = awaited_disks()?;
    if !late.is_empty() {
        note!(
            "Waiting for {}, for up to {} seconds.",
            list(late),
            unlock.disk_patience.as_secs()
        );
        wait_until(unlock.disk_patience, || Ok(awaited_disks()?.is_empty()))?;
    }
    Ok(unlock)
}
