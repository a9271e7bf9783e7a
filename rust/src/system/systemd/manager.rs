//! The service manager, over D-Bus.
//!
//! A unit that calls this while it stops at shutdown needs `After=dbus.service`, so that the bus
//! outlives it.

use anyhow::{Context, Result, bail};
use jiff::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;
use zbus::{DynamicType, OwnedObjectPath, Type};

use super::bus::{Bus, is_error};

/// Active while the pool is unlocked.
pub const ONLINE: &str = "braid-online.service";

const ROOT: &str = "/org/freedesktop/systemd1";
const MANAGER: &str = "org.freedesktop.systemd1.Manager";
const UNIT: &str = "org.freedesktop.systemd1.Unit";
const TIMER: &str = "org.freedesktop.systemd1.Timer";
const NO_SUCH_UNIT: &str = "org.freedesktop.systemd1.NoSuchUnit";

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::EnumString)]
#[strum(serialize_all = "lowercase")]
pub enum ActiveState {
    Active,
    Activating,
    Deactivating,
    /// "maintenance" is a stopped unit whose directories are being cleaned.
    #[strum(to_string = "inactive", serialize = "maintenance")]
    Inactive,
    Failed,
    #[strum(to_string = "reloading", serialize = "refreshing")]
    Reloading,
}

impl ActiveState {
    /// Neither running nor on its way up or down.
    pub fn is_stopped(self) -> bool {
        matches!(self, Self::Inactive | Self::Failed)
    }
}

pub struct Systemd {
    bus: Bus,
}

impl Systemd {
    pub fn connect() -> Result<Self> {
        Ok(Self {
            bus: Bus::connect("org.freedesktop.systemd1")?,
        })
    }

    /// A unit that does not exist is `Inactive`.
    pub fn active_state(&self, unit: &str) -> Result<ActiveState> {
        let word: String = self.property(unit, UNIT, "ActiveState")?;
        word.parse()
            .ok()
            .with_context(|| format!("{unit} is in the unknown state {word:?}"))
    }

    /// Whether the unit has a file that loads: false when it is absent, masked or broken.
    pub fn exists(&self, unit: &str) -> Result<bool> {
        Ok(self.property::<String>(unit, UNIT, "LoadState")? == "loaded")
    }

    /// Whether a start or a stop of it is queued or under way.
    pub fn has_job(&self, unit: &str) -> Result<bool> {
        let (id, _): (u32, OwnedObjectPath) = self.property(unit, UNIT, "Job")?;
        Ok(id != 0)
    }

    pub fn is_masked(&self, unit: &str) -> Result<bool> {
        Ok(self.property::<String>(unit, UNIT, "LoadState")? == "masked")
    }

    /// The units that declare `BindsTo=` on this one.
    pub fn bound_by(&self, unit: &str) -> Result<Vec<String>> {
        self.property(unit, UNIT, "BoundBy")
    }

    /// Starts the unit and waits for the job.
    pub fn start(&self, unit: &str) -> Result<()> {
        self.run_job(Job::Start, unit)
    }

    /// Stops the unit and waits for the job. A unit that does not exist is stopped already.
    pub fn stop(&self, unit: &str) -> Result<()> {
        self.run_job(Job::Stop, unit)
    }

    pub fn start_no_block(&self, unit: &str) -> Result<()> {
        self.queue(Job::Start, unit).map(drop)
    }

    /// Also starts a unit that is stopped.
    pub fn restart_no_block(&self, unit: &str) -> Result<()> {
        self.queue(Job::Restart, unit).map(drop)
    }

    /// Makes a running unit read its configuration again, and leaves a stopped or absent one alone.
    pub fn reload_or_restart_if_running(&self, unit: &str) -> Result<()> {
        if self.active_state(unit)?.is_stopped() {
            return Ok(());
        }
        self.run_job(Job::Refresh, unit)
    }

    /// As [`Systemd::reload_or_restart_if_running`], without waiting.
    pub fn refresh_no_block(&self, unit: &str) -> Result<()> {
        if self.active_state(unit)?.is_stopped() {
            return Ok(());
        }
        self.queue(Job::Refresh, unit).map(drop)
    }

    pub fn daemon_reload(&self) -> Result<()> {
        self.manager("Reload", &()).context("cannot reload systemd")
    }

    /// When a calendar timer fires next; `None` when it is stopped, absent or will never fire
    /// again.
    pub fn timer_next_elapse(&self, timer: &str) -> Result<Option<Timestamp>> {
        if self.active_state(timer)? != ActiveState::Active {
            return Ok(None);
        }
        self.property(timer, TIMER, "NextElapseUSecRealtime")
            .map(timestamp)
    }

    /// Starts a shutdown that no inhibitor delays and no later job cancels.
    pub fn power_off(&self) -> Result<()> {
        self.manager::<OwnedObjectPath>("StartUnit", &("poweroff.target", "replace-irreversibly"))
            .map(drop)
            .context("cannot shut down")
    }

    pub fn is_shutting_down(&self) -> Result<bool> {
        let state: String = self
            .bus
            .property(ROOT, MANAGER, "SystemState")
            .context("cannot ask systemd its state")?;
        Ok(state == "stopping")
    }

    fn manager<R: DeserializeOwned + Type>(
        &self,
        method: &str,
        arguments: &(impl Serialize + DynamicType),
    ) -> zbus::Result<R> {
        self.bus.call(ROOT, MANAGER, method, arguments)
    }

    fn property<R: DeserializeOwned + Type>(
        &self,
        unit: &str,
        interface: &str,
        name: &str,
    ) -> Result<R> {
        (self.bus.property(&object_path(unit), interface, name))
            .with_context(|| format!("cannot ask systemd about {unit}"))
    }

    /// Returns the job, or `None` when there was nothing to stop.
    fn queue(&self, job: Job, unit: &str) -> Result<Option<OwnedObjectPath>> {
        match self.manager(job.method(), &(unit, "replace")) {
            Ok(path) => Ok(Some(path)),
            Err(error) if job == Job::Stop && is_error(&error, NO_SUCH_UNIT) => Ok(None),
            Err(error) => Err(error).with_context(|| format!("cannot {} {unit}", job.verb())),
        }
    }

    /// The wait has no limit of its own: the unit's timeouts bound it.
    fn run_job(&self, job: Job, unit: &str) -> Result<()> {
        // Listen first, since a quick job can end before the reply that names it is read.
        let mut endings = self
            .bus
            .listen(MANAGER, "JobRemoved")
            .context("cannot follow systemd's jobs")?;
        let Some(queued) = self.queue(job, unit)? else {
            return Ok(());
        };
        loop {
            let (_id, ended, _unit, result): (u32, OwnedObjectPath, String, String) = endings
                .receive()
                .with_context(|| format!("lost track of {unit}"))?;
            if ended != queued {
                continue;
            }
            if matches!(result.as_str(), "done" | "skipped") {
                return Ok(());
            }
            bail!(
                "cannot {} {unit}: its job ended with \"{result}\" (see `systemctl status {unit}`)",
                job.verb()
            );
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Job {
    Start,
    Stop,
    Restart,
    Refresh,
}

impl Job {
    fn method(self) -> &'static str {
        match self {
            Self::Start => "StartUnit",
            Self::Stop => "StopUnit",
            Self::Restart => "RestartUnit",
            Self::Refresh => "ReloadOrTryRestartUnit",
        }
    }

    fn verb(self) -> &'static str {
        match self {
            Self::Start | Self::Restart => "start",
            Self::Stop => "stop",
            Self::Refresh => "reload",
        }
    }
}

/// systemd loads a unit that is asked about by this path.
fn object_path(unit: &str) -> String {
    let escaped = unit.bytes().enumerate().map(|(at, byte)| {
        match byte.is_ascii_alphabetic() || (at > 0 && byte.is_ascii_digit()) {
            true => char::from(byte).to_string(),
            false => format!("_{byte:02x}"),
        }
    });
    format!("{ROOT}/unit/{}", String::from_iter(escaped))
}

/// systemd writes "never" as 0 or as the largest number.
fn timestamp(microseconds: u64) -> Option<Timestamp> {
    let microseconds = i64::try_from(microseconds)
        .ok()
        .filter(|&value| value > 0)?;
    Timestamp::from_microsecond(microseconds).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_state_from_the_future_is_not_guessed() {
        assert_eq!(
            "deactivating".parse::<ActiveState>().ok(),
            Some(ActiveState::Deactivating)
        );
        assert_eq!("hibernating".parse::<ActiveState>().ok(), None);
    }

    #[test]
    fn a_unit_has_the_path_that_systemd_gives_it() {
        assert_eq!(
            object_path("9p-a_b@2.service"),
            "/org/freedesktop/systemd1/unit/_39p_2da_5fb_402_2eservice"
        );
    }

    #[test]
    fn never_is_no_timestamp() {
        assert_eq!(timestamp(0), None);
        assert_eq!(timestamp(u64::MAX), None);
        assert_eq!(
            timestamp(86_400_000_000),
            "1970-01-02T00:00:00Z".parse().ok()
        );
    }
}
