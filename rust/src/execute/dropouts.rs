//! Recording, in the LUKS tokens and pool.json, that a disk has dropped out of the mounted pool, as
//! soon as that is seen.

use std::fmt::Display;
use std::path::Path;

use anyhow::{Context, Result};

use super::steps::progress::announce;
use super::steps::{disk, recheck, state};
use crate::jobs::scrub::findings;
use crate::model::Facts;
use crate::plan::records::{self, DiskPresence, RecordUpdate};
use crate::plan::{DiskStep, discover};
use crate::probe::{self, Depth};
use crate::state::{membership, unrecorded};

/// Starts no process and wakes no disk unless a member has newly dropped out. The caller holds a
/// lock on the state.
pub fn record_dropouts(facts: &Facts) -> Result<()> {
    unrecorded_in(facts)?.iter().try_for_each(write)
}

/// As [`record_dropouts`], with a probe of its own. A failure is only a warning.
pub(super) fn record_from_mount(mount: &Path) {
    unrecorded_at(mount)
        .and_then(|update| update.iter().try_for_each(write))
        .unwrap_or_else(|error| warning!("{error:#}"));
}

pub(super) fn unrecorded_at(mount: &Path) -> Result<Option<RecordUpdate>> {
    unrecorded_in(&probe::facts(
        mount,
        membership::load().unwrap_or_default(),
        Depth::Quiet,
    )?)
}

/// For a lock, after which nothing can be looked up in the pool. A failure is only a warning.
pub(super) fn update_damage(mount: &Path) {
    probe::facts(mount, membership::load().unwrap_or_default(), Depth::Quiet)
        .and_then(|facts| findings::update_damage(&facts))
        .unwrap_or_else(|error| warning!("{error:#}"));
}

/// The writes that would record the disks that have dropped out or fallen behind. `None` when there are no such
/// disks, or all are recorded already.
fn unrecorded_in(facts: &Facts) -> Result<Option<RecordUpdate>> {
    let only_behind = || {
        records::disks_behind(facts).map(|save| RecordUpdate {
            tokens: Vec::new(),
            files: vec![save],
        })
    };
    let Some(pool) = facts.pool().filter(|_| !facts.is_rescue()) else {
        return Ok(None);
    };
    if pool.gone().next().is_none() {
        return Ok(only_behind());
    }
    let presence = DiskPresence::of(pool);
    if !facts.membership.is_empty()
        && presence.is_noted_in(&facts.membership)
        && !unrecorded::is_marked()
    {
        return Ok(only_behind());
    }
    plan(&facts.mount_point, &presence).map(Some)
}

/// Reads the LUKS headers, and plans the writes that record `presence`. Without pool.json the
/// members are taken from the tokens, and only the tokens are written.
pub(super) fn plan(mount: &Path, presence: &DiskPresence) -> Result<RecordUpdate> {
    let mut facts = probe::facts(
        mount,
        membership::load().unwrap_or_default(),
        Depth::Headers,
    )?;
    if !facts.membership.is_empty() {
        return Ok(records::dropouts(&facts, presence));
    }
    facts.membership = discover::find(&facts, None)?;
    Ok(RecordUpdate {
        files: Vec::new(),
        ..records::dropouts(&facts, presence)
    })
}

/// Writes the tokens, then the state files. A disk that fails does not stop the others: one written
/// token is enough to keep the absent disk out of a later mount with that disk.
pub(super) fn write(update: &RecordUpdate) -> Result<()> {
    let write_token = |step: &DiskStep| {
        recheck::require(step.rules().recheck, &[]).and_then(|()| disk::perform(step, None))
    };
    let recorded = try_each(&update.tokens, write_token);
    let marked = unrecorded::mark(recorded.is_err());
    let saved = try_each(&update.files, |step| state::perform(step, None, None));
    recorded.and(marked).and(saved)
}

/// Goes on after a failure, and returns the first.
fn try_each<S: Display>(steps: &[S], perform: impl Fn(&S) -> Result<()>) -> Result<()> {
    let outcomes: Vec<_> = steps
        .iter()
        .inspect(announce)
        .map(|step| perform(step).with_context(|| format!("could not {step}")))
        .collect();
    outcomes.into_iter().collect()
}
