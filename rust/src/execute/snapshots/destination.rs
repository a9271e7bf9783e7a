//! Where a restored copy goes: in its old place, beside what is there, or into a directory that is empty.

use std::ffi::OsString;
use std::fs::Metadata;
use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::copy::is_braids_own;
use crate::model::Refusal;
use crate::model::snapshots::{SnapshotName, layout};
use crate::model::text::printable_path;
use crate::probe::snapshots::PoolTop;
use crate::system::directory::Directory;

pub struct Destination {
    pub directory: Directory,
    /// `None` to fill `directory` itself, which has nothing in its way.
    pub name: Option<OsString>,
    /// What is copied there: the path that is wanted, or the first directory on its way that is gone.
    pub copied: PathBuf,
    /// Where the wanted path then is.
    pub result: PathBuf,
}

impl Destination {
    /// Both paths are from the top of the pool. `may_fill` is asked of a directory that is at `path`.
    pub fn find(
        top: &PoolTop,
        (path, to): (&Path, Option<&Path>),
        is_directory: bool,
        may_fill: impl FnOnce(&Directory) -> Result<bool>,
        from: SnapshotName,
    ) -> Result<Self> {
        let existing = top.directory.descend(to.unwrap_or(path))?;
        let fills = existing
            .as_ref()
            .filter(|_| to.is_none())
            .map(may_fill)
            .transpose()?
            == Some(true);
        // The pool's top has no place beside it, so its copy goes inside.
        let own_name = path.file_name().unwrap_or("pool".as_ref());
        let target = match (existing, to) {
            (Some(_), Some(to)) => to.join(own_name),
            (Some(directory), None) if fills => {
                return Ok(Self {
                    directory,
                    name: None,
                    copied: path.into(),
                    result: path.into(),
                });
            }
            (_, None) if path.as_os_str().is_empty() => {
                layout::name_beside(own_name, true, from, 1).into()
            }
            (_, _) => to.unwrap_or(path).into(),
        };

        let (mut directory, mut reached) = (top.directory.child(".")?, PathBuf::new());
        for name in target.parent().into_iter().flatten() {
            reached.push(name);
            directory = match directory.child(name) {
                Err(error) if error.kind() == ErrorKind::NotFound && to.is_none() => {
                    return Ok(Self {
                        directory,
                        name: Some(name.into()),
                        copied: reached,
                        result: target,
                    });
                }
                Err(error) => return Err(not_a_way(top, &directory, &reached, &error).into()),
                Ok(child) => child,
            };
        }
        let wanted = target.file_name().context("that is no name for a file")?;
        let (mut name, mut number) = (wanted.to_owned(), 0);
        while directory.metadata_of(&name)?.is_some() {
            number += 1;
            name = layout::name_beside(wanted, is_directory, from, number);
        }
        let result = reached.join(&name);
        Ok(Self {
            directory,
            name: Some(name),
            copied: path.into(),
            result,
        })
    }
}

/// Filling a directory of another owner or mode might open the files to people who could not reach them.
pub fn has_same_access(one: &Metadata, other: &Metadata) -> bool {
    let access = |it: &Metadata| (it.uid(), it.gid(), it.mode());
    access(one) == access(other)
}

/// But for what braid itself has put there.
pub fn is_empty(directory: &Directory, path: &Path) -> Result<bool> {
    for name in directory.names()? {
        let found = directory.metadata_of(&name)?;
        if found.is_some_and(|it| !is_braids_own(&path.join(&name), &it, true)) {
            return Ok(false);
        }
    }
    Ok(true)
}

fn not_a_way(top: &PoolTop, parent: &Directory, path: &Path, error: &std::io::Error) -> Refusal {
    let found = path
        .file_name()
        .and_then(|name| parent.metadata_of(name).ok()?);
    let fault = match found {
        Some(found) if found.is_symlink() => "is a symbolic link, and braid follows none".into(),
        Some(found) if !found.is_dir() => "is not a directory".into(),
        Some(_) => format!("cannot be opened: {error}"),
        None => "does not exist".into(),
    };
    Refusal::by_hand(
        format!("{} {fault}", printable_path(&top.whole(path))),
        "give another place with --to PATH.",
    )
}
