//! The pool's subvolumes, and the snapshots that braid has made of them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::gate::Gate;
use super::name::SnapshotName;

/// One that is not under `.snapshots`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Subvolume {
    pub id: u64,
    /// From the top of the pool, and empty for the top level.
    pub path: PathBuf,
    pub uuid: Uuid,
    pub is_read_only: bool,
    /// The transaction that last changed a file in it.
    pub changed_in: u64,
}

/// What braid keeps about a snapshot, on the pool.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Notes {
    pub gate: Gate,
    /// The pinned moments that need it. A subvolume that was unchanged at one has an earlier snapshot.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub pinned_for: BTreeSet<SnapshotName>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    /// A person has asked for it, as before something risky.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_by_hand: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Snapshot {
    pub id: u64,
    pub name: SnapshotName,
    /// The transaction that made it. Unlike its name, that is in order whatever the clock said.
    pub created_in: u64,
    pub source: Uuid,
    pub notes: Notes,
}

impl Snapshot {
    pub fn is_pinned(&self) -> bool {
        !self.notes.pinned_for.is_empty()
    }

    /// Whether the subvolume is still just as this holds it.
    pub fn is_current(&self, subvolume: &Subvolume) -> bool {
        self.source == subvolume.uuid && subvolume.changed_in <= self.created_in
    }
}

/// The snapshots of whatever subvolume was at one path.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Series {
    pub path: PathBuf,
    /// In the order in which they were made.
    pub snapshots: Vec<Snapshot>,
}

impl Series {
    /// The one that holds the subvolume as it was then.
    pub fn at(&self, moment: Moment) -> Option<&Snapshot> {
        let made = self
            .snapshots
            .partition_point(|it| it.created_in <= moment.until);
        self.snapshots.get(made.checked_sub(1)?)
    }
}

/// One run that made snapshots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment {
    pub name: SnapshotName,
    /// The transaction of its last snapshot.
    pub until: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Catalog {
    /// In the order of their paths, as are the series.
    pub subvolumes: Vec<Subvolume>,
    pub series: Vec<Series>,
}

impl Catalog {
    pub fn series_of(&self, path: &Path) -> Option<&Series> {
        let found = self
            .series
            .binary_search_by(|it| it.path.as_path().cmp(path));
        self.series.get(found.ok()?)
    }

    pub fn subvolume_at(&self, path: &Path) -> Option<&Subvolume> {
        self.subvolumes.iter().find(|it| it.path == path)
    }

    pub fn snapshots(&self) -> impl Iterator<Item = (&Series, &Snapshot)> {
        (self.series.iter()).flat_map(|series| series.snapshots.iter().map(move |it| (series, it)))
    }

    /// Oldest first.
    pub fn moments(&self) -> Vec<Moment> {
        self.moments_of(Path::new(""))
    }

    /// Those at which anything at, above or below this path got a snapshot.
    pub fn moments_of(&self, path: &Path) -> Vec<Moment> {
        let mut runs = BTreeMap::<SnapshotName, (u64, bool)>::new();
        for series in &self.series {
            let concerns = path.starts_with(&series.path) || series.path.starts_with(path);
            for snapshot in &series.snapshots {
                let run = runs.entry(snapshot.name).or_default();
                *run = (run.0.max(snapshot.created_in), run.1 || concerns);
            }
        }
        let runs = runs.into_iter().filter(|(_, (_, concerns))| *concerns);
        let mut moments = Vec::from_iter(runs.map(|(name, (until, _))| Moment { name, until }));
        moments.sort_by_key(|moment| moment.until);
        moments
    }
}
