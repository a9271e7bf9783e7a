//! What braid asks of every kind of background work.

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use jiff::{SignedDuration, Timestamp};

use crate::config::{Calendar, Config};
use crate::model::{Command, JobKind};
use crate::system::host;
use crate::system::process::signals;
use crate::system::systemd::{ActiveState, ONLINE, Systemd};

/// A job's units. Each is bound to braid-online.service.
#[derive(Clone, Copy, Debug)]
pub struct Units<'a> {
    pub timer: &'a str,
    /// Starts the service after an unlock, if a run is owed.
    pub trigger: Option<&'a str>,
    pub service: &'a str,
}

impl<'a> Units<'a> {
    /// What can start the service is stopped before it.
    pub fn in_stop_order(self) -> impl Iterator<Item = &'a str> {
        [Some(self.timer), self.trigger, Some(self.service)]
            .into_iter()
            .flatten()
    }
}

/// Work that runs on a schedule, keeps the machine awake, wakes it, and yields to a lock, a sleep
/// and a rebuild.
///
/// An implementation supplies the methods that have no body. The provided methods build all the
/// handling of systemd on those.
pub trait Job: Sync {
    fn kind(&self) -> JobKind;

    fn units(&self) -> Units<'_>;

    /// How a person starts or resumes it.
    fn start_command(&self) -> Command;

    /// `None` when it is not scheduled.
    fn schedule<'a>(&self, config: &'a Config) -> Option<&'a Calendar>;

    /// No less than the longest time between two scheduled runs.
    fn longest_gap(&self, config: &Config) -> Option<SignedDuration> {
        self.schedule(config).map(Calendar::longest_gap)
    }

    /// Whether it is at work on the mounted pool, whoever started it. It starts no process and
    /// reads no disk.
    fn is_busy(&self, mount: &Path) -> Result<bool>;

    /// Whether a run was asked for or cut short, and could go on now.
    fn is_owed(&self, mount: &Path) -> Result<bool>;

    /// Stops a run that was started outside the job's unit, and keeps its progress. Returns whether
    /// there was one.
    fn cancel(&self, mount: &Path) -> Result<bool>;

    /// Whether the configuration calls for its units.
    fn wants_units(&self, _config: &Config) -> bool {
        true
    }

    fn has_units(&self, config: &Config) -> Result<bool> {
        Ok(config.systemd_lifecycle && Systemd::connect()?.exists(self.units().service)?)
    }

    /// When the timer next starts a run. `None` with no timer, or with the pool locked.
    fn next_due(&self, config: &Config) -> Result<Option<Timestamp>> {
        if self.schedule(config).is_none() || !config.systemd_lifecycle {
            return Ok(None);
        }
        let fires = Systemd::connect()?.timer_next_elapse(self.units().timer)?;
        let earliest = fires.and_then(|_| self.not_before(config));
        Ok(fires.max(earliest))
    }

    /// For a job whose timer only has it look whether a run is due: when one is.
    fn not_before(&self, _config: &Config) -> Option<Timestamp> {
        None
    }

    /// Starts a run if [`Job::not_before`] has passed.
    fn start_if_due(&self, config: &Config) -> Result<()> {
        match self.not_before(config) {
            Some(due) if due <= Timestamp::now() => start_if_online(self.units().service),
            _ => Ok(()),
        }
    }

    /// Whether the timer is about to start a run, or has started one that [`Job::is_busy`] may not
    /// see yet.
    fn is_about_to_start(&self, within: SignedDuration) -> Result<bool> {
        let (systemd, units) = (Systemd::connect()?, self.units());
        // The timer is asked before what it starts, so that a timer that fires between two calls
        // shows as a running unit.
        let is_due = systemd
            .timer_next_elapse(units.timer)?
            .is_some_and(|due| Timestamp::now().duration_until(due) <= within);
        for unit in units.trigger.into_iter().chain([units.service]) {
            if !systemd.active_state(unit)?.is_stopped() {
                return Ok(true);
            }
        }
        Ok(is_due)
    }

    /// Stops the run, whoever started it, and keeps its progress. Returns whether there was one.
    fn pause(&self, config: &Config) -> Result<bool> {
        let mut had_unit_running = false;
        if config.systemd_lifecycle {
            let systemd = Systemd::connect()?;
            had_unit_running = !systemd.active_state(self.units().service)?.is_stopped();
            systemd.stop(self.units().service)?;
        }
        Ok(self.cancel(&config.mount_point)? || had_unit_running)
    }

    /// Has the unit carry on with a run that is owed, without waiting for it. With no unit, it
    /// tells the person.
    fn resume(&self, config: &Config) -> Result<()> {
        if self.has_units(config)? {
            return self.start_if_owed(&config.mount_point);
        }
        if self.is_owed(&config.mount_point)? {
            note!(
                "A {} is unfinished; {} resumes it.",
                self.kind(),
                self.start_command()
            );
        }
        Ok(())
    }

    /// As [`Job::resume`], where the unit is known to exist.
    fn start_if_owed(&self, mount: &Path) -> Result<()> {
        if self.is_owed(mount)? {
            start_if_online(self.units().service)
        } else {
            Ok(())
        }
    }

    /// Starts the timer again, and resumes a run that is owed. A timer that falls due during sleep
    /// fires while systemd's sleep job still runs. systemd refuses its service, which conflicts
    /// with sleep, and the timer fails. Started again, it catches up.
    fn restart(&self, config: &Config) -> Result<()> {
        if self.schedule(config).is_some() {
            start_if_online(self.units().timer)?;
        }
        self.start_if_owed(&config.mount_point)?;
        self.start_if_due(config)
    }
}

/// Starts `unit` only while braid-online.service is active and the machine is not shutting down.
/// Starting a unit that is bound to it would cancel a stop of it that is under way.
fn start_if_online(unit: &str) -> Result<()> {
    let systemd = Systemd::connect()?;
    if systemd.active_state(ONLINE)? != ActiveState::Active || systemd.is_shutting_down()? {
        return Ok(());
    }
    systemd.start_no_block(unit)
}

/// A [`Job::cancel`] for a job whose run holds a lock. `holder` gives the process that has it.
pub(super) fn end_holder(
    what: &str,
    patience: Duration,
    holder: impl Fn() -> Option<u32>,
) -> Result<bool> {
    let Some(pid) = holder() else {
        return Ok(false);
    };
    signals::terminate(pid);
    let has_ended = host::wait_until(patience, || Ok(holder() != Some(pid)))?;
    ensure!(has_ended, "{what} (process {pid}) does not stop");
    Ok(true)
}
