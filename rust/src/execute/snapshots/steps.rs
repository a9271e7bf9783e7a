//! Taking a [`SnapshotStep`].

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};

use super::store::SeriesDirectory;
use crate::execute::changed::begin_changing;
use crate::execute::steps::progress::announce;
use crate::model::snapshots::{Catalog, Gate, Notes, SnapshotName, Subvolume, layout};
use crate::plan::snapshots::SnapshotStep;
use crate::probe::snapshots::PoolTop;
use crate::system::btrfs::subvolumes;

/// Snapshots that are asked for together share one commit, and so one flush of the disks.
pub(in crate::execute) const AT_ONCE: usize = 16;

/// What a person wants of new snapshots.
#[derive(Clone, Debug, Default)]
pub struct Wishes {
    pub is_by_hand: bool,
    pub pin: bool,
    pub note: Option<String>,
}

/// Takes every step that it can, so that one subvolume's fault costs no other its snapshot. Returns
/// the first failure.
pub fn perform_all(
    top: &PoolTop,
    catalog: &Catalog,
    steps: &[SnapshotStep],
    wishes: &Wishes,
) -> Result<()> {
    let mut results = Vec::new();
    let perform =
        |step| perform(top, catalog, step, wishes).with_context(|| format!("could not {step}"));
    for batch in steps.chunks(AT_ONCE) {
        batch.iter().for_each(announce);
        begin_changing();
        if batch
            .iter()
            .all(|step| matches!(step, SnapshotStep::Take(..)))
        {
            results.extend(all_at_once(batch, perform));
        } else {
            results.extend(batch.iter().map(perform));
        }
    }
    let mut failures = results.into_iter().filter_map(Result::err);
    let first = failures.next();
    failures.for_each(|error| warning!("{error:#}"));
    first.map_or(Ok(()), Err)
}

/// Each in a thread of its own. The results are in the order of `batch`.
pub(in crate::execute) fn all_at_once<'a, T: Sync>(
    batch: &'a [T],
    take: impl Fn(&'a T) -> Result<()> + Sync,
) -> Vec<Result<()>> {
    std::thread::scope(|scope| {
        let workers = Vec::from_iter(batch.iter().map(|one| scope.spawn(|| take(one))));
        let ended = workers.into_iter().map(|worker| worker.join());
        Vec::from_iter(ended.map(|it| it.unwrap_or_else(|_| Err(anyhow!("a worker died")))))
    })
}

fn perform(top: &PoolTop, catalog: &Catalog, step: &SnapshotStep, wishes: &Wishes) -> Result<()> {
    match step {
        SnapshotStep::Take(subvolume, name) => take(top, catalog, subvolume, *name, wishes),
        SnapshotStep::SetPins(path, snapshot) => SeriesDirectory::open_or_make(top, path)?
            .set_notes(snapshot.name, Some(&snapshot.notes)),
        SnapshotStep::Delete(path, snapshot) => {
            let series = SeriesDirectory::open_or_make(top, path)?;
            subvolumes::delete(&top.directory, snapshot.id)?;
            series.set_notes(snapshot.name, None)?;
            remove_if_empty(top, path);
            Ok(())
        }
    }
}

/// The gate and the notes come first, so that no snapshot is ever without them.
fn take(
    top: &PoolTop,
    catalog: &Catalog,
    subvolume: &Subvolume,
    name: SnapshotName,
    wishes: &Wishes,
) -> Result<()> {
    let source = match top.filesystem.open_subvolume(subvolume.id) {
        Err(_) if !top.filesystem.has_subvolume(subvolume.id)? => return Ok(()),
        opened => opened?,
    };
    let notes = Notes {
        gate: top.gate_before(subvolume, &source)?,
        pinned_for: BTreeSet::from_iter(wishes.pin.then_some(name)),
        note: wishes.note.clone(),
        is_by_hand: wishes.is_by_hand,
    };
    let series = SeriesDirectory::open_or_make(top, &subvolume.path)?;
    ensure!(
        series.0.metadata_of(name.to_string())?.is_none(),
        "something else has its name"
    );
    let earlier = catalog
        .series_of(&subvolume.path)
        .into_iter()
        .flat_map(|it| &it.snapshots);
    series.set_gate(&Gate::strictest(
        earlier.map(|it| &it.notes.gate).chain([&notes.gate]),
    ))?;
    series.set_notes(name, Some(&notes))?;
    let taken = subvolumes::snapshot(&source, &series.0, name.to_string().as_ref());
    // A snapshot that was made before its commit failed must stay braid's, or it would never go.
    if taken.is_err() && matches!(series.0.metadata_of(name.to_string()), Ok(None)) {
        let _ = series.set_notes(name, None);
    }
    Ok(taken?)
}

fn remove_if_empty(top: &PoolTop, subvolume: &Path) {
    let path = layout::series_directory(subvolume);
    if let Some((parent, name)) = path.parent().zip(path.file_name())
        && let Ok(Some(parent)) = top.directory.descend(parent)
    {
        // It fails, as it should, while there are snapshots, and in the immutable store itself.
        let _ = std::fs::remove_dir(parent.entry(name));
    }
}
