//! What a repository has of one path.

use std::fs::Metadata;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::repository::{Access, Repository, SharedDialog, with_repository};
use crate::jobs::backups::BackupJob;
use crate::model::backups::listing::{Hits, Node, Stored};
use crate::model::backups::patterns;
use crate::model::backups::versions::{self, Version};
use crate::model::snapshots::layout::VERSIONS_LINK;
use crate::model::text::printable_path;
use crate::model::{Command, Refusal, Remedy};
use crate::plan::backups::restic;
use crate::probe::snapshots::PoolTop;
use crate::system::btrfs::subvolumes::TOP_DIRECTORY;
use crate::system::content;
use crate::system::directory::Directory;
use crate::system::process::restic::read_line;

pub const MOST_NEWS: usize = 100;

/// All that one backup has at and below a path.
#[derive(Default)]
pub struct Survey {
    pub bytes: u64,
    /// What the pool lacks, or has at another size or time. A directory stands for all that is below it.
    /// Past [`MOST_NEWS`], the list ends.
    pub news: Vec<PathBuf>,
    /// From the top of the pool.
    pub subvolumes: Vec<PathBuf>,
}

/// `path` is from the top of the pool.
pub fn versions(
    job: &BackupJob,
    top: &PoolTop,
    dialog: SharedDialog,
    path: &Path,
) -> Result<Vec<Version>> {
    with_repository(job, Access::Read, dialog, |repository| {
        let mut versions = repository.versions(top, &repository.backups()?, path)?;
        if let Some(newest) = versions
            .last_mut()
            .filter(|it| it.found.node.is_directory())
        {
            newest.is_current = repository.survey(top, &newest.until, path)?.news.is_empty();
        }
        Ok(versions)
    })
}

fn metadata_at(top: &Directory, path: &Path) -> Option<Metadata> {
    top.find(path).ok()?.map(|(.., metadata)| metadata)
}

/// Going by its size and its time of modification.
pub fn looks_like(node: &Node, now: &Metadata) -> bool {
    match node.is_file() {
        true => {
            now.is_file() && (node.size, node.modified()) == (now.len(), content::modified(now))
        }
        false => !now.is_file() && node.is_directory() == now.is_dir(),
    }
}

impl Repository<'_> {
    /// Those that have some of a pool, oldest first, whichever machine made them.
    pub fn backups(&self) -> Result<Vec<Stored>> {
        let mut all: Vec<Stored> = self.ask(&restic("snapshots --json --no-lock"))?;
        all.retain(|it| it.has_part_of_the_pool(&self.job.config.mount_point));
        all.sort_by_key(|it| it.time);
        Ok(all)
    }

    /// Searches these backups, which are one or all.
    pub fn find(&self, backups: &[Stored], mut patterns: Vec<String>) -> Result<Vec<Hits>> {
        patterns.sort();
        patterns.dedup();
        let only = match backups {
            [] => return Ok(Vec::new()),
            [one] => Some(format!("--snapshot={}", one.id)),
            _ => None,
        };
        let line = restic("find --json --no-lock").args(only).args(patterns);
        // It lists all that is below a directory, so it is read as it comes, and `Hits` keeps little of it.
        self.run(&line, |printed| Ok(serde_json::from_reader(printed)?))
    }

    /// The patterns of a path from the top of the pool, wherever these backups have that.
    pub fn patterns_of(&self, backups: &[Stored], path: &Path) -> Vec<String> {
        let mount = &self.job.config.mount_point;
        let mut all = Vec::from_iter(
            backups
                .iter()
                .map(|it| patterns::of_path(&it.mount_point(mount).join(path))),
        );
        all.dedup();
        all
    }

    /// There is at least one. A directory is not yet compared with the pool.
    pub fn versions(&self, top: &PoolTop, backups: &[Stored], path: &Path) -> Result<Vec<Version>> {
        let mut all = match path.parent() {
            None => versions::of_the_pool(backups),
            Some(_) => versions::of_path(
                backups,
                &self.find(backups, self.patterns_of(backups, path))?,
                &top.mount,
                path,
            ),
        };
        let now = metadata_at(&top.directory, path);
        for version in all.iter_mut().filter(|it| it.found.node.is_file()) {
            version.is_current = now
                .as_ref()
                .is_some_and(|now| looks_like(&version.found.node, now));
        }
        let name = self.job.name;
        match backups.is_empty() {
            true => Err(Refusal::by_hand(
                format!("{name} holds no backup of a pool"),
                "check that it names the right repository.",
            )
            .into()),
            false if all.is_empty() => Err(Refusal::new(
                format!(
                    "no backup in {name} has {}",
                    printable_path(&top.whole(path))
                ),
                Remedy::Run(
                    Command::BackupRestic(name.into(), "ls latest"),
                    "lists what the newest has",
                ),
            )
            .into()),
            false => Ok(all),
        }
    }

    /// Shows `visit` all that a backup has at and below a path, each with its path from the top of the pool.
    pub fn list(
        &self,
        backup: &Stored,
        path: &Path,
        mut visit: impl FnMut(&Path, Node),
    ) -> Result<()> {
        let mount = backup.mount_point(&self.job.config.mount_point);
        let whole: PathBuf = mount.iter().chain(path).collect();
        self.run(
            &restic("ls --json --no-lock --recursive")
                .arg(&backup.id)
                .arg(&whole),
            |printed| {
                while let Some(line) = read_line(printed)? {
                    let node: Node = serde_json::from_slice(&line).context("a line is no file")?;
                    if let Ok(below) = PathBuf::from(&node.path).strip_prefix(&mount) {
                        visit(below, node);
                    }
                }
                Ok(())
            },
        )
    }

    pub fn survey(&self, top: &PoolTop, backup: &Stored, path: &Path) -> Result<Survey> {
        let mut survey = Survey::default();
        self.list(backup, path, |path, node| {
            survey.bytes = survey.bytes.saturating_add(node.size);
            let is_there =
                || metadata_at(&top.directory, path).is_some_and(|now| looks_like(&node, &now));
            // The secrets have just opened the repository, whenever they were written.
            let is_ours = || {
                path.ends_with(VERSIONS_LINK)
                    || self
                        .job
                        .settings
                        .secret_files()
                        .any(|it| it == top.whole(path))
            };
            let is_listed = survey.news.len() > MOST_NEWS
                || survey.news.last().is_some_and(|it| path.starts_with(it));
            if !(is_listed || is_ours() || is_there()) {
                survey.news.push(path.into());
            }
            survey.subvolumes.extend(
                (node.is_directory() && node.inode == TOP_DIRECTORY).then(|| path.to_owned()),
            );
        })?;
        Ok(survey)
    }
}
