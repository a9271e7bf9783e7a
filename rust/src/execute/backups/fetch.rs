//! Fetching files from a backup into a scratch directory.

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::Result;
use rustix::fs::OFlags;

use super::repository::Repository;
use super::scratch::Scratch;
use crate::model::backups::listing::Stored;
use crate::model::backups::patterns;
use crate::model::{Command, Refusal, Remedy};
use crate::plan::backups as plan;
use crate::system::directory::Directory;

/// In the scratch directory. It stands for the top of the pool.
const FILES: &str = "files";

pub struct Fetched {
    pub top: Directory,
    /// What the repository could not give, each with the cause. No part of such a file is left.
    pub failed: Vec<(PathBuf, String)>,
}

/// `paths` are from the top of the pool. What is there from an earlier attempt is checked, and not
/// fetched again.
pub fn fetch(
    repository: &Repository,
    scratch: &Scratch,
    backup: &Stored,
    paths: &[&Path],
) -> Result<Fetched> {
    let is_whole = paths.iter().any(|path| path.parent().is_none());
    let wanted = String::from_iter(
        paths
            .iter()
            .map(|it| patterns::line_of_path(&Path::new("/").join(it))),
    );
    let into = scratch.path.join(FILES);
    fs::create_dir_all(scratch.directory.entry(FILES))?;
    let line = plan::restore(backup, &repository.job.config.mount_point, is_whole, &into);
    let ended = repository.transfer(&line, wanted.as_bytes())?;
    let complaints = &ended.complaints;
    if complaints.is_out_of_space {
        let remedy = Remedy::Run(
            Command::Usage,
            "shows what takes the space. Free some, and try again",
        );
        return Err(Refusal::new("the pool has no room for what is fetched", remedy).into());
    }
    // Any other failure may have left files half written, and not named them.
    if ended.code != Some(0) && !complaints.has_only_failed_at_files() {
        return Err(repository.failure_of(&ended));
    }
    let (top, mut failed) = (scratch.directory.child(FILES)?, Vec::new());
    let mut with_other_names = Vec::new();
    for (item, cause) in &complaints.files {
        let item = Path::new(item);
        let path = item
            .strip_prefix(&into)
            .or_else(|_| item.strip_prefix("/"))
            .unwrap_or(item);
        discard(&top, path, &mut with_other_names)?;
        failed.push((path.to_owned(), cause.clone()));
    }
    if !with_other_names.is_empty() {
        discard_links(&top, &with_other_names)?;
    }
    failed.sort();
    failed.dedup_by(|one, other| one.0 == other.0);
    Ok(Fetched { top, failed })
}

/// `listed` is as restic prints it, and so may stand for several names that are not UTF-8.
fn discard(directory: &Directory, listed: &Path, with_other_names: &mut Vec<u64>) -> Result<()> {
    let mut parts = listed.iter();
    let Some(first) = parts.next() else {
        return Ok(());
    };
    let names = match first.to_string_lossy().contains('\u{fffd}') {
        true => directory.names()?,
        false => vec![first.to_owned()],
    };
    for name in names
        .iter()
        .filter(|it| *first == *patterns::as_listed(it.as_ref()))
    {
        match directory.metadata_of(name)? {
            Some(it) if it.is_dir() => {
                discard(&directory.child(name)?, parts.as_path(), with_other_names)?
            }
            Some(it) if parts.as_path().parent().is_none() => {
                with_other_names.extend((it.nlink() > 1).then_some(it.ino()));
                fs::remove_file(directory.entry(name))?;
            }
            _ => {}
        }
    }
    Ok(())
}

/// restic names only the first of a file's names.
fn discard_links(directory: &Directory, inodes: &[u64]) -> Result<()> {
    for name in directory.names()? {
        match directory.metadata_of(&name)? {
            Some(it) if it.is_dir() => discard_links(&directory.child(name)?, inodes)?,
            Some(it) if inodes.contains(&it.ino()) => fs::remove_file(directory.entry(name))?,
            _ => {}
        }
    }
    Ok(())
}

/// The plain file at this path below `top`, by no symbolic link.
pub fn open_below(top: &Directory, path: &Path) -> Option<File> {
    let (parent, name) = (top.descend(path.parent()?).ok()??, path.file_name()?);
    parent.metadata_of(name).ok()?.filter(|it| it.is_file())?;
    parent.open_file(name, OFlags::RDONLY).ok()
}
