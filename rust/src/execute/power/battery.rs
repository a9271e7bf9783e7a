//! A time on battery, from the UPS's first word of it until the power is back.

use std::thread::sleep;
use std::time::Duration;

use anyhow::Result;

use crate::config::Config;
use crate::model::JobKind;
use crate::model::log::{Event, Kind, Outcome};
use crate::plan::messages::News;
use crate::state::locks::PoolLock;
use crate::state::log;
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
        let message = format!("the power is out, and the UPS is {reading}");
        log::record(Event::new(Kind::Power, Outcome::Started, message));
        let _awake = logind::inhibit_sleep(OnBattery::REASON).inspect_err(|it| warning!("{it:#}"));
        alert::mail::about_power(config, News::OnBattery(reading.figures()));
        pause_heavy_work(config);
        let figures = await_mains(config);
        drop(declared);
        note!("The power is back.");
        log::record(Event::new(Kind::Power, Outcome::Done, "the power is back"));
        alert::mail::about_power(config, News::PowerBack(figures));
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

fn pause_heavy_work(config: &Config) {
    for job in jobs::all(config) {
        let paused = match job.kind() {
            // A change of disks goes on, and checks its result with scrubs of its own.
            JobKind::Scrub if PoolLock::is_held_by_an_operation() => {
                Systemd::connect().and_then(|systemd| systemd.stop(job.units().service))
            }
            _ => job.pause(config).map(drop),
        };
        paused.unwrap_or_else(|error| warning!("the {} was not paused: {error:#}", job.kind()));
    }
    note!("Scrubs, backups and self-tests wait until the power is back.");
}
