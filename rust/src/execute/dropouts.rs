//! Putting on record that the pool goes on without a disk, as soon as that is seen.

use std::path::Path;

use anyhow::{Context, Result};

use super::steps;
use crate::model::{Facts, Membership};
use crate::plan::records::{self, Attendance};
use crate::plan::{Step, discover};
use crate::probe::{self, Depth};
use crate::state::{membership, unrecorded};

/// Starts no process and wakes no disk unless a member has newly dropped out. The caller holds a lock on the state.
pub fn record_dropouts(facts: &Facts) -> Result<()> {
    let Some(pool) = facts.pool().filter(|pool| pool.gone().next().is_some() && !facts.is_rescue()) else {
        return Ok(());
    };
    let attendance = Attendance::of(pool);
    if !facts.membership.is_empty() && attendance.is_noted_in(&facts.membership) && !unrecorded::is_marked() {
        return Ok(());
    }
    record(&facts.mount_point, &attendance)
}

/// For work that must go on even if this fails.
pub(super) fn record_from_mount(mount: &Path) {
    let facts = probe::facts(mount, membership::load().unwrap_or_default(), Depth::Quiet);
    facts.and_then(|facts| record_dropouts(&facts)).unwrap_or_else(|error| warning!("{error:#}"));
}

/// Tries every disk: one record is enough to keep the absent disk from being mounted with it.
pub(super) fn record(mount: &Path, attendance: &Attendance) -> Result<()> {
    let known: Membership = membership::load().unwrap_or_default();
    let has_state = !known.is_empty();
    let mut facts = probe::facts(mount, known, Depth::Headers)?;
    if !has_state {
        facts.membership = discover::assemble(&facts, &[])?;
    }
    let (tokens, files): (Vec<_>, Vec<_>) =
        records::dropouts(&facts, attendance).into_iter().partition(|step| matches!(step, Step::Record { .. }));
    let recorded = try_each(&tokens, mount);
    let marked = unrecorded::mark(recorded.is_err());
    let saved = if has_state { try_each(&files, mount) } else { Ok(()) };
    recorded.and(marked).and(saved)
}

/// Goes on after a failure, and returns the first.
fn try_each(owed: &[Step], mount: &Path) -> Result<()> {
    let outcomes: Vec<_> = (owed.iter().inspect(|step| steps::announce(step)))
        .map(|step| steps::perform_alone(step, mount).with_context(|| format!("could not {step}")))
        .collect();
    outcomes.into_iter().collect()
}
