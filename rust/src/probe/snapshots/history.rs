//! Finding a path as it was at one moment, or is now.
//!
//! btrfs leaves a subvolume out of its parent's snapshot, so a path leads through one snapshot for each
//! subvolume on its way.

use std::ffi::OsString;
use std::fs::Metadata;
use std::path::{Path, PathBuf};

use anyhow::Result;
use uuid::Uuid;

use super::top::PoolTop;
use crate::model::snapshots::{Catalog, Moment, Snapshot, SnapshotName, layout};
use crate::model::text::printable_path;
use crate::model::{Command, Refusal, Remedy, SnapshotRemedy};
use crate::system::btrfs::subvolumes;
use crate::system::directory::Directory;

pub struct History<'a> {
    pub top: &'a PoolTop,
    pub catalog: &'a Catalog,
}

/// A file or directory, in a snapshot or in a subvolume.
pub struct Place {
    pub parent: Directory,
    pub name: OsString,
    pub metadata: Metadata,
    /// From the top of the pool.
    pub path: PathBuf,
    /// The number of the snapshot or subvolume, and the path inside it.
    pub(super) tree: (u64, PathBuf),
    /// The subvolume that it is in, or was in. Inode numbers mean something only within one.
    pub(super) origin: Uuid,
    /// The transaction that made the snapshot.
    pub(super) as_of: u64,
}

impl History<'_> {
    /// `None` where there was nothing, or no snapshot has it.
    pub fn find(&self, path: &Path, moment: Moment) -> Result<Option<Place>> {
        let mut holder: Option<(&Path, &Snapshot)> = None;
        for above in Vec::from_iter(path.ancestors()).into_iter().rev() {
            let Some(snapshot) = self.catalog.series_of(above).and_then(|it| it.at(moment)) else {
                continue;
            };
            // A series goes on past its subvolume's deletion, which a later snapshot of the parent shows.
            let is_gone = match holder {
                Some((outer, of_outer)) if of_outer.created_in > snapshot.created_in => {
                    let found = self.in_snapshot(outer, of_outer, above)?;
                    found.is_none_or(|it| !subvolumes::is_placeholder(&it.metadata))
                }
                _ => false,
            };
            holder = if is_gone {
                holder
            } else {
                Some((above, snapshot))
            };
        }
        let Some((subvolume, snapshot)) = holder else {
            return Ok(None);
        };
        let found = self.in_snapshot(subvolume, snapshot, path)?;
        Ok(found.filter(|it| !subvolumes::is_placeholder(&it.metadata)))
    }

    fn in_snapshot(
        &self,
        subvolume: &Path,
        snapshot: &Snapshot,
        path: &Path,
    ) -> Result<Option<Place>> {
        let inside = path.strip_prefix(subvolume)?;
        let whole = layout::snapshot_path(subvolume, snapshot.name)
            .iter()
            .chain(inside)
            .collect();
        self.place(
            whole,
            (snapshot.id, inside.into()),
            snapshot.source,
            snapshot.created_in,
        )
    }

    /// The snapshot that a place is in. It is older than the moment if its subvolume had not changed.
    pub fn snapshot_of(&self, place: &Place) -> Option<SnapshotName> {
        let mut all = self.catalog.snapshots();
        Some(all.find(|(_, it)| it.id == place.tree.0)?.1.name)
    }

    /// Why a path has no version.
    pub fn never_seen(&self, path: &Path) -> Refusal {
        if self.catalog.series.is_empty() {
            return Refusal::new("the pool has no snapshots", SnapshotRemedy::TurnOn);
        }
        let holder = path
            .ancestors()
            .find_map(|it| self.catalog.subvolume_at(it));
        let why = match holder.filter(|it| self.catalog.series_of(&it.path).is_none()) {
            Some(it) => format!(
                ": {} has none, being new, read-only or excluded",
                printable_path(&self.top.whole(&it.path))
            ),
            None => String::new(),
        };
        let parent = self.top.whole(path.parent().unwrap_or(path));
        Refusal::new(
            format!(
                "no snapshot has {}{why}",
                printable_path(&self.top.whole(path))
            ),
            Remedy::Run(
                Command::Versions(parent),
                "lists the versions of its directory, in which you can look for its name",
            ),
        )
    }

    /// What is there now. A symbolic link on the way counts as nothing.
    pub fn now(&self, path: &Path) -> Result<Option<Place>> {
        let mut above = path.ancestors();
        let Some(subvolume) = above.find_map(|it| self.catalog.subvolume_at(it)) else {
            return Ok(None);
        };
        let inside = path.strip_prefix(&subvolume.path)?.into();
        self.place(
            path.into(),
            (subvolume.id, inside),
            subvolume.uuid,
            u64::MAX,
        )
    }

    fn place(
        &self,
        path: PathBuf,
        tree: (u64, PathBuf),
        origin: Uuid,
        as_of: u64,
    ) -> Result<Option<Place>> {
        let found = self.top.directory.find(&path)?;
        Ok(found.map(|(parent, name, metadata)| Place {
            parent,
            name,
            metadata,
            path,
            tree,
            origin,
            as_of,
        }))
    }
}
