//! A time on battery, from the UPS's first word of it until the power is back.

use std::thread::sleep;
use std::time::Duration;

use anyhow::Result;

use crate::config::Config;
use crate::model::JobKind;
use crate::plan::messages::News;
use crate::state::ups::OnBattery;
use crate::system::systemd::{Systemd, logind};
use crate::{alert, jobs, probe};

const UNIT: &str = "braid-on-battery.service";
const POLL: Duration = Duration::from_secs(2);

/// Starts the service that runs [`sit_out`]. One that is running goes on.
pub fn begin() -> Result<()> {
    Systemd::connect()?.start_no_block(UNIT)
}

/// Keeps the machine awake and its heavy work paused, for as long as the UPS is on battery.
pub fn sit_out(config: &Config) -> Result<()> {
    // systemd ignores a start of a service that has not quite ended, so the UPS has the last word.
    while let Some(Ok(reading)) = probe::ups::reading(config)
        && reading.is_on_battery()
    {
        let declared = OnBattery::declare()?;
        note!("The UPS is {reading}.");
        let _awake = logind::inhibit_sleep(OnBattery::REASON).inspect_err(|it| warning!("{it:#}"));
        alert::mail::after_operation(config, News::OnBattery(reading.figures()));
        // A snapshot takes a moment, and is worth more now than ever.
        for job in (jobs::all(config).iter()).filter(|job| job.kind() != JobKind::Snapshot) {
            match job.pause(config) {
                Ok(true) => note!("The {} is paused until the power is back.", job.kind()),
                Ok(false) => {}
                Err(error) => warning!("the {} was not paused: {error:#}", job.kind()),
            }
        }
        let figures = await_mains(config);
        drop(declared);
        note!("The power is back.");
        alert::mail::after_operation(config, News::PowerBack(figures));
        jobs::resume_all(config);
    }
    Ok(())
}

/// A UPS that falls silent on battery is not back: upsmon shuts the machine down for that.
fn await_mains(config: &Config) -> String {
    loop {
        match probe::ups::reading(config) {
            Some(Ok(reading)) if !reading.is_on_battery() => return reading.figures(),
            _ => sleep(POLL),
        }
    }
}
