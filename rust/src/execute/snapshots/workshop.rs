//! Where a restore is built, out of every user's reach until it is whole.

use std::ffi::OsStr;
use std::fs;
use std::io::ErrorKind;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;

use anyhow::{Context, Result, ensure};
use rustix::fs::IFlags;

use crate::model::snapshots::SnapshotName;
use crate::model::text::printable_path;
use crate::probe::folders::COMPRESSION_PROPERTY;
use crate::system::directory::{Directory, set_flag};

const NAME: &str = ".braid-restoring";
/// Only root can set it. It is empty until a copy is being moved out piece by piece, and then names
/// that copy's snapshot.
const MARK: &str = "trusted.braid-restoring";
/// The name of the copy while it is in the workshop.
pub const COPY: &str = "copy";

pub fn is_workshop(name: &OsStr) -> bool {
    name.as_bytes().starts_with(NAME.as_bytes())
}

/// A directory of root's beside the destination, which goes with all that is left in it.
pub struct Workshop<'a> {
    parent: &'a Directory,
    name: String,
    pub directory: Directory,
}

impl<'a> Workshop<'a> {
    /// One that a kill has left is cleared away.
    pub fn open_in(parent: &'a Directory) -> Result<Self> {
        let (name, left) = find_place(parent)?;
        if let Some((directory, _)) = left {
            let name = name.clone();
            drop(Self {
                parent,
                name,
                directory,
            });
        }
        let directory =
            (parent.make_child(&name)).with_context(|| format!("cannot make {name} there"))?;
        let metadata = directory.0.metadata()?;
        let is_new =
            metadata.uid() == 0 && metadata.mode() & 0o077 == 0 && directory.names()?.is_empty();
        ensure!(is_new, "somebody has swapped {name} for another directory");
        directory.set_attribute(MARK, Some(b""))?;
        let workshop = Self {
            parent,
            name,
            directory,
        };
        workshop.directory.claim(0o700)?;
        // So that what is made in it inherits nothing.
        workshop
            .directory
            .set_attribute(COMPRESSION_PROPERTY, None)?;
        set_flag(
            &workshop.directory,
            IFlags::NOCOW | IFlags::COMPRESSED,
            false,
        )?;
        Ok(workshop)
    }

    /// One that was killed in [`Self::fill_parent`], with the snapshot that its copy is from.
    pub fn left_while_filling(parent: &'a Directory) -> Result<Option<(Self, SnapshotName)>> {
        let (name, left) = find_place(parent)?;
        Ok(left.and_then(|(directory, mark)| {
            let from = str::from_utf8(&mark).ok()?.parse().ok()?;
            Some((
                Self {
                    parent,
                    name,
                    directory,
                },
                from,
            ))
        }))
    }

    pub fn put_in_place(&self, name: &OsStr) -> Result<()> {
        (self.directory.move_to(COPY.as_ref(), self.parent, name))
            .with_context(|| format!("cannot put {} in place", printable_path(name.as_ref())))
    }

    /// Moves all that is in the copy out. What somebody has put there meanwhile stays.
    pub fn fill_parent(&self, from: SnapshotName) -> Result<()> {
        let Some(copy) = self.directory.descend(COPY.as_ref())? else {
            return Ok(());
        };
        (self.directory).set_attribute(MARK, Some(from.to_string().as_bytes()))?;
        for name in copy.names()? {
            let shown = printable_path(name.as_ref());
            match copy.move_to(&name, self.parent, &name) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                    warning!("{shown} has appeared meanwhile, so it stays and is not restored.");
                }
                moved => moved.with_context(|| format!("cannot put {shown} in place"))?,
            }
        }
        Ok(())
    }
}

/// A workshop that is there, with its mark.
type Left = (Directory, Vec<u8>);

/// The first name that is free or a workshop's. A user may have taken the usual one.
fn find_place(parent: &Directory) -> Result<(String, Option<Left>)> {
    let (mut name, mut number) = (NAME.to_owned(), 1_u64);
    while parent.metadata_of(&name)?.is_some() {
        if let Ok(directory) = parent.child(&name)
            && let Some(mark) = directory.attribute(MARK)?
        {
            return Ok((name, Some((directory, mark))));
        }
        number += 1;
        name = format!("{NAME}-{number}");
    }
    Ok((name, None))
}

impl Drop for Workshop<'_> {
    fn drop(&mut self) {
        for name in self.directory.names().unwrap_or_default() {
            let path = self.directory.entry(name);
            let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
        }
        let _ = fs::remove_dir(self.parent.entry(&self.name));
    }
}
