//! Keeping braid-online.service, and the units that are bound to it, in step with the mount.

use anyhow::{Context, Result};

use crate::config::Config;
use crate::model::Mounted;
use crate::state::{auto_unlock, membership};
use crate::system::mounting::{mount_point, mounts};
use crate::system::systemd::{ActiveState, ONLINE, Systemd};
use crate::{jobs, probe};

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
        if self.follow_mount(config) && was_left_active && is_writable(config) {
            start_bound(None).unwrap_or_else(|error| warning!("{error:#}"));
        }
    }

    /// If the pool is mounted for writing, shares it with `pool_access_group` and starts
    /// braid-online.service. Returns whether the pool is mounted; a failed probe counts as mounted.
    pub fn follow_mount(&mut self, config: &Config) -> bool {
        match probe::mounted(&config.mount_point, &membership::load().unwrap_or_default()) {
            Ok((Mounted::Pool(pool), _)) if !pool.read_only => {}
            Ok((Mounted::Pool(_), _)) | Err(_) => return true,
            Ok((Mounted::Nothing | Mounted::Foreign(_), _)) => return false,
        }
        if config.auto_unlock.enable {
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

fn is_writable(config: &Config) -> bool {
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
        .filter(|unit| !jobs::is_job_unit(unit));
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

/// Starts the consumers and the background jobs that the lock has stopped.
pub(super) fn restart_after_failed_lock(config: &Config, consumers: &[String]) {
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
