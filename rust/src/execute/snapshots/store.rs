//! Making `.snapshots` and what is in it, and keeping users out of it.

use std::ffi::OsStr;
use std::io::ErrorKind;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::{Context, Result};
use rustix::fs::IFlags;

use crate::config::Config;
use crate::execute::changed::begin_changing;
use crate::model::snapshots::layout::{self, MARK, STORE, SUBVOLUMES, TOP, VERSIONS_LINK};
use crate::model::snapshots::{Gate, Notes, SnapshotName};
use crate::model::{Refusal, SnapshotRemedy};
use crate::plan::snapshots::is_excluded;
use crate::probe::snapshots::PoolTop;
use crate::state::store::with_version;
use crate::system::btrfs::subvolumes;
use crate::system::directory::{ACCESS_ACL, Directory, set_flag};

/// Makes the store, unless it is there. Anything else of that name is somebody's, and stays.
pub fn prepare(top: &PoolTop) -> Result<()> {
    let store = match top.store()? {
        Some(store) => store,
        None => make(top)?,
    };
    set_flag(&store, IFlags::IMMUTABLE, true).with_context(|| format!("cannot protect {STORE}"))
}

/// Refuses what [`prepare`] would, and changes nothing.
pub fn require_no_other(top: &PoolTop) -> Result<Option<Directory>> {
    let Some(metadata) = top.directory.metadata_of(STORE)? else {
        return Ok(None);
    };
    // A kill can leave one half made.
    let is_unused = |store: &Directory| {
        let is_part = |name: &OsStr| name == TOP || name == SUBVOLUMES;
        let is_empty = |name: &OsStr| {
            store
                .child(name)
                .and_then(|it| it.names())
                .is_ok_and(|it| it.is_empty())
        };
        store
            .names()
            .is_ok_and(|all| all.iter().all(|name| is_part(name) && is_empty(name)))
    };
    match (top.store()?, top.directory.child(STORE)) {
        (Some(store), _) => Ok(Some(store)),
        (None, Ok(store))
            if subvolumes::is_subvolume(&metadata) && metadata.uid() == 0 && is_unused(&store) =>
        {
            Ok(Some(store))
        }
        _ => {
            let path = top.whole(STORE.as_ref());
            let problem = format!("{} is there already, and is not braid's", path.display());
            Err(Refusal::new(problem, SnapshotRemedy::MakeWayForSnapshots(path)).into())
        }
    }
}

fn make(top: &PoolTop) -> Result<Directory> {
    let found = require_no_other(top)?;
    begin_changing();
    let build = || {
        let store = found.map_or_else(|| subvolumes::create(&top.directory, STORE.as_ref()), Ok)?;
        store.claim(0o755)?;
        // The paths of subvolumes may be private.
        for (name, mode) in [(TOP, 0o700), (SUBVOLUMES, 0o711)] {
            child_of(&store, name.as_ref())?.claim(mode)?;
        }
        store.set_attribute(MARK, Some(b"1"))?;
        std::io::Result::Ok(store)
    };
    build().with_context(|| format!("cannot make {}", top.whole(STORE.as_ref()).display()))
}

pub fn child_of(parent: &Directory, name: &OsStr) -> std::io::Result<Directory> {
    match parent.make_child(name) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => parent.child(name),
        made => made,
    }
}

/// The directory of one subvolume's snapshots.
pub struct SeriesDirectory(pub Directory);

impl SeriesDirectory {
    pub fn open_or_make(top: &PoolTop, subvolume: &Path) -> Result<Self> {
        let store = top.store()?.with_context(|| format!("{STORE} is gone"))?;
        let mut directory = store;
        for name in layout::series_directory(subvolume).iter().skip(1) {
            directory = directory
                .child(name)
                .or_else(|_| child_of(&directory, name))?;
        }
        if directory.attribute(MARK)?.is_none() {
            directory.set_attribute(MARK, Some(subvolume.as_os_str().as_bytes()))?;
        }
        Ok(Self(directory))
    }

    /// `None` when the snapshot is gone.
    pub fn set_notes(&self, name: SnapshotName, notes: Option<&Notes>) -> Result<()> {
        let text = notes
            .map(|notes| serde_json::to_vec(&with_version(notes)))
            .transpose()?;
        Ok(self
            .0
            .set_attribute(&layout::notes_attribute(name), text.as_deref())?)
    }

    /// It is shut while it changes, and is not written to if it is so already.
    pub fn set_gate(&self, gate: &Gate) -> Result<()> {
        const APPLIED: &str = "trusted.braid-gate";
        let (wanted, metadata) = (serde_json::to_vec(gate)?, self.0.0.metadata()?);
        let is_so = (metadata.uid(), metadata.gid(), metadata.mode() & 0o7777)
            == (0, gate.group, gate.directory_mode());
        if is_so && self.0.attribute(APPLIED)?.as_ref() == Some(&wanted) {
            return Ok(());
        }
        self.0.claim(0o700)?;
        self.0.set_owner(0, gate.group)?;
        self.0.set_attribute(
            ACCESS_ACL,
            Some(gate.acl_without_writing().as_slice()).filter(|it| !it.is_empty()),
        )?;
        self.0.set_mode(gate.directory_mode())?;
        Ok(self.0.set_attribute(APPLIED, Some(&wanted))?)
    }
}

/// Puts the link by which Samba finds the snapshots into the top directory and each folder, where
/// that name is free.
pub fn link_versions(top: &PoolTop, config: &Config) -> Result<()> {
    let excluded = config.snapshots.excluded(&top.mount);
    for path in std::iter::once("")
        .chain(config.folders.keys().map(|name| name.as_str()))
        .map(Path::new)
    {
        let Some(directory) = top.directory.descend(path)? else {
            continue;
        };
        let is_covered =
            subvolumes::is_subvolume(&directory.0.metadata()?) && !is_excluded(path, &excluded);
        if is_covered && directory.metadata_of(VERSIONS_LINK)?.is_none() {
            // A folder that is read-only or immutable still gets its snapshots.
            let _ = std::os::unix::fs::symlink(
                layout::versions_link_target(path),
                directory.entry(VERSIONS_LINK),
            );
        }
    }
    Ok(())
}
