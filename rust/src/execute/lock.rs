//! Locking the pool, whatever state it and its files are in.

use std::path::{Path, PathBuf};
use std::slice::from_ref;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::{Outcome, begin_changing, dropouts, lifecycle, steps};
use crate::config::Config;
use crate::model::text::{list, printable};
use crate::model::{Holdings, LuksUuid, Mapper, Membership, Refusal};
use crate::plan::records::Attendance;
use crate::plan::{self, Plan, Step};
use crate::probe;
use crate::state::locks::StopCoordinator;
use crate::state::membership;
use crate::system::mount_point::{self, Spare};
use crate::system::{block, btrfs, mounts, processes};

const UNMOUNT_PAUSE: Duration = Duration::from_millis(500);

pub enum Locking {
    ByHand(StopCoordinator),
    /// As the ExecStop of braid-online.service.
    BySystemd,
}

/// The caller holds the pool lock.
pub fn lock(config: &Config, locking: Locking) -> Result<Outcome> {
    let (mount, members) = (&config.mount_point, members());
    let by_systemd = matches!(locking, Locking::BySystemd);
    let is_locked = plan::lock::owed(&probe::holdings(mount, &members)?, by_systemd)?.steps.is_empty();

    begin_changing();
    let consumers = lifecycle::stop_bound(config);
    dropouts::record_from_mount(mount);
    let held = unmount(mount, &members, by_systemd).inspect_err(|_| {
        if !by_systemd {
            lifecycle::restart_bound(config, consumers);
        }
    })?;
    record_last_dropouts(mount, &held).unwrap_or_else(|error| warning!("{error:#}"));
    if mount.exists() {
        seal_mount_point(mount)?;
    }
    close(mount, &members, &held)?;

    if let Locking::ByHand(mut coordinator) = locking {
        coordinator.mark_done()?;
        lifecycle::go_offline(config);
    }
    Ok(if is_locked { Outcome::AlreadySo } else { Outcome::Done })
}

pub fn plan_lock(config: &Config) -> Result<Plan> {
    Ok(plan::lock::owed(&probe::holdings(&config.mount_point, &members())?, false)?)
}

/// Makes the bare mount point immutable, so that nothing meant for the pool lands on the system disk.
pub fn seal_mount_point(mount: &Path) -> Result<()> {
    mount_point::create(mount)?;
    match mount_point::seal(mount) {
        Ok(hidden) if hidden.is_empty() => {}
        Ok(hidden) => warning!(
            "{0} holds files of the system disk, which the mounted pool hides: {1}. With the pool locked, \
             `chattr -i {0}` lets you move them.",
            mount.display(),
            list(hidden.iter().take(5).map(|name| printable(name)))
        ),
        Err(error) => warning!("{error:#}, so writes to it reach the system disk while the pool is locked"),
    }
    Ok(())
}

/// Each mapper is still known by its LUKS UUID and its name, so a lost pool.json does not keep the pool open.
fn members() -> Membership {
    membership::load().inspect_err(|error| warning!("{error:#}")).unwrap_or_default()
}

/// Returns what was held just before.
fn unmount(mount: &Path, members: &Membership, by_systemd: bool) -> Result<Holdings> {
    let held = probe::holdings(mount, members)?;
    // At shutdown there is no second attempt, and a balance's process can hold the mount for a while.
    let patience = UNMOUNT_PAUSE * if by_systemd { 60 } else { 4 };
    let mut owed = plan::lock::owed(&held, by_systemd)?.steps;
    owed.retain(|step| !matches!(step, Step::Close(_)));
    // A mount that looks busy goes first, so that a lock that fails takes no bind mount from a share even briefly.
    let is_leaf = |target: &Path| held.mounts.iter().filter(|other| other.starts_with(target)).count() == 1;
    owed.sort_by_cached_key(|step| match step {
        Step::Unmount(target) => Some(!is_leaf(target) || processes::using(from_ref(target)).is_empty()),
        _ => None,
    });
    let mut spares = Vec::new();
    for step in &owed {
        steps::announce(step);
        let Step::Unmount(target) = step else {
            // The balance may have ended or been paused since. If it still runs, the unmount says so.
            let within = held.mounts.first().map_or(mount, |first| first);
            steps::perform_alone(step, within).unwrap_or_else(|error| warning!("{error:#}"));
            continue;
        };
        // Nothing is put back at shutdown, nor once the last mount has gone.
        let is_undoable = !by_systemd && owed.last() != Some(step);
        let spare = is_undoable.then(|| Spare::of(target)).flatten();
        match unmount_within(patience, target) {
            Ok(true) => spares.extend(spare.map(|spare| (target.as_path(), spare))),
            failed => {
                drop(spare);
                let (target, without) = (target.display(), put_back(spares, &held.mounts));
                failed.with_context(|| format!("the pool stays unlocked{without}"))?;
                let problem = format!("{target} is busy, so the pool stays unlocked{without}");
                return Err(busy(problem, processes::using(&held.mounts)).into());
            }
        }
    }
    Ok(held)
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

/// Mounts again what a failed lock has unmounted. Returns a clause that names whatever stays away.
fn put_back(spares: Vec<(&Path, Spare)>, before: &[PathBuf]) -> String {
    for (target, spare) in spares.into_iter().rev() {
        spare.mount_at(target).unwrap_or_else(|error| warning!("{error:#}"));
    }
    let lost = before.iter().filter(|target| !mounts::is_listed(target).unwrap_or(false));
    let lost: Vec<_> = lost.map(|target| format!("its mount at {}", printable(&target.to_string_lossy()))).collect();
    if lost.is_empty() { String::new() } else { format!(", without {}", list(lost)) }
}

/// The unmount itself writes, and a disk can drop out up to its last moment, or stay attached and take no writes.
fn record_last_dropouts(mount: &Path, held: &Holdings) -> Result<()> {
    let now = block::mappers()?;
    // The superblocks of a filesystem that is still mounted somewhere change while they are read.
    let is_at_rest = !held.mappers.iter().any(|mapper| is_held(&mapper.node));
    let is_comparable = is_at_rest && held.mappers.iter().any(|mapper| block::bytes_written(&mapper.node) != Some(0));
    let generation = |uuid: &LuksUuid| {
        let was_open = |is: &&Mapper| is.uuid == *uuid && held.mappers.iter().any(|was| was.node == is.node);
        let device = Path::new("/dev").join(&now.iter().filter(was_open).find(|is| is.is_live())?.node);
        if is_comparable { Some(btrfs::superblock(&device).ok()??.generation) } else { Some(0) }
    };
    let attendance = Attendance::by_generation(held.written.iter().map(|uuid| (*uuid, generation(uuid))).collect());
    if attendance.present.is_empty() || attendance.absent.is_empty() {
        return Ok(());
    }
    dropouts::record(mount, &attendance)
}

fn is_held(node: &String) -> bool {
    btrfs::mounted().into_iter().any(|fsid| btrfs::open_devices(fsid).is_ok_and(|open| open.contains(node)))
}

/// Closes all that can be closed, and succeeds only when no mapper is left.
fn close(mount: &Path, members: &Membership, held: &Holdings) -> Result<()> {
    let left = probe::holdings(mount, members)?;
    let mut failures = Vec::new();
    for mapper in &left.mappers {
        let step = Step::Close(mapper.name.clone());
        steps::announce(&step);
        // One filesystem holds them all, so there is no use in waiting for each.
        if failures.is_empty() || !is_held(&mapper.node) {
            failures.extend(steps::close(&mapper.name).with_context(|| format!("could not {step}")).err());
        }
    }
    let Some(failure) = failures.first() else { return Ok(()) };
    let devices: Vec<_> = left.mappers.iter().map(|mapper| Path::new("/dev").join(&mapper.node)).collect();
    let holders = [processes::mounting(&held.mount_devices), processes::using(&devices)].concat();
    Err(busy(format!("the pool is unmounted but NOT locked: {failure:#}"), holders).into())
}

fn busy(problem: String, holders: Vec<String>) -> Refusal {
    if holders.is_empty() {
        let next = "look for an NFS export, a loop device, a swap file or a lazy unmount; then `braid lock`.";
        return Refusal::new(format!("{problem}. No process was found to hold it"), next);
    }
    Refusal::new(
        format!("{problem}. It is held by:\n  {}", holders.join("\n  ")),
        "end those processes, then `braid lock`.",
    )
}
