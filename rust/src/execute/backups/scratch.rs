//! A directory on the pool, for root alone, with a run's snapshots or with what has been fetched. It is
//! on the pool so that no file is ever written unencrypted, and so that a reflink can put it in place.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use rustix::fs::IFlags;

use crate::execute::snapshots::store::{self, child_of};
use crate::jobs::backups::FETCHING;
use crate::model::snapshots::layout::{SCRATCH, STORE};
use crate::probe::snapshots::PoolTop;
use crate::state::backups::Turn;
use crate::state::snapshots;
use crate::system::btrfs::subvolumes;
use crate::system::directory::{Directory, set_flag};

/// For how long what an interrupted restore has fetched is kept, for the next attempt.
const FETCHED_FILES_KEPT: Duration = Duration::from_secs(7 * 24 * 3600);

pub struct Scratch {
    pub directory: Directory,
    /// No user can change any part of it.
    pub path: PathBuf,
}

impl Scratch {
    /// The caller has the [`Turn`] of that name.
    pub fn open(top: &PoolTop, name: &str) -> Result<Self> {
        let parent = match parent(top)? {
            Some(parent) => parent,
            None => make_parent(top)?,
        };
        let path = top.whole(&Path::new(STORE).join(SCRATCH).join(name));
        let directory = child_of(&parent, name.as_ref());
        let directory = directory.with_context(|| format!("cannot make {}", path.display()))?;
        Ok(Self { directory, path })
    }

    pub fn clear(&self) -> Result<()> {
        let cleared = (self.directory.names()?.iter()).try_for_each(|name| {
            match self.directory.metadata_of(name)? {
                Some(it) if subvolumes::is_subvolume(&it) => {
                    subvolumes::delete_named(&self.directory, name)
                }
                Some(it) if it.is_dir() => fs::remove_dir_all(self.directory.entry(name)),
                _ => fs::remove_file(self.directory.entry(name)),
            }
        });
        cleared.with_context(|| format!("cannot clear {}", self.path.display()))
    }

    pub fn clear_or_warn(&self) {
        self.clear().unwrap_or_else(|error| warning!("{error:#}"));
    }
}

fn parent(top: &PoolTop) -> Result<Option<Directory>> {
    let found = top.store()?.map(|store| store.descend(SCRATCH.as_ref()));
    Ok(found.transpose()?.flatten())
}

fn make_parent(top: &PoolTop) -> Result<Directory> {
    let _lock = snapshots::lock()?;
    store::prepare(top)?;
    let store = top.store()?.with_context(|| format!("{STORE} is gone"))?;
    set_flag(&store, IFlags::IMMUTABLE, false)?;
    let made = child_of(&store, SCRATCH.as_ref());
    set_flag(&store, IFlags::IMMUTABLE, true)?;
    made.with_context(|| format!("cannot make {STORE}/{SCRATCH}"))
}

/// The names of those that hold something and are not in use, whether or not the backup is still
/// configured.
pub fn abandoned(top: &PoolTop) -> Result<Vec<String>> {
    let Some(parent) = parent(top)?.filter(|_| !top.pool.read_only) else {
        return Ok(Vec::new());
    };
    let is_abandoned = |name: &String| {
        let directory = parent.child(name).ok()?;
        let age = directory
            .0
            .metadata()
            .ok()?
            .modified()
            .ok()?
            .elapsed()
            .unwrap_or_default();
        let is_kept = name == FETCHING && age < FETCHED_FILES_KEPT;
        Some(!directory.names().ok()?.is_empty() && !is_kept && !Turn::is_taken(name))
    };
    let names = parent
        .names()?
        .into_iter()
        .filter_map(|it| it.into_string().ok());
    Ok(names
        .filter(|name| is_abandoned(name) == Some(true))
        .collect())
}
