//! How the UPS is, and whether anything would act on it.

use crate::config::Config;
use crate::model::ups::{UpsMemory, UpsReading, UpsStatus};
use crate::state;
use crate::system::hardware::ups;
use crate::system::host;
use crate::system::systemd::{ActiveState, Systemd, cgroup};

const UPSMON_UNIT: &str = "braid-ups-monitor.service";

/// `None` when no UPS is configured.
pub fn reading(config: &Config) -> Option<Result<UpsReading, String>> {
    let settings = Some(&config.ups).filter(|ups| ups.enable)?;
    Some(ups::read(&settings.server(), settings.name.as_str()))
}

/// `None` when no UPS is configured. It changes no file.
pub fn status(config: &Config) -> Option<UpsStatus> {
    let reading = reading(config)?;
    let upsmon = || Systemd::connect()?.active_state(UPSMON_UNIT);
    let mut status = UpsStatus {
        name: config.ups.name.to_string(),
        is_standalone: config.ups.is_standalone(),
        reading,
        is_watched: cgroup::is_seen_running(UPSMON_UNIT)
            || upsmon().is_ok_and(|state| state == ActiveState::Active),
        memory: UpsMemory::default(),
    };
    status.memory = UpsMemory::after(&state::ups::memory(), &status, host::uptime(), host::now());
    Some(status)
}
