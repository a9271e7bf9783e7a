//! Putting fetched files in their place. Nothing that is there now is changed.

use std::ffi::{OsStr, OsString};
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use rustix::fs::OFlags;

use crate::config::Config;
use crate::execute::snapshots::copy::{Copier, Original, Source, is_braids_own};
use crate::execute::snapshots::destination::{has_same_access, is_empty};
use crate::execute::snapshots::workshop::{COPY, Workshop};
use crate::model::snapshots::{SnapshotName, layout};
use crate::probe::snapshots::PoolTop;
use crate::system::directory::Directory;
use crate::system::{clone, content};

/// What has been fetched, as a source of copies.
pub struct Staged {
    /// It stands for the top of the pool.
    pub top: Directory,
    pub subvolumes: Vec<PathBuf>,
}

impl Source for Staged {
    fn original(&self, path: &Path) -> Result<Option<Original>> {
        Ok(self
            .top
            .find(path)?
            .map(|(parent, name, metadata)| Original {
                parent,
                name,
                metadata,
            }))
    }

    fn was_subvolume(&self, path: &Path, _: &Metadata) -> bool {
        self.subvolumes.iter().any(|it| it == path)
    }
}

/// Its owner and mode are the configuration's, whatever they were.
pub fn is_declared(config: &Config, path: &Path) -> bool {
    path.parent().is_none()
        || config
            .folders
            .keys()
            .any(|it| Path::new(it.as_str()) == path)
}

/// Fills directories that are there already with what they lack. It can be repeated after a kill.
pub struct Merger<'a> {
    pub config: &'a Config,
    pub top: &'a PoolTop,
    pub staged: &'a Staged,
    pub from: SnapshotName,
    /// How many copies went beside something that differs from them.
    pub beside: usize,
}

impl Merger<'_> {
    pub fn merge(&mut self, path: &Path, live: &Directory) -> Result<()> {
        let source = self
            .staged
            .top
            .descend(path)?
            .context("the backup gave no such directory")?;
        // Copied anew, what a kill has left here would lose its hard links to what is in place.
        if let Some((workshop, from)) = Workshop::left_while_filling(live)? {
            workshop.fill_parent(from)?;
        }
        if path.parent().is_some() && is_empty(live, path)? {
            clone::extended_attributes(&source.entry("."), &live.entry("."))?;
        }
        let mut lacking = Vec::new();
        for name in source.names()? {
            let (path, theirs) = (
                path.join(&name),
                source
                    .metadata_of(&name)?
                    .context("a fetched file is gone")?,
            );
            if is_braids_own(
                &path,
                &theirs,
                is_declared(self.config, path.parent().unwrap_or(&path)),
            ) {
                continue;
            }
            let Some(ours) = live.metadata_of(&name)? else {
                lacking.push((name.clone(), name));
                continue;
            };
            // With another owner or mode, it might open the files to people who could not reach them.
            let may_fill = |it: &Directory| {
                is_declared(self.config, &path)
                    || it
                        .0
                        .metadata()
                        .is_ok_and(|it| has_same_access(&it, &theirs))
            };
            if let Some(inner) = live
                .child(&name)
                .ok()
                .filter(|it| theirs.is_dir() && may_fill(it))
            {
                self.merge(&path, &inner)?;
            } else if !is_same([(live, &ours), (&source, &theirs)], &name) {
                let beside = layout::name_beside(&name, theirs.is_dir(), self.from, 1);
                self.beside += 1;
                lacking.extend(
                    live.metadata_of(&beside)?
                        .is_none()
                        .then_some((name, beside)),
                );
            }
        }
        self.add(path, live, &lacking)
    }

    /// Each comes with the name that it gets.
    fn add(&self, path: &Path, live: &Directory, lacking: &[(OsString, OsString)]) -> Result<()> {
        if lacking.is_empty() {
            return Ok(());
        }
        let workshop = Workshop::open_in(live)?;
        let copies = workshop.directory.make_child(COPY)?;
        let mut copier = Copier::new(self.top, self.staged, path, &workshop.directory);
        for (name, new_name) in lacking {
            copier.makes_subvolumes = name == new_name;
            copier.copy(
                &path.join(name),
                (&copies, new_name),
                &Path::new(COPY).join(new_name),
            )?;
        }
        workshop.fill_parent(self.from)
    }
}

fn is_same(both: [(&Directory, &Metadata); 2], name: &OsStr) -> bool {
    let [(_, ours), (_, theirs)] = both;
    let shape = |it: &Metadata| (it.file_type(), it.len(), it.rdev());
    if shape(ours) != shape(theirs) || ours.is_dir() {
        return false;
    }
    if !ours.is_file() {
        let [ours, theirs] = both.map(|(directory, _)| directory.entry(name).read_link().ok());
        return ours == theirs;
    }
    content::modified(ours) == content::modified(theirs)
        || match both.map(|(directory, _)| directory.open_file(name, OFlags::RDONLY)) {
            [Ok(ours), Ok(theirs)] => content::have_same_bytes(&ours, &theirs).unwrap_or(false),
            _ => false,
        }
}
