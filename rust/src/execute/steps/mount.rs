//! Mounting and unmounting the pool.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::mapper;
use crate::execute::changed::begin_changing;
use crate::model::log::{Event, Kind, Outcome};
use crate::model::text::{list, printable};
use crate::model::{Facts, Key, MountRemedy, Refusal};
use crate::plan::{Mounting, Unmounting};
use crate::system::block::device_mapper;
use crate::system::btrfs::Filesystem;
use crate::system::mounting::mount_point::{self, DetachedMount};
use crate::system::mounting::{mounts, processes};
use crate::system::process::tool::Tool;

const UNMOUNT_PAUSE: Duration = Duration::from_millis(500);

pub fn mount(mounting: &Mounting, facts: &Facts) -> Result<()> {
    seal_mount_point(&facts.mount_point)?;
    mounting
        .mappers
        .iter()
        .chain(&mounting.replace_target)
        .for_each(|name| device_mapper::await_path(name));
    if let Some(forget) = mounting.forget_command() {
        // It fails for a mapper that the kernel has not heard of, and goes on with the others.
        let _ = Tool::from(forget).output();
    }
    let attempt = |mounting: &Mounting| {
        mount_point::mount(&mounting.source(), &facts.mount_point, &mounting.options())
    };
    let mounted = match (attempt(mounting), mounting.fallback()) {
        (Err(_), Some(fallback)) => {
            mounting
                .replace_target
                .iter()
                .for_each(|target| mapper::forget(target));
            attempt(&fallback)
        }
        (mounted, _) => mounted,
    };
    mounted.map(|()| begin_changing()).map_err(|error| {
        match mounting.remedy_for_failure(facts) {
            Some(remedy) => Refusal::new(format!("{error:#}"), remedy).into(),
            None => error,
        }
    })?;
    if !mounting.read_only {
        crate::state::mounts::note_start(&facts.mount_point);
    }
    // Until the first commit, a readmitted disk's superblock makes it stale again at the next look.
    let has_readmitted = facts
        .membership
        .disks
        .keys()
        .any(|uuid| facts.is_behind(*uuid));
    if has_readmitted && !mounting.read_only {
        Filesystem::open(&facts.mount_point)
            .and_then(|filesystem| filesystem.force_commit())
            .unwrap_or_else(|error| warning!("{error:#}"));
    }
    Ok(())
}

/// For the history.
pub fn unlocked(mounting: &Mounting, key: Option<&Key>, was_cut_short: bool) -> Event {
    let how = [
        key.map(|key| format!(" with the {}", key.kind())),
        mounting.read_only.then(|| ", read-only".into()),
        (mounting.degraded).then(|| ", and is degraded".into()),
        was_cut_short
            .then(|| "; its last use ended without a clean lock, as at a power cut".into()),
    ];
    let how = String::from_iter(how.into_iter().flatten());
    Event::new(
        Kind::Unlock,
        Outcome::Done,
        format!("the pool was unlocked{how}"),
    )
}

/// Makes the bare mount point immutable, so that nothing meant for the pool lands on the system
/// disk.
pub fn seal_mount_point(mount: &Path) -> Result<()> {
    mount_point::create(mount)?;
    match mount_point::seal(mount) {
        Ok(hidden) if hidden.is_empty() => {}
        Ok(hidden) => warning!(
            "{0} holds files of the system disk, which the mounted pool hides: {1}. With the \
             pool locked, `chattr -i {0}` lets you move them.",
            mount.display(),
            list(hidden.iter().take(5).map(|name| printable(name)))
        ),
        Err(error) => {
            warning!("{error:#}, so writes to it reach the system disk while the pool is locked")
        }
    }
    Ok(())
}

/// Unmounts each in turn, calling `starting` first. When one fails, the earlier ones that are
/// `is_undoable` are mounted again.
pub fn unmount_all(unmountings: &[Unmounting], starting: impl Fn(&Unmounting)) -> Result<()> {
    let targets: Vec<_> = unmountings
        .iter()
        .map(|unmounting| unmounting.target.clone())
        .collect();
    let mut copies = Vec::new();
    for unmounting in unmountings {
        starting(unmounting);
        let target = unmounting.target.as_path();
        let copy = unmounting
            .is_undoable
            .then(|| DetachedMount::of(target))
            .flatten();
        match unmount_within(unmounting.patience, target) {
            Ok(true) => copies.extend(copy.map(|copy| (target, copy))),
            failed => {
                drop(copy);
                let (target, without) = (target.display(), put_back(copies, &targets));
                failed.with_context(|| format!("the pool stays unlocked{without}"))?;
                let problem = format!("{target} is busy, so the pool stays unlocked{without}");
                return Err(held_by(problem, processes::using(&targets)).into());
            }
        }
    }
    Ok(())
}

fn unmount_within(patience: Duration, target: &Path) -> Result<bool> {
    let started = Instant::now();
    while !mount_point::try_unmount(target)? {
        if started.elapsed() >= patience {
            return Ok(false);
        }
        std::thread::sleep(UNMOUNT_PAUSE);
    }
    Ok(true)
}

/// Mounts again what a failed lock has unmounted. Returns a clause for the error message that names
/// any mount which could not be restored.
fn put_back(copies: Vec<(&Path, DetachedMount)>, before: &[PathBuf]) -> String {
    for (target, copy) in copies.into_iter().rev() {
        copy.mount_at(target)
            .unwrap_or_else(|error| warning!("{error:#}"));
    }
    let lost = before
        .iter()
        .filter(|target| !mounts::is_listed(target).unwrap_or(false));
    let lost: Vec<_> = lost
        .map(|target| format!("its mount at {}", printable(&target.to_string_lossy())))
        .collect();
    if lost.is_empty() {
        String::new()
    } else {
        format!(", without {}", list(lost))
    }
}

/// A refusal that states `problem` and lists the processes that keep the pool open.
pub fn held_by(problem: String, holders: Vec<String>) -> Refusal {
    if holders.is_empty() {
        return Refusal::new(
            format!("{problem}. No process was found to hold it"),
            MountRemedy::FindOtherHolder,
        );
    }
    Refusal::new(
        format!("{problem}. It is held by:\n  {}", holders.join("\n  ")),
        MountRemedy::EndProcesses,
    )
}
