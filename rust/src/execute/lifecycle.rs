//! Keeping braid-online.service, and the units that are bound to it, in step with the mount.

use anyhow::{Context, Result};

use super::folders;
use crate::config::Config;
use crate::model::{AutoUnlockFailure, Mounted};
use crate::state::{auto_unlock, membership, sound_at, soundness};
use crate::system::mounting::{mount_point, mounts};
use crate::system::systemd::{ActiveState, ONLINE, Systemd};
use crate::{jobs, probe};

const AUTO_UNLOCK: &str = "braid-auto-unlock.service";
const RETRY_TIMER: &str = "braid-auto-unlock-retry.timer";

/// The state of braid-online.service when the pool lock was taken; `None` when it is not, or no
/// longer, to be started.
pub(super) struct Online(Option<Result<ActiveState>>);

impl Online {
    pub fn snapshot(config: &Config) -> Self {
        Self(
            config
                .systemd_lifecycle
                .then(|| Systemd::connect()?.active_state(ONLINE)),
        )
    }

    /// Starts braid-online.service right after the mount step, not at the end of the command, so
    /// that a shutdown during a long recovery still locks the pool.
    pub fn follow_new_mount(&mut self, config: &Config) {
        // After an unmount by hand the unit is still active, and would not start its consumers
        // again.
        let was_left_active = matches!(self.0, Some(Ok(ActiveState::Active)));
        // Before the services that use them start.
        if config.has_layout() && is_writable(config) {
            folders::make_or_warn(config);
        }
        // Before the monitor can find them too old.
        if config.systemd_lifecycle && !config.backups.is_empty() && is_writable(config) {
            jobs::backups::request_overdue(config);
        }
        if self.follow_mount(config) && was_left_active && is_writable(config) {
            start_bound(None).unwrap_or_else(|error| warning!("{error:#}"));
        }
    }

    /// If the pool is mounted for writing, shares it with `pool_access_group` and starts
    /// braid-online.service. Returns whether the pool is mounted; a failed probe counts as mounted.
    pub fn follow_mount(&mut self, config: &Config) -> bool {
        match probe::mounted(&config.mount_point, &membership::load().unwrap_or_default()) {
            Ok((Mounted::Pool(pool), _)) if !pool.read_only => {
                sound_at::note(&pool, &soundness::load(Some(pool.fsid)).unwrap_or_default())
            }
            Ok((Mounted::Pool(_), _)) | Err(_) => {
                end_auto_unlock_retries(config);
                return true;
            }
            Ok((Mounted::Nothing | Mounted::Foreign(_), _)) => return false,
        }
        if config.auto_unlock.enable {
            end_auto_unlock_retries(config);
            auto_unlock::forget_failure();
        }
        if let Some(group) = &config.pool_access_group
            && let Err(error) = mount_point::share_with(&config.mount_point, &group.to_string())
        {
            warning!("the pool is not shared with the group {group}: {error:#}");
        }
        if let Some(Err(error)) = self.0.take().map(start_online) {
            warning!(
                "the pool is usable, but a shutdown will not lock it: {error:#}. Run `systemctl \
                 start {ONLINE}`."
            );
        }
        true
    }
}

pub(super) fn retry_auto_unlock() {
    match Systemd::connect().and_then(|systemd| systemd.restart_no_block(RETRY_TIMER)) {
        Ok(()) => note!("Trying again in {} seconds.", AutoUnlockFailure::RETRY_SECS),
        Err(error) => warning!("there will be no other try: {error:#}"),
    }
}

/// Once the pool has been mounted, no timer may unlock it again.
fn end_auto_unlock_retries(config: &Config) {
    stop_for_tang(config, &[RETRY_TIMER]);
}

/// A person has locked the pool, and a Tang server that answers late must not undo that.
pub(super) fn call_off_auto_unlock(config: &Config) {
    stop_for_tang(config, &[AUTO_UNLOCK, RETRY_TIMER]);
}

fn stop_for_tang(config: &Config, units: &[&str]) {
    if config.systemd_lifecycle && config.auto_unlock.uses_tang() {
        let stop = |systemd: Systemd| units.iter().try_for_each(|unit| systemd.stop(unit));
        (Systemd::connect().and_then(stop)).unwrap_or_else(|error| warning!("{error:#}"));
    }
}

pub(super) fn is_writable(config: &Config) -> bool {
    mounts::at(&config.mount_point).is_ok_and(|mount| mount.is_some_and(|mount| !mount.read_only))
}

/// Starts braid-online.service only if it was stopped in `snapshot` and still is. A start would
/// queue behind a stop that is under way, and that stop waits for the pool lock that this process
/// holds.
fn start_online(snapshot: Result<ActiveState>) -> Result<()> {
    if !snapshot?.is_stopped() {
        return Ok(());
    }
    let systemd = Systemd::connect()?;
    if systemd.active_state(ONLINE)?.is_stopped() {
        systemd.start(ONLINE)
    } else {
        Ok(())
    }
}

/// The running services that are bound to braid-online.service, other than the jobs' units. Call it
/// before stopping any of them, since stopping one can stop another.
pub(super) fn running_consumers(config: &Config) -> Result<Vec<String>> {
    if !config.systemd_lifecycle {
        return Ok(Vec::new());
    }
    let systemd = Systemd::connect()?;
    let consumers = systemd
        .bound_by(ONLINE)?
        .into_iter()
        .filter(|unit| !jobs::is_job_unit(config, unit));
    Ok(consumers
        .filter(|unit| {
            !systemd
                .active_state(unit)
                .is_ok_and(ActiveState::is_stopped)
        })
        .collect())
}

pub(super) fn stop_consumer(unit: &str) -> Result<()> {
    Systemd::connect()?.stop(unit)
}

/// Starts the consumers and the background jobs that were stopped for an unmount.
pub(super) fn restart_stopped(config: &Config, consumers: &[String]) {
    if config.systemd_lifecycle {
        start_bound(Some(consumers.into()))
            .and(jobs::restart_all(config))
            .unwrap_or_else(|error| warning!("{error:#}"));
    }
}

/// Starts these units, or all that braid-online.service wants.
fn start_bound(units: Option<Vec<String>>) -> Result<()> {
    let systemd = Systemd::connect()?;
    if systemd.active_state(ONLINE)? != ActiveState::Active {
        return Ok(());
    }
    // Starting an active unit starts what it wants.
    let units = units.unwrap_or_else(|| vec![ONLINE.into()]);
    units.iter().try_for_each(|unit| {
        systemd
            .start_no_block(unit)
            .with_context(|| format!("cannot start {unit} again"))
    })
}

/// Stops braid-online.service and waits for that. Its ExecStop, which is `braid lock` again, finds
/// the `StopCoordinator` marked done and exits at once.
pub(super) fn go_offline(config: &Config) {
    if config.systemd_lifecycle
        && let Err(error) = Systemd::connect().and_then(|systemd| systemd.stop(ONLINE))
    {
        warning!(
            "the pool is locked, but systemd does not know: {error:#}. Run `systemctl stop \
             {ONLINE}`."
        );
    }
}
