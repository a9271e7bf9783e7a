//! Locking the pool, whatever state it and its files are in.

use std::path::Path;

use anyhow::{Context, Result};

use super::changed::begin_changing;
use super::dialog::Outcome;
use super::steps::mount::{held_by, seal_mount_point, unmount_all};
use super::steps::progress::announce;
use super::steps::{mapper, pool};
use super::{dropouts, lifecycle};
use crate::config::Config;
use crate::model::log::{Event, Kind, Outcome as Logged};
use crate::model::{LuksUuid, Mapper, Membership, OpenPool, Refusal};
use crate::plan::records::{DiskPresence, RecordUpdate};
use crate::plan::{self, MapperStep, MountStep, Plan};
use crate::state::locks::StopCoordinator;
use crate::state::mounts::Ending;
use crate::state::{log, membership};
use crate::system::mounting::processes;
use crate::system::{block, btrfs};
use crate::{jobs, probe};

pub enum Locking {
    ByHand(StopCoordinator),
    /// As the ExecStop of braid-online.service.
    BySystemd,
}

/// Stops the jobs and consumers, records dropouts, unmounts the pool and closes its mappers. The
/// caller holds the pool lock.
pub fn lock(config: &Config, locking: Locking) -> Result<Outcome> {
    let by = match locking {
        Locking::ByHand(_) => "",
        Locking::BySystemd => " by systemd, as at a shutdown",
    };
    let ended = close_all(config, locking);
    let event = |outcome, message| log::record(Event::new(Kind::Lock, outcome, message));
    match &ended {
        Ok(Outcome::Done) => event(Logged::Done, format!("the pool was locked{by}")),
        Ok(Outcome::AlreadySo | Outcome::Previewed) => log::needs_no_entry(),
        Err(error) => event(Logged::Failed, format!("{error:#}")),
    }
    ended
}

fn close_all(config: &Config, locking: Locking) -> Result<Outcome> {
    let (mount, members) = (&config.mount_point, members());
    let by_systemd = matches!(locking, Locking::BySystemd);
    let held = probe::open_pool(mount, &members)?;
    let plan = plan::lock(&held, &consumers(config), None, by_systemd)?;

    begin_changing();
    stop_users(config, &plan.stop_consumers);

    // A consumer can take long to stop, and a disk can drop out meanwhile.
    dropouts(mount)
        .iter()
        .try_for_each(dropouts::write)
        .unwrap_or_else(|error| warning!("{error:#}"));
    dropouts::update_damage(mount);
    let ending = Ending::of(mount);
    let held = unmount(mount, &members, by_systemd).inspect_err(|_| {
        if !by_systemd {
            lifecycle::restart_stopped(config, &plan.stop_consumers);
        }
    })?;
    ending.note_unmounted();
    record_last_dropouts(mount, &held).unwrap_or_else(|error| warning!("{error:#}"));
    if mount.exists() {
        seal_mount_point(mount)?;
    }
    close(mount, &members, &held)?;

    if let Locking::ByHand(mut coordinator) = locking {
        coordinator.mark_done()?;
        lifecycle::call_off_auto_unlock(config);
        lifecycle::go_offline(config);
    }
    Ok(if plan.is_locked_already() {
        Outcome::AlreadySo
    } else {
        Outcome::Done
    })
}

/// Stops the jobs and these units. What does not stop shows when the pool is unmounted.
pub(super) fn stop_users(config: &Config, consumers: &[String]) {
    jobs::stop_all_for_lock(config).unwrap_or_else(|error| warning!("{error:#}"));
    for unit in consumers {
        announce(&MountStep::StopConsumer(unit.clone()));
        lifecycle::stop_consumer(unit).unwrap_or_else(|error| warning!("{error:#}"));
    }
}

pub fn plan_lock(config: &Config) -> Result<Plan> {
    let mount = &config.mount_point;
    let held = probe::open_pool(mount, &members())?;
    Ok(
        plan::lock(&held, &consumers(config), dropouts(mount), false)?
            .into_steps()
            .into(),
    )
}

/// A failure to ask systemd must not keep the pool from being locked.
pub(super) fn consumers(config: &Config) -> Vec<String> {
    lifecycle::running_consumers(config)
        .inspect_err(|error| warning!("{error:#}"))
        .unwrap_or_default()
}

/// Nor must a failure to read a disk.
fn dropouts(mount: &Path) -> Option<RecordUpdate> {
    dropouts::unrecorded_at(mount)
        .inspect_err(|error| warning!("{error:#}"))
        .unwrap_or_default()
}

/// Unmounts the pool. Returns the mounts and mappers as they were just before.
fn unmount(mount: &Path, members: &Membership, by_systemd: bool) -> Result<OpenPool> {
    let held = probe::open_pool(mount, members)?;
    let plan = plan::lock(&held, &[], None, by_systemd)?;
    if let Some(halt) = &plan.halt {
        announce(halt);
        // The work may have ended since. If it still runs, the unmount says so.
        let within = held.mounts.first().map_or(mount, |first| first);
        pool::run_to_its_end(halt, within).unwrap_or_else(|error| warning!("{error:#}"));
    }
    unmount_all(&plan.unmount, |unmounting| {
        announce(&MountStep::Unmount(unmounting.clone()))
    })?;
    Ok(held)
}

/// pool.json, or no members if it cannot be read. Each mapper still has its LUKS UUID and its
/// `braid-` name, so a lost pool.json does not keep the pool open.
fn members() -> Membership {
    membership::load()
        .map_err(|fault| warning!("{}", Refusal::from(fault)))
        .unwrap_or_default()
}

/// After the unmount, records every disk that is gone or whose superblock generation is behind the
/// others'. The unmount itself writes, so a disk can become stale up to its last moment, by
/// dropping out or by failing writes while it stays attached.
fn record_last_dropouts(mount: &Path, held: &OpenPool) -> Result<()> {
    let now = block::mappers()?;
    // The superblocks of a filesystem that is still mounted somewhere change while they are read.
    let is_fully_unmounted = !held
        .mappers
        .iter()
        .any(|mapper| may_be_held_by_btrfs(&mapper.node));
    let is_comparable = is_fully_unmounted
        && held
            .mappers
            .iter()
            .any(|mapper| block::bytes_written(&mapper.node) != Some(0));
    let generation = |uuid: &LuksUuid| {
        let was_open =
            |is: &&Mapper| is.uuid == *uuid && held.mappers.iter().any(|was| was.node == is.node);
        let device =
            Path::new("/dev").join(&now.iter().filter(was_open).find(|is| is.is_live())?.node);
        if is_comparable {
            Some(btrfs::superblock(&device).ok()??.generation)
        } else {
            Some(0)
        }
    };
    let presence = DiskPresence::by_generation(
        held.written
            .iter()
            .map(|uuid| (*uuid, generation(uuid)))
            .collect(),
    );
    if presence.present.is_empty() || presence.absent.is_empty() {
        return Ok(());
    }
    dropouts::write(&dropouts::plan(mount, &presence)?)
}

fn may_be_held_by_btrfs(node: &str) -> bool {
    btrfs::holds_device(node).unwrap_or(true)
}

/// Closes all that can be closed, and succeeds only when no mapper is left.
fn close(mount: &Path, members: &Membership, held: &OpenPool) -> Result<()> {
    let left = probe::open_pool(mount, members)?;
    let mut failures = Vec::new();
    for name in plan::mappers_to_close(&left) {
        let step = MapperStep::Close(name.clone());
        announce(&step);
        // A close waits several seconds for a busy mapper. Once one has failed, the others that a
        // mounted filesystem holds would fail too, so they are skipped.
        if failures.is_empty()
            || !left
                .mappers
                .iter()
                .any(|open| open.name == name && may_be_held_by_btrfs(&open.node))
        {
            failures.extend(
                mapper::close_as_step(&name)
                    .with_context(|| format!("could not {step}"))
                    .err(),
            );
        }
    }
    let Some(failure) = failures.first() else {
        return Ok(());
    };
    let devices: Vec<_> = left
        .mappers
        .iter()
        .map(|mapper| Path::new("/dev").join(&mapper.node))
        .collect();
    let holders = [
        processes::mounting(|mount| held.mount_devices.contains(&mount.device)),
        processes::using(&devices),
    ]
    .concat();
    Err(held_by(
        format!("the pool is unmounted but NOT locked: {failure:#}"),
        holders,
    )
    .into())
}
