//! The units that watch the pool and tell a person.

use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};

use crate::config::{Config, Recipient};
use crate::system::files;
use crate::system::systemd::Systemd;

pub const ALERT_UNIT: &str = "braid-alert.service";
pub const NOTIFY_UNIT: &str = "braid-notify.service";
pub const MONITOR_TIMER: &str = "braid-monitor.timer";
pub const SMARTD_UNIT: &str = "braid-smartd.service";
const AUTO_REPLACE_UNIT: &str = "braid-auto-replace.service";
const RECHECK_TIMER: &str = "braid-recheck.timer";

/// A service that delivers messages, and runs only while it has something to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Courier {
    /// Beeps and runs the alert command, which can have no sandbox. An ack stops it.
    Alert,
    /// Sends to the destinations of `monitor.notify`, and the heartbeat.
    Network,
}

impl Courier {
    pub(super) fn of(recipient: Recipient<'_>) -> Self {
        match recipient.is_on_the_network() {
            true => Self::Network,
            false => Self::Alert,
        }
    }

    fn unit(self) -> &'static str {
        match self {
            Self::Alert => ALERT_UNIT,
            Self::Network => NOTIFY_UNIT,
        }
    }

    fn leaving_flag(self) -> &'static Path {
        Path::new(match self {
            Self::Alert => "/run/braid-alert-leaving",
            Self::Network => "/run/braid-notify-leaving",
        })
    }

    /// systemd ignores a start of a service that has not quite ended yet. So a courier says that it
    /// is leaving, and only then looks for work a last time. Work that comes later finds the flag.
    pub(super) fn say_leaving(self, is_leaving: bool) -> Result<()> {
        match is_leaving {
            true => files::write_atomic(self.leaving_flag(), b"", 0o600),
            false => files::remove(self.leaving_flag()),
        }
    }

    /// Makes sure that it runs, and sees whatever has been saved before this call.
    pub(super) fn summon(self) -> Result<()> {
        let (systemd, unit) = (Systemd::connect()?, self.unit());
        ensure!(
            systemd.exists(unit)?,
            "{unit} is masked or not installed; `braid install` or a NixOS rebuild installs it"
        );
        self.start(&systemd)
    }

    fn start(self, systemd: &Systemd) -> Result<()> {
        match fs::remove_file(self.leaving_flag()) {
            Ok(()) => systemd.restart_no_block(self.unit()),
            Err(_) => systemd.start_no_block(self.unit()),
        }
    }
}

/// Starts the beeper and the deliveries, where they are installed.
pub fn sound() -> Result<()> {
    let systemd = Systemd::connect()?;
    if systemd.exists(ALERT_UNIT)? {
        Courier::Alert.start(&systemd)
    } else {
        Ok(())
    }
}

/// Has the monitor look now and not at its next turn.
pub fn check_soon(config: &Config) {
    if config.systemd_lifecycle && config.monitor.enable {
        // The timer makes up for a failure.
        let _ = check_now();
    }
}

/// Starts a new instance of the template unit. systemd would merge a plain start into a cycle that
/// is running, which may have looked already.
pub fn check_now() -> Result<()> {
    Systemd::connect()?.start_no_block(&format!("braid-monitor@{}.service", std::process::id()))
}

/// As [`check_soon`], where that check could lead to a message.
pub fn check_soon_for_messages(config: &Config) {
    if config.monitor.follows_up() {
        check_soon(config);
    }
}

/// Has the monitor look again once a disk that is out has had its time to appear.
pub fn check_again_later() -> Result<()> {
    Systemd::connect()?.restart_no_block(RECHECK_TIMER)
}

/// Starts the service that waits for a member and then replaces it. One that is waiting goes on.
pub fn start_auto_replace() -> Result<()> {
    Systemd::connect()?.start_no_block(AUTO_REPLACE_UNIT)
}
