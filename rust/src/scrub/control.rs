//! Starting and stopping the scrub from outside, through its units where they are installed.

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use jiff::{SignedDuration, Timestamp};

use super::{SERVICE, TIMER, needs_resume, open_if_mounted};
use crate::config::Config;
use crate::system::btrfs::Filesystem;
use crate::system::host::wait_until;
use crate::system::scrub;
use crate::system::systemd::{ActiveState, ONLINE, Systemd};

pub fn has_units(config: &Config) -> Result<bool> {
    Ok(config.systemd_lifecycle && Systemd::connect()?.exists(SERVICE)?)
}

/// When the timer fires next. `None` with no timer, with the pool locked, or when systemd cannot be asked.
pub fn next_due(config: &Config) -> Option<Timestamp> {
    let is_scheduled = config.systemd_lifecycle && config.auto_scrub.enable;
    is_scheduled.then(|| Systemd::connect()?.timer_next_elapse(TIMER))?.ok()?
}

/// Whether the timer is about to start a scrub, or has started one that the kernel may not know of yet.
pub fn is_imminent(within: SignedDuration) -> Result<bool> {
    let systemd = Systemd::connect()?;
    // In this order, a timer that fires between the two questions shows in the second.
    let due = systemd.timer_next_elapse(TIMER)?.is_some_and(|due| Timestamp::now().duration_until(due) <= within);
    Ok(due || !systemd.active_state(SERVICE)?.is_stopped())
}

/// Starts the unit, and waits until the kernel is scrubbing or the unit has ended. Returns whether it is at work.
pub fn start_unit(filesystem: &Filesystem) -> Result<bool> {
    let systemd = Systemd::connect()?;
    ensure!(systemd.active_state(ONLINE)? != ActiveState::Deactivating, "the pool is being locked");
    systemd.start(SERVICE)?;
    wait_until(Duration::from_secs(60), || {
        Ok(scrub::is_running(filesystem)? || systemd.active_state(SERVICE)?.is_stopped())
    })?;
    Ok(!systemd.active_state(SERVICE)?.is_stopped())
}

/// Cancels the scrub, whoever started it, and keeps its progress. Returns whether there was one.
pub fn suspend(config: &Config) -> Result<bool> {
    let mut stopped = false;
    if config.systemd_lifecycle {
        let systemd = Systemd::connect()?;
        stopped = !systemd.active_state(SERVICE)?.is_stopped();
        systemd.stop(SERVICE)?;
    }
    Ok(cancel(&config.mount_point)? || stopped)
}

/// As [`suspend`], for a scrub that no unit runs.
pub fn cancel(mount: &Path) -> Result<bool> {
    let Some(filesystem) = open_if_mounted(mount)? else { return Ok(false) };
    let was_running = filesystem.cancel_scrub()?;
    if was_running {
        // Its btrfs process holds the mount until it has saved the progress. One that was killed never says so.
        wait_until(Duration::from_secs(10), || Ok(!scrub::has_process(filesystem.fsid())))?;
    }
    Ok(was_running)
}

/// Has the unit carry on with a scrub that is owed, without waiting for it.
pub fn resume_if_needed(config: &Config) -> Result<()> {
    if has_units(config)? {
        return trigger(&config.mount_point);
    }
    if needs_resume(&config.mount_point)? {
        note!("A scrub is unfinished; `braid scrub start` resumes it.");
    }
    Ok(())
}

/// As [`resume_if_needed`], where the unit is known to exist.
pub fn trigger(mount: &Path) -> Result<()> {
    if !needs_resume(mount)? {
        return Ok(());
    }
    start_if_online(SERVICE)
}

/// A timer that falls due during sleep fires while the sleep job still runs. systemd refuses its service, which
/// conflicts with sleep, and the timer fails. Started again, it catches up.
pub fn after_wake(config: &Config) -> Result<()> {
    if config.auto_scrub.enable {
        start_if_online(TIMER)?;
    }
    trigger(&config.mount_point)
}

/// Starting a unit that is bound to braid-online would call off a stop of it that is under way.
fn start_if_online(unit: &str) -> Result<()> {
    let systemd = Systemd::connect()?;
    if systemd.active_state(ONLINE)? != ActiveState::Active || systemd.is_shutting_down()? {
        return Ok(());
    }
    systemd.start_no_block(unit)
}
