//! The units that watch the pool and tell a person.

use anyhow::Result;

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
