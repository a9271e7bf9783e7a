//! Where the files that are known to be damaged are now. No file's data is read, since each read
//! of a bad block counts as a new error.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;

use crate::model::Facts;
use crate::model::soundness::{DamagedFile, DamagedPaths, Harm};
use crate::model::text::printable;
use crate::system::btrfs::Filesystem;
use crate::system::btrfs::inodes::Inode;
use crate::system::btrfs::subvolumes::Subvolume;

/// Costs nothing while no file is damaged. A file that cannot be looked up, as in a pool that is locked or hangs,
/// is listed where it was found.
pub fn damaged_paths(facts: &Facts, damaged: &[DamagedFile]) -> DamagedPaths {
    if damaged.is_empty() {
        return DamagedPaths::default();
    }
    let filesystem = facts
        .pool()
        .filter(|_| facts.hung.is_empty())
        .and_then(|_| Filesystem::open(&facts.mount_point).ok());
    let pool = filesystem
        .as_ref()
        .and_then(|filesystem| Finder::of(filesystem).ok());
    let whole = |path: &str| {
        printable(
            &facts
                .mount_point
                .join(path.trim_end_matches('/'))
                .to_string_lossy(),
        )
    };
    let (mut files, mut doubtful, mut snapshots) =
        (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
    for file in damaged {
        let where_found = || DamagedPaths {
            files: vec![file.path.clone()],
            ..DamagedPaths::default()
        };
        let places = pool
            .as_ref()
            .and_then(|pool| pool.places_of(file).ok())
            .unwrap_or_else(where_found);
        let paths = places.files.iter().map(|path| whole(path));
        doubtful.extend(paths.clone().filter(|_| file.harm == Harm::MayBeWrong));
        files.extend(paths);
        snapshots.extend(places.snapshots.iter().map(|path| whole(path)));
    }
    let [files, doubtful, snapshots] = [files, doubtful, snapshots].map(Vec::from_iter);
    DamagedPaths {
        files,
        doubtful,
        snapshots,
    }
}

/// Those of the files that have been deleted or written anew, in every subvolume and for good.
pub fn damaged_files_gone(
    filesystem: &Filesystem,
    damaged: &[DamagedFile],
) -> Result<Vec<DamagedFile>> {
    let pool = Finder::of(filesystem)?;
    let is_gone = |file: &&DamagedFile| {
        pool.places_of(file)
            .is_ok_and(|places| places == DamagedPaths::default())
    };
    let gone: Vec<_> = damaged.iter().filter(is_gone).cloned().collect();
    if !gone.is_empty() {
        // Else a power cut could bring them back.
        pool.filesystem.sync()?;
    }
    Ok(gone)
}

/// Each damaged file that is in no snapshot, once.
pub fn damaged_inodes(
    filesystem: &Filesystem,
    damaged: &[DamagedFile],
) -> Result<Vec<(Inode, Harm)>> {
    let (pool, mut found) = (Finder::of(filesystem)?, BTreeMap::new());
    for file in damaged {
        let writable = pool
            .inodes_of(file)?
            .into_iter()
            .filter(|(it, _)| !is_snapshot(it));
        found.extend(
            writable.map(|(_, inode)| ((inode.subvolume, inode.number), (inode, file.harm))),
        );
    }
    Ok(found.into_values().collect())
}

struct Finder<'a> {
    filesystem: &'a Filesystem,
    subvolumes: Vec<Subvolume>,
}

impl<'a> Finder<'a> {
    fn of(filesystem: &'a Filesystem) -> Result<Self> {
        Ok(Self {
            subvolumes: filesystem.subvolumes()?,
            filesystem,
        })
    }

    /// With paths from the top of the pool.
    fn places_of(&self, file: &DamagedFile) -> Result<DamagedPaths> {
        let mut places = DamagedPaths::default();
        for (subvolume, inode) in self.inodes_of(file)? {
            if is_snapshot(subvolume) {
                (places.snapshots).push(self.filesystem.subvolume_path(subvolume.id)?);
            } else {
                places.files.extend(self.filesystem.path_of(&inode)?);
            }
        }
        Ok(places)
    }

    /// The file itself, its clones and its snapshots. One may come twice.
    fn inodes_of(&self, file: &DamagedFile) -> Result<Vec<(&Subvolume, Inode)>> {
        let mut inodes = Vec::new();
        let mut clones = file
            .extent
            .map(|start| self.filesystem.inodes_using(start))
            .transpose()?
            .unwrap_or_default();
        // The address may have passed to a later extent.
        clones.retain(|inode| {
            inode
                .extents
                .iter()
                .any(|extent| (extent.start, extent.generation) == (file.extent, file.generation))
        });
        for subvolume in &self.subvolumes {
            let same = self
                .filesystem
                .inode(subvolume.id, file.inode)?
                .filter(|inode| is_still_damaged(inode, file));
            let of_it = clones.iter().filter(|it| it.subvolume == subvolume.id);
            inodes.extend(of_it.cloned().chain(same).map(|it| (subvolume, it)));
        }
        Ok(inodes)
    }
}

/// A subvolume that was only made read-only may have the one copy of its files.
fn is_snapshot(subvolume: &Subvolume) -> bool {
    subvolume.is_read_only && !subvolume.source.is_nil()
}

/// In another subvolume only the very block counts: an older snapshot may hold a good version.
fn is_still_damaged(inode: &Inode, file: &DamagedFile) -> bool {
    let has_the_block = inode
        .extent_at(file.offset)
        .is_some_and(|extent| extent.generation == file.generation);
    let has_data_of_then = inode
        .extents
        .iter()
        .any(|extent| extent.generation <= file.newest_generation);
    inode.created == file.created
        && (has_the_block || inode.subvolume == file.subvolume && has_data_of_then)
}
