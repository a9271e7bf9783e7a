//! Keeping braid-online.service, and the units that are bound to it, in step with the mount.

use anyhow::{Context, Result};

use crate::config::Config;
use crate::model::Mounted;
use crate::state::membership;
use crate::system::systemd::{ActiveState, ONLINE, Systemd};
use crate::system::{mount_point, mounts};
use crate::{probe, scrub};

/// The state of braid-online.service when the pool lock was taken; `None` when it is not, or no longer, to be started.
pub(super) struct Online(Option<Result<ActiveState>>);

impl Online {
    pub fn snapshot(config: &Config) -> Self {
        Self(config.systemd_lifecycle.then(|| Systemd::connect()?.active_state(ONLINE)))
    }

    /// Goes online at once, so that a shutdown during the hours of a recovery still locks the pool.
    pub fn follow_new_mount(&mut self, config: &Config) {
        // After an unmount by hand the unit is still active, and would not start its consumers again.
        let was_left_active = matches!(self.0, Some(Ok(ActiveState::Active)));
        if self.follow_mount(config) && was_left_active && is_writable(config) {
            start_bound(None).unwrap_or_else(|error| warning!("{error:#}"));
        }
    }

    /// Returns whether the pool is mounted, or may be.
    pub fn follow_mount(&mut self, config: &Config) -> bool {
        match probe::mounted(&config.mount_point, &membership::load().unwrap_or_default()) {
            Ok((Mounted::Pool(pool), _)) if !pool.read_only => {}
            Ok((Mounted::Pool(_), _)) | Err(_) => return true,
            Ok((Mounted::Nothing | Mounted::Foreign(_), _)) => return false,
        }
        if let Some(group) = &config.pool_access_group
            && let Err(error) = mount_point::share_with(&config.mount_point, &group.to_string())
        {
            warning!("the pool is not shared with the group {group}: {error:#}");
        }
        if let Some(Err(error)) = self.0.take().map(start_online) {
            warning!("the pool is usable, but a shutdown will not lock it: {error:#}. Run `systemctl start {ONLINE}`.");
        }
        true
    }
}

fn is_writable(config: &Config) -> bool {
    mounts::at(&config.mount_point).is_ok_and(|mount| mount.is_some_and(|mount| !mount.read_only))
}

/// A start would queue behind a stop that is under way, and that stop waits for the lock that this process holds.
fn start_online(snapshot: Result<ActiveState>) -> Result<()> {
    if !snapshot?.is_stopped() {
        return Ok(());
    }
    let systemd = Systemd::connect()?;
    if systemd.active_state(ONLINE)?.is_stopped() { systemd.start(ONLINE) } else { Ok(()) }
}

/// Stops the scrub and then every consumer. Returns the consumers that had been running.
pub(super) fn stop_bound(config: &Config) -> Vec<String> {
    let mut stopped = Vec::new();
    let mut stop = |systemd: Systemd| {
        let scrubbing = [scrub::TIMER, scrub::TRIGGER, scrub::SERVICE].map(String::from);
        let consumers = systemd.bound_by(ONLINE)?.into_iter().filter(|unit| !scrubbing.contains(unit));
        // Stopping one consumer can take another with it, so all are looked at first.
        stopped = consumers.filter(|unit| !systemd.active_state(unit).is_ok_and(ActiveState::is_stopped)).collect();
        for unit in scrubbing.iter().chain(&stopped) {
            if !scrubbing.contains(unit) {
                note!("- stop {unit}");
            }
            systemd.stop(unit).unwrap_or_else(|error| warning!("{error:#}"));
        }
        Ok(())
    };
    let units = if config.systemd_lifecycle { Systemd::connect().and_then(&mut stop) } else { Ok(()) };
    let by_hand = scrub::cancel(&config.mount_point);
    units.and(by_hand.map(drop)).unwrap_or_else(|error| warning!("{error:#}"));
    stopped
}

/// Undoes [`stop_bound`] after a lock that failed.
pub(super) fn restart_bound(config: &Config, consumers: Vec<String>) {
    if config.systemd_lifecycle {
        start_bound(Some(consumers)).and(scrub::after_wake(config)).unwrap_or_else(|error| warning!("{error:#}"));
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
    units.iter().try_for_each(|unit| systemd.start_no_block(unit).with_context(|| format!("cannot start {unit} again")))
}

/// Returns once the unit is inactive. Its ExecStop finds the stop coordinator marked done.
pub(super) fn go_offline(config: &Config) {
    if config.systemd_lifecycle
        && let Err(error) = Systemd::connect().and_then(|systemd| systemd.stop(ONLINE))
    {
        warning!("the pool is locked, but systemd does not know: {error:#}. Run `systemctl stop {ONLINE}`.");
    }
}
