//! The units that watch the pool and tell a person.

use anyhow::Result;

use crate::config::Config;
use crate::system::systemd::Systemd;

pub const ALERT_UNIT: &str = "braid-alert.service";
pub const MONITOR_TIMER: &str = "braid-monitor.timer";
pub const SMARTD_UNIT: &str = "braid-smartd.service";

/// Starts the beeper and the alert command, where they are installed.
pub fn sound() -> Result<()> {
    let systemd = Systemd::connect()?;
    if systemd.exists(ALERT_UNIT)? {
        systemd.start_no_block(ALERT_UNIT)
    } else {
        Ok(())
    }
}

/// Has the monitor look now and not at its next turn, after an operation that may have found damage.
pub fn check_soon(config: &Config) {
    if config.systemd_lifecycle && config.monitor.enable {
        // The timer makes up for a failure.
        let _ =
            Systemd::connect().and_then(|systemd| systemd.start_no_block("braid-monitor.service"));
    }
}
