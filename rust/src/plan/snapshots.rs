//! Which snapshots to take, pin and delete.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::{Path, PathBuf};

use jiff::{SignedDuration, Timestamp};

use super::step::Risk;
use crate::model::snapshots::retention::{self, Counts};
use crate::model::snapshots::{Catalog, Moment, Series, Snapshot, SnapshotName, Subvolume, layout};
use crate::model::text::{count, list, printable_path};
use crate::model::{Command, CommandLine, Refusal, Remedy};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SnapshotStep {
    Take(Subvolume, SnapshotName),
    /// Gives a snapshot of the subvolume at this path the pins that it has here.
    SetPins(PathBuf, Snapshot),
    Delete(PathBuf, Snapshot),
}

impl SnapshotStep {
    pub fn risk(&self) -> Risk {
        match self {
            Self::Take(..) | Self::SetPins(..) => Risk::Safe,
            Self::Delete(..) => Risk::Destructive,
        }
    }

    /// braid does each by a system call on a directory that it holds open, so that no link can be
    /// slipped into a path. These commands do the same.
    pub fn command(&self, mount: &Path) -> Option<CommandLine> {
        let place = |path, name| mount.join(layout::snapshot_path(path, name));
        match self {
            Self::Take(subvolume, name) => Some(
                CommandLine::new("btrfs subvolume snapshot -r")
                    .args([mount.join(&subvolume.path), place(&subvolume.path, *name)]),
            ),
            Self::SetPins(..) => None,
            Self::Delete(path, snapshot) => {
                Some(CommandLine::new("btrfs subvolume delete").arg(place(path, snapshot.name)))
            }
        }
    }
}

impl fmt::Display for SnapshotStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Take(subvolume, _) => write!(f, "take a snapshot of {}", title(&subvolume.path)),
            Self::SetPins(path, snapshot) => {
                let verb = if snapshot.is_pinned() { "pin" } else { "unpin" };
                write!(
                    f,
                    "{verb} the snapshot {} of {}",
                    snapshot.name,
                    title(path)
                )
            }
            Self::Delete(path, snapshot) => {
                write!(
                    f,
                    "delete the snapshot {} of {}",
                    snapshot.name,
                    title(path)
                )
            }
        }
    }
}

/// How a sentence names the subvolume at this path.
pub fn title(path: &Path) -> String {
    Some(printable_path(path))
        .filter(|it| !it.is_empty())
        .unwrap_or_else(|| "the top level".into())
}

pub fn is_excluded(subvolume: &Path, excluded: &[PathBuf]) -> bool {
    excluded
        .iter()
        .any(|path| match path.as_os_str().is_empty() {
            true => subvolume == path,
            false => subvolume.starts_with(path),
        })
}

/// A read-only subvolume is somebody's snapshot already, and cannot lose a file.
pub fn is_covered(subvolume: &Subvolume, excluded: &[PathBuf]) -> bool {
    !subvolume.is_read_only && !is_excluded(&subvolume.path, excluded)
}

/// With `unchanged_too` every subvolume gets one, so that the moment stands by itself.
pub fn take(
    catalog: &Catalog,
    excluded: &[PathBuf],
    now: Timestamp,
    unchanged_too: bool,
) -> Vec<SnapshotStep> {
    let taken = BTreeSet::from_iter(catalog.snapshots().map(|(_, snapshot)| snapshot.name));
    let later = |name: &SnapshotName| {
        name.0
            .checked_add(SignedDuration::from_secs(1))
            .ok()
            .map(SnapshotName)
    };
    let mut names = std::iter::successors(Some(SnapshotName(now)), later);
    let name = names
        .find(|name| !taken.contains(name))
        .unwrap_or(SnapshotName(now));
    let has_changed = |subvolume: &Subvolume| {
        let newest = catalog
            .series_of(&subvolume.path)
            .and_then(|it| it.snapshots.last());
        newest.is_none_or(|newest| !newest.is_current(subvolume))
    };
    let wanted = (catalog.subvolumes.iter())
        .filter(|it| is_covered(it, excluded) && (unchanged_too || has_changed(it)));
    wanted
        .map(|it| SnapshotStep::Take(it.clone(), name))
        .collect()
}

pub fn prune(catalog: &Catalog, keep: Counts) -> Vec<SnapshotStep> {
    let of_series = |series: &Series| {
        let expired = retention::expired(&series.snapshots, keep).into_iter();
        Vec::from_iter(expired.map(|it| SnapshotStep::Delete(series.path.clone(), it.clone())))
    };
    catalog.series.iter().flat_map(of_series).collect()
}

fn moment(catalog: &Catalog, name: SnapshotName) -> Result<Moment, Refusal> {
    let found = catalog.moments().into_iter().find(|it| it.name == name);
    found.ok_or_else(|| {
        Refusal::new(
            format!("there is no snapshot {name}"),
            Remedy::Run(Command::SnapshotList, "shows them"),
        )
    })
}

/// Keeps every subvolume as it was at that moment, in whichever snapshot that is.
pub fn pin(catalog: &Catalog, name: SnapshotName) -> Result<Vec<SnapshotStep>, Refusal> {
    let moment = moment(catalog, name)?;
    let pin = |series: &Series| {
        let mut snapshot = series.at(moment)?.clone();
        let is_new = snapshot.notes.pinned_for.insert(name);
        is_new.then(|| SnapshotStep::SetPins(series.path.clone(), snapshot))
    };
    Ok(catalog.series.iter().filter_map(pin).collect())
}

pub fn unpin(catalog: &Catalog, name: SnapshotName) -> Result<Vec<SnapshotStep>, Refusal> {
    let unpin = |(series, snapshot): (&Series, &Snapshot)| {
        let mut snapshot = snapshot.clone();
        let was_pinned = snapshot.notes.pinned_for.remove(&name);
        was_pinned.then(|| SnapshotStep::SetPins(series.path.clone(), snapshot))
    };
    let steps = Vec::from_iter(catalog.snapshots().filter_map(unpin));
    if steps.is_empty() {
        moment(catalog, name)?;
    }
    Ok(steps)
}

pub enum Deletion {
    Named(Vec<SnapshotName>),
    /// But not the newest of a subvolume that is still there: it may hold all that is known of it.
    Before(Timestamp),
    All,
}

/// A pinned snapshot is a reason to refuse if it is named, and is otherwise left out.
pub fn delete(
    catalog: &Catalog,
    which: &Deletion,
    only: Option<&Path>,
) -> Result<Vec<SnapshotStep>, Refusal> {
    if let Some(path) = only.filter(|path| catalog.series_of(path).is_none()) {
        let problem = format!("{} is no subvolume that has snapshots", title(path));
        return Err(Refusal::new(
            problem,
            Remedy::Run(Command::SnapshotList, "shows them"),
        ));
    }
    if let Deletion::Named(names) = which {
        names
            .iter()
            .try_for_each(|name| moment(catalog, *name).map(drop))?;
    }
    let mut steps = Vec::new();
    for (series, snapshot) in catalog.snapshots() {
        let is_chosen = only.is_none_or(|path| series.path == path)
            && match which {
                Deletion::Named(names) => names.contains(&snapshot.name),
                Deletion::Before(time) => {
                    let is_needed = series.snapshots.last() == Some(snapshot)
                        && catalog.subvolume_at(&series.path).is_some();
                    snapshot.name.0 < *time && !is_needed
                }
                Deletion::All => true,
            };
        match (is_chosen, snapshot.notes.pinned_for.first(), which) {
            (true, None, _) => {
                steps.push(SnapshotStep::Delete(series.path.clone(), snapshot.clone()))
            }
            (true, Some(pin), Deletion::Named(_)) => {
                return Err(Refusal::new(
                    format!(
                        "{} of {} is pinned, as part of {pin}",
                        snapshot.name,
                        title(&series.path)
                    ),
                    Remedy::Run(Command::SnapshotUnpin(*pin), "releases it"),
                ));
            }
            _ => {}
        }
    }
    Ok(steps)
}

/// What a person is asked before these steps.
pub fn deletion_summary(steps: &[SnapshotStep]) -> Vec<String> {
    let mut by_subvolume = BTreeMap::<&Path, Vec<SnapshotName>>::new();
    for step in steps {
        if let SnapshotStep::Delete(path, snapshot) = step {
            by_subvolume.entry(path).or_default().push(snapshot.name);
        }
    }
    let line = |(path, names): (&Path, Vec<SnapshotName>)| match names[..] {
        [first, .., last] => format!(
            "  {}: {}, from {first} to {last}",
            title(path),
            count(names.len(), "snapshot")
        ),
        _ => format!("  {}: {}", title(path), list(names)),
    };
    let heading = "These snapshots are DELETED, with the files that only they hold:".to_owned();
    std::iter::once(heading)
        .chain(by_subvolume.into_iter().map(line))
        .collect()
}
