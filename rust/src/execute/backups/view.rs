//! The pool as it was at one moment, at its own path: a snapshot of each subvolume, each mounted where
//! that subvolume is. restic then stores every file under its real name.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::scratch::Scratch;
use crate::execute::snapshots::steps::{AT_ONCE, all_at_once};
use crate::jobs::backups::BackupJob;
use crate::model::snapshots::Subvolume;
use crate::model::text::printable_path;
use crate::plan::backups as plan;
use crate::probe::snapshots::PoolTop;
use crate::system::btrfs::subvolumes;
use crate::system::directory::Directory;
use crate::system::files;
use crate::system::mounting::private;

const WORKBENCH: &str = "/run/braid-backup/pool";

/// It covers the pool in this thread's mount namespace, until it is dropped.
pub struct View {
    mount: PathBuf,
    /// The subvolumes that it lacks, each with the cause.
    pub skipped: Vec<String>,
}

impl View {
    pub fn of(job: &BackupJob, top: &PoolTop, scratch: &Scratch) -> Result<Self> {
        let (all, mut skipped) = (top.catalog()?.subvolumes, Vec::new());
        let (wanted, workbench) = (
            plan::frozen(&all, job.settings, &top.mount),
            Path::new(WORKBENCH),
        );
        files::make_directory(workbench, 0o700)?;
        // A parent comes before what is in it.
        for (subvolume, taken) in wanted
            .iter()
            .zip(take_all(top, &wanted, &scratch.directory))
        {
            let snapshot = scratch.path.join(subvolume.id.to_string());
            match taken.and_then(|()| put_in_place(&snapshot, workbench, &subvolume.path)) {
                Ok(()) => {}
                Err(error) if subvolume.path.parent().is_none() => return Err(error),
                Err(_) if !top.filesystem.has_subvolume(subvolume.id)? => {}
                Err(_) if !is_wanted(job, &subvolume.path) => {}
                Err(error) => skipped.push(format!(
                    "{}: {error:#}",
                    printable_path(&top.whole(&subvolume.path))
                )),
            }
        }
        private::move_tree(workbench, &top.mount).context("cannot mount the snapshots")?;
        Ok(Self {
            mount: top.mount.clone(),
            skipped,
        })
    }
}

impl Drop for View {
    fn drop(&mut self) {
        private::detach(&self.mount).unwrap_or_else(|error| warning!("{error:#}"));
    }
}

fn is_wanted(job: &BackupJob, subvolume: &Path) -> bool {
    let paths = job.settings.paths(&job.config.mount_point);
    paths
        .iter()
        .any(|path| path.starts_with(subvolume) || subvolume.starts_with(path))
}

/// Each is named by its subvolume's number.
fn take_all(top: &PoolTop, all: &[&Subvolume], scratch: &Directory) -> Vec<Result<()>> {
    let take = |id: u64| {
        let source = top.filesystem.open_subvolume(id)?;
        subvolumes::snapshot(&source, scratch, id.to_string().as_ref())
            .context("cannot take a snapshot")
    };
    let together = |batch| all_at_once(batch, |it: &&Subvolume| take(it.id));
    all.chunks(AT_ONCE).flat_map(together).collect()
}

/// Its parent's snapshot has an empty directory in its place, unless it was moved in between.
fn put_in_place(snapshot: &Path, workbench: &Path, path: &Path) -> Result<()> {
    let Some((parent, name)) = path.parent().zip(path.file_name()) else {
        return private::bind(snapshot, workbench).context("cannot mount a snapshot");
    };
    let has_its_place = |parent: &Directory| {
        let found = parent.metadata_of(name).ok().flatten();
        found.is_some_and(|it| subvolumes::is_placeholder(&it))
    };
    let parent = Directory::open(workbench)?
        .descend(parent)?
        .filter(has_its_place);
    let parent = parent.context("it was moved while the snapshots were taken")?;
    private::bind(snapshot, &parent.entry(name)).context("cannot mount its snapshot")
}
