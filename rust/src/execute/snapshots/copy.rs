//! Copying a file or a tree out of the snapshots, or out of what was fetched from a backup.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use rustix::fs::IFlags;

use super::workshop::{COPY, is_workshop};
use crate::execute::steps::progress::stop_if_asked;
use crate::model::snapshots::{Moment, layout};
use crate::model::text::printable_path;
use crate::probe::snapshots::{History, PoolTop};
use crate::system::btrfs::subvolumes::{self, is_placeholder, is_subvolume};
use crate::system::clone::{self, Entry};
use crate::system::directory::{Directory, has_flag, set_flag};

/// The pool as it once was. Paths are from its top.
pub trait Source {
    /// `None` where it has nothing.
    fn original(&self, path: &Path) -> Result<Option<Original>>;

    fn was_subvolume(&self, path: &Path, original: &Metadata) -> bool;
}

pub struct Original {
    pub parent: Directory,
    pub name: OsString,
    pub metadata: Metadata,
}

pub struct AtMoment<'a>(pub &'a History<'a>, pub Moment);

impl Source for AtMoment<'_> {
    fn original(&self, path: &Path) -> Result<Option<Original>> {
        let found = self.0.find(path, self.1)?;
        Ok(found.map(|it| Original {
            parent: it.parent,
            name: it.name,
            metadata: it.metadata,
        }))
    }

    fn was_subvolume(&self, _: &Path, original: &Metadata) -> bool {
        is_subvolume(original)
    }
}

pub struct Copier<'a> {
    top: &'a PoolTop,
    source: &'a dyn Source,
    /// What is wanted, from the top of the pool. Of a directory above it nothing else is copied.
    wanted: &'a Path,
    /// What was a subvolume becomes one again.
    pub makes_subvolumes: bool,
    /// Only what is in the copy is wanted, and nothing can be moved out of a subvolume.
    pub fills: bool,
    workshop: &'a Directory,
    /// The first copy of each file that has several names, from the workshop.
    linked: HashMap<(u64, u64), PathBuf>,
    /// The subvolumes inside that no snapshot has as of then. Each is an empty directory in the copy.
    pub left_out: Vec<PathBuf>,
}

impl<'a> Copier<'a> {
    pub fn new(
        top: &'a PoolTop,
        source: &'a dyn Source,
        wanted: &'a Path,
        workshop: &'a Directory,
    ) -> Self {
        Self {
            top,
            source,
            wanted,
            makes_subvolumes: false,
            fills: false,
            workshop,
            linked: HashMap::new(),
            left_out: Vec::new(),
        }
    }

    /// Copies what was at `path` to `to`, which is at `built` in the workshop.
    pub fn copy(&mut self, path: &Path, to: Entry, built: &Path) -> Result<()> {
        match self.source.original(path)? {
            Some(found) => self.copy_entry(
                path,
                (&found.parent, &found.name),
                &found.metadata,
                to,
                built,
            ),
            None => {
                self.left_out.push(path.into());
                Ok(to.0.make_child(to.1).map(drop)?)
            }
        }
    }

    fn copy_entry(
        &mut self,
        path: &Path,
        from: Entry,
        metadata: &Metadata,
        to: Entry,
        built: &Path,
    ) -> Result<()> {
        stop_if_asked()?;
        let failed = || format!("cannot restore {}", printable_path(&self.top.whole(path)));
        let identity = (metadata.dev(), metadata.ino());
        if metadata.is_dir() {
            let source = from.0.child(from.1).with_context(failed)?;
            let copy = self
                .make_directory(self.source.was_subvolume(path, metadata), to, built)
                .with_context(failed)?;
            self.copy_children(path, &source, &copy, built)?;
            set_flag(&copy, IFlags::NOCOW, has_flag(&source, IFlags::NOCOW)?)?;
        } else if let Some(first) = self.linked.get(&identity) {
            return fs::hard_link(self.workshop.entry(first), to.0.entry(to.1))
                .with_context(failed);
        } else {
            clone::content(from, metadata, to).with_context(failed)?;
            self.linked
                .extend((metadata.nlink() > 1).then(|| (identity, built.into())));
        }
        let failed = || format!("cannot restore the attributes of {}", printable_path(path));
        clone::attributes(from, metadata, to).with_context(failed)
    }

    fn make_directory(&self, was_subvolume: bool, to: Entry, built: &Path) -> Result<Directory> {
        let is_only_a_box = self.fills && built == Path::new(COPY);
        Ok(
            match self.makes_subvolumes && !is_only_a_box && was_subvolume {
                true => subvolumes::create(to.0, to.1)?,
                false => to.0.make_child(to.1)?,
            },
        )
    }

    fn copy_children(
        &mut self,
        path: &Path,
        source: &Directory,
        copy: &Directory,
        built: &Path,
    ) -> Result<()> {
        let is_top = self.source.was_subvolume(path, &source.0.metadata()?);
        for name in source.names()? {
            let (path, built) = (path.join(&name), built.join(&name));
            let Some(metadata) = source.metadata_of(&name)? else {
                continue;
            };
            if is_braids_own(&path, &metadata, is_top)
                || !(path.starts_with(self.wanted) || self.wanted.starts_with(&path))
            {
                continue;
            }
            if is_placeholder(&metadata) {
                self.copy(&path, (copy, &name), &built)?;
            } else {
                self.copy_entry(&path, (source, &name), &metadata, (copy, &name), &built)?;
            }
        }
        Ok(())
    }
}

/// Whether braid has put it there. Its link is only ever in a subvolume's top directory.
pub fn is_braids_own(path: &Path, metadata: &Metadata, is_in_a_top: bool) -> bool {
    let name = path.file_name().unwrap_or_default();
    let is_link = name == layout::VERSIONS_LINK && metadata.is_symlink();
    path == Path::new(layout::STORE) || (is_in_a_top && is_link) || is_workshop(name)
}
