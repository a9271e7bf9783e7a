//! mounts.json: when a writable mount of the pool last ended without a proper unmount. A NOCOW overwrite
//! that was on the disks by then, and not committed, has left no other trace.
//!
//! Where the file is lost or cannot be written, every such end is assumed.

use std::path::{Path, PathBuf};

use anyhow::Result;
use nix::sys::statvfs::{FsFlags, statvfs};
use serde::{Deserialize, Serialize};

use super::store;
use crate::model::{Fsid, paths};
use crate::system::btrfs::{self, Filesystem};
use crate::system::files;

#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Mounts {
    fsid: Fsid,
    /// No mount has been cut short later than at this generation.
    cut_short_by: u64,
    /// The identity of the latest mount, until it has ended properly.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    unfinished: Option<String>,
}

fn path() -> PathBuf {
    paths::state_file("mounts.json")
}

fn load() -> Option<Mounts> {
    store::load(&path()).ok().flatten()
}

/// `None` unless the latest mount is known to have ended properly.
fn cut_short_by(fsid: Fsid) -> Option<u64> {
    let mounts = load().filter(|it| it.fsid == fsid && it.unfinished.is_none());
    mounts.map(|it| it.cut_short_by)
}

/// For a pool that is not mounted.
pub fn may_have_been_cut_short_since(fsid: Fsid, generation: u64) -> bool {
    cut_short_by(fsid).is_none_or(|by| by >= generation)
}

/// For a pool that is not mounted. False where nothing is known.
pub fn was_cut_short(fsid: Fsid) -> bool {
    load().is_some_and(|it| it.fsid == fsid && it.unfinished.is_some())
}

/// Right after a writable mount.
pub fn note_start(mount_point: &Path) {
    // Even that of a later release has to go: it would vouch for this mount, of which it knows nothing.
    if store::load::<Mounts>(&path()).is_err() {
        let _ = store::keep_aside(&path(), "unreadable");
    }
    let note = || -> Result<()> {
        let filesystem = Filesystem::open(mount_point)?;
        let fsid = filesystem.fsid();
        let mounts = Mounts {
            fsid,
            cut_short_by: cut_short_by(fsid).map_or_else(|| filesystem.generation(), Ok)?,
            unfinished: Some(btrfs::mount_identity(fsid)?),
        };
        store::save(&path(), &mounts)
    };
    if note().is_err() {
        let _ = files::remove(&path());
    }
}

/// The mount that [`note_start`] has noted, looked at before it is unmounted.
pub struct Ending(Option<Mounts>);

impl Ending {
    /// A filesystem that btrfs has made read-only has lost its last commit, as at a power cut.
    pub fn of(mount_point: &Path) -> Self {
        let is_writable =
            || statvfs(mount_point).is_ok_and(|it| !it.flags().contains(FsFlags::ST_RDONLY));
        Self(load().filter(|mounts| {
            let identity = btrfs::mount_identity(mounts.fsid).ok();
            identity.is_some() && identity == mounts.unfinished && is_writable()
        }))
    }

    /// Counts only if no mount of the filesystem is left anywhere.
    pub fn note_unmounted(self) {
        let is_gone = |it: &Mounts| btrfs::is_mounted(it.fsid).is_ok_and(|is_mounted| !is_mounted);
        if let Some(mut mounts) = self.0.filter(is_gone) {
            mounts.unfinished = None;
            let _ = store::save(&path(), &mounts);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_loads_whole_and_damage_is_named() {
        store::tests::assert_sample_loads::<Mounts>(include_str!("stored/mounts.json"));
    }
}
