//! Listing the subvolumes, and braid's snapshots of them.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::top::PoolTop;
use crate::model::snapshots::{Catalog, Series, Snapshot, SnapshotName, Subvolume, layout};
use crate::state::store;
use crate::system::btrfs::subvolumes::{self, TOP_DIRECTORY, TOP_LEVEL};
use crate::system::directory::Directory;

impl PoolTop {
    /// `None` unless `.snapshots` is there, and braid's.
    pub fn store(&self) -> Result<Option<Directory>> {
        let Some(store) = self.directory.descend(Path::new(layout::STORE))? else {
            return Ok(None);
        };
        let is_ours = subvolumes::is_subvolume(&store.0.metadata()?)
            && store.attribute(layout::MARK)?.is_some();
        Ok(is_ours.then_some(store))
    }

    /// What has not been synced does not show.
    pub fn catalog(&self) -> Result<Catalog> {
        let all = self.filesystem.subvolumes()?;
        let by_id = BTreeMap::from_iter(all.iter().map(|it| (it.id, it)));
        let has_store = self.store()?.is_some();
        let is_store = |it: &&subvolumes::Subvolume| {
            let place = it.place.as_ref().filter(|_| has_store);
            place.is_some_and(|it| {
                (it.parent, it.directory) == (TOP_LEVEL, TOP_DIRECTORY) && it.name == layout::STORE
            })
        };
        let store = all.iter().find(is_store).map(|store| store.id);

        let (mut catalog, mut in_store) = (Catalog::default(), BTreeMap::<u64, Vec<_>>::new());
        for subvolume in &all {
            match &subvolume.place {
                Some(place) if Some(place.parent) == store => {
                    in_store.entry(place.directory).or_default().push(subvolume)
                }
                _ => catalog
                    .subvolumes
                    .extend(
                        self.path_of(subvolume, &by_id, store)?
                            .map(|path| Subvolume {
                                id: subvolume.id,
                                path,
                                uuid: subvolume.uuid,
                                is_read_only: subvolume.is_read_only,
                                changed_in: subvolume.changed_in,
                            }),
                    ),
            }
        }
        for (directory, members) in in_store {
            let within = self
                .filesystem
                .path_within(store.unwrap_or_default(), directory)?;
            catalog
                .series
                .extend(self.series(&Path::new(layout::STORE).join(within), &members)?);
        }
        catalog
            .subvolumes
            .sort_by(|one, other| one.path.cmp(&other.path));
        catalog
            .series
            .sort_by(|one, other| one.path.cmp(&other.path));
        Ok(catalog)
    }

    /// `None` for the store and what is in it, and for a subvolume that is being deleted.
    fn path_of(
        &self,
        subvolume: &subvolumes::Subvolume,
        all: &BTreeMap<u64, &subvolumes::Subvolume>,
        store: Option<u64>,
    ) -> Result<Option<PathBuf>> {
        let (mut current, mut parts) = (subvolume, Vec::new());
        while current.id != TOP_LEVEL {
            let place = current
                .place
                .as_ref()
                .filter(|_| Some(current.id) != store && parts.len() < 2 * all.len());
            let Some((place, parent)) = place.and_then(|it| Some((it, *all.get(&it.parent)?)))
            else {
                return Ok(None);
            };
            let within = match self.filesystem.path_within(place.parent, place.directory) {
                Err(nix::Error::ENOENT) => return Ok(None),
                // It is in a snapshot all the same, under a path that stands in.
                Err(nix::Error::ENAMETOOLONG) => format!("(directory {})", place.directory).into(),
                found => found.context("cannot find the path of a subvolume")?,
            };
            parts.extend([PathBuf::from(&place.name), within]);
            current = parent;
        }
        Ok(Some(
            parts.iter().rev().flat_map(|part| part.iter()).collect(),
        ))
    }

    /// Of the subvolumes in one directory of the store, those that braid has noted as its own.
    fn series(
        &self,
        directory: &Path,
        members: &[&subvolumes::Subvolume],
    ) -> Result<Option<Series>> {
        let Some(opened) = self.directory.descend(directory)? else {
            return Ok(None);
        };
        let path = opened
            .attribute(layout::MARK)?
            .map(|path| PathBuf::from(OsString::from_vec(path)));
        let Some(path) = path.filter(|path| layout::series_directory(path) == directory) else {
            return Ok(None);
        };
        let mut snapshots = Vec::new();
        for member in members {
            let name = member
                .place
                .as_ref()
                .and_then(|it| it.name.to_str()?.parse::<SnapshotName>().ok());
            let Some(name) = name else { continue };
            let Some(notes) = opened.attribute(&layout::notes_attribute(name))? else {
                continue;
            };
            snapshots.push(Snapshot {
                id: member.id,
                name,
                created_in: member.created_in,
                source: member.source,
                notes: store::parse(&self.whole(&layout::snapshot_path(&path, name)), &notes)?,
            });
        }
        snapshots.sort_by_key(|snapshot| snapshot.created_in);
        Ok((!snapshots.is_empty()).then_some(Series { path, snapshots }))
    }
}
