//! The commands by which a person takes, pins and deletes snapshots.

use anyhow::Result;

use super::steps::{Wishes, perform_all};
use super::store;
use crate::config::Config;
use crate::execute::dialog::{Dialog, Outcome, list_step};
use crate::model::snapshots::{Catalog, SnapshotName, SnapshotRecord};
use crate::plan::snapshots::{self as plan, SnapshotStep};
use crate::probe::snapshots::PoolTop;
use crate::state::snapshots;
use crate::system::host;
use crate::system::process::signals;

/// Returns the name that the new snapshots have, if there are any.
pub fn create(
    config: &Config,
    dialog: &dyn Dialog,
    wishes: &Wishes,
) -> Result<(Outcome, Option<SnapshotName>)> {
    let top = PoolTop::open(&config.mount_point)?;
    top.require_writable()?;
    store::require_no_other(&top)?;
    if dialog.is_dry_run() {
        top.filesystem.sync()?;
        return Ok((
            preview(&top, &to_take(config, &top.catalog()?, wishes)),
            None,
        ));
    }
    let _lock = snapshots::lock()?;
    let (name, taken) = take_changed(&top, config, wishes);
    note_in_record(&top, |record| {
        if taken.is_ok() {
            (record.last_run_at, record.failure) = (Some(host::now()), None);
        }
    });
    taken.map(|()| (name.map_or(Outcome::AlreadySo, |_| Outcome::Done), name))
}

/// A pin or a note is about the whole pool as it is now.
fn to_take(config: &Config, catalog: &Catalog, wishes: &Wishes) -> Vec<SnapshotStep> {
    let excluded = config.snapshots.excluded(&config.mount_point);
    plan::take(
        catalog,
        &excluded,
        host::now(),
        wishes.pin || wishes.note.is_some(),
    )
}

/// The caller holds the lock. There is a name if any snapshot was to be taken.
pub(super) fn take_changed(
    top: &PoolTop,
    config: &Config,
    wishes: &Wishes,
) -> (Option<SnapshotName>, Result<()>) {
    let mut name = None;
    let mut take = || {
        signals::defer()?;
        store::prepare(top)?;
        if config.snapshots.enable {
            store::link_versions(top, config)?;
        }
        top.filesystem.sync()?;
        let catalog = top.catalog()?;
        let steps = to_take(config, &catalog, wishes);
        if let Some(SnapshotStep::Take(_, chosen)) = steps.first() {
            name = Some(*chosen);
        }
        perform_all(top, &catalog, &steps, wishes)
    };
    let taken = take();
    (name, taken)
}

/// Pins, unpins or deletes. It asks before it deletes.
pub fn change(
    config: &Config,
    dialog: &dyn Dialog,
    planner: impl Fn(&PoolTop, &Catalog) -> Result<Vec<SnapshotStep>>,
) -> Result<Outcome> {
    let top = PoolTop::open(&config.mount_point)?;
    top.require_writable()?;
    let agreed = planner(&top, &top.catalog()?)?;
    if dialog.is_dry_run() {
        return Ok(preview(&top, &agreed));
    }
    if agreed.is_empty() {
        return Ok(Outcome::AlreadySo);
    }
    let deletes = agreed
        .iter()
        .any(|step| matches!(step, SnapshotStep::Delete(..)));
    if deletes {
        dialog.confirm(&plan::deletion_summary(&agreed))?;
    }
    // The question held no lock, so that it kept no scheduled run waiting.
    let _lock = snapshots::lock()?;
    let catalog = top.catalog()?;
    let mut steps = planner(&top, &catalog)?;
    steps.retain(|step| !deletes || agreed.contains(step));
    signals::defer()?;
    let done = perform_all(&top, &catalog, &steps, &Wishes::default()).and(top.filesystem.sync());
    note_in_record(&top, |_| {});
    done.map(|()| Outcome::Done)
}

fn preview(top: &PoolTop, steps: &[SnapshotStep]) -> Outcome {
    for step in steps {
        list_step(step.risk(), step, step.command(&top.mount));
    }
    if steps.is_empty() {
        out!("There is nothing to do.");
    }
    Outcome::Previewed
}

/// Brings the record up to date with the pool. A full system disk must not stop snapshots.
pub(super) fn note_in_record(top: &PoolTop, edit: impl FnOnce(&mut SnapshotRecord)) {
    let mut record = snapshots::record(|| Ok(top.pool.fsid)).unwrap_or_default();
    if let Ok(catalog) = top.catalog() {
        record.count_in(&catalog);
    }
    record.fsid = Some(top.pool.fsid);
    edit(&mut record);
    snapshots::save_record(&record).unwrap_or_else(|error| warning!("{error:#}"));
}
