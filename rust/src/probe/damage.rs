//! Where the files that are known to be damaged are now. No file's data is read, since each read
//! of a bad block counts as a new error.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::Result;

use crate::model::Facts;
use crate::model::soundness::{DamagedFile, DamagedPaths};
use crate::model::text::printable;
use crate::system::btrfs::Filesystem;
use crate::system::btrfs::inodes::Subvolume;

/// Costs nothing while no file is damaged. A file that cannot be looked up, as in a pool that is locked or hangs,
/// is listed where it was found.
pub fn damaged_paths(facts: &Facts, damaged: &[DamagedFile]) -> DamagedPaths {
    if damaged.is_empty() {
        return DamagedPaths::default();
    }
    let pool = facts
        .pool()
        .filter(|_| facts.hung.is_empty())
        .and_then(|_| Finder::open(&facts.mount_point).ok());
    let whole = |path: &str| {
        printable(
            &facts
                .mount_point
                .join(path.trim_end_matches('/'))
                .to_string_lossy(),
        )
    };
    let (mut files, mut snapshots) = (BTreeSet::new(), BTreeSet::new());
    for file in damaged {
        match pool.as_ref().and_then(|pool| pool.places_of(file).ok()) {
            Some(places) => {
                files.extend(places.files.iter().map(|path| whole(path)));
                snapshots.extend(places.snapshots.iter().map(|path| whole(path)));
            }
            None => _ = files.insert(whole(&file.path)),
        }
    }
    DamagedPaths {
        files: files.into_iter().collect(),
        snapshots: snapshots.into_iter().collect(),
    }
}

/// Those of the files that have been deleted or written anew, in every subvolume and for good.
pub fn damaged_files_gone(mount_point: &Path, damaged: &[DamagedFile]) -> Result<Vec<DamagedFile>> {
    let pool = Finder::open(mount_point)?;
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

struct Finder {
    filesystem: Filesystem,
    subvolumes: Vec<Subvolume>,
}

impl Finder {
    fn open(mount_point: &Path) -> Result<Self> {
        let filesystem = Filesystem::open(mount_point)?;
        Ok(Self {
            subvolumes: filesystem.subvolumes()?,
            filesystem,
        })
    }

    /// With paths from the top of the pool.
    fn places_of(&self, file: &DamagedFile) -> Result<DamagedPaths> {
        let mut places = DamagedPaths::default();
        for subvolume in &self.subvolumes {
            let inode = self
                .filesystem
                .inode(subvolume.id, file.inode)?
                .filter(|inode| {
                    inode.created == file.created
                        && inode
                            .extent_at(file.offset)
                            .is_some_and(|extent| extent.generation == file.generation)
                });
            match inode {
                Some(_) if subvolume.is_read_only => places
                    .snapshots
                    .push(self.filesystem.subvolume_path(subvolume.id)?),
                Some(inode) => places.files.extend(self.filesystem.path_of(&inode)?),
                None => {}
            }
        }
        Ok(places)
    }
}
