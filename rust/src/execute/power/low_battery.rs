//! Switching the machine off before the battery does, whatever is running.

use std::path::Path;
use std::thread::{self, sleep};
use std::time::Duration;

use anyhow::{Result, ensure};

use crate::alert;
use crate::config::Config;
use crate::plan::messages::News;
use crate::system::process::nut;
use crate::system::systemd::Systemd;
use crate::system::{files, host};

/// braid-ups-cut-power.service runs only in a shutdown that has left this.
const FLAG: &str = "/run/braid-low-battery";
/// For the message to leave, before the shutdown takes the network down.
const MESSAGE_TIME: Duration = Duration::from_secs(3);
const SYNC_TIME: Duration = Duration::from_secs(10);
const CUT_TIME: Duration = Duration::from_secs(8);

/// Starts an orderly shutdown, and forces the machine off if it is still on at the deadline. This
/// thread waits for nothing that could hang. Without a `config` there is no message.
pub fn shut_down(config: Option<Config>, deadline: Duration) -> Result<()> {
    note!(
        "The battery is low, or the UPS has fallen silent on battery. The machine is off in {} seconds at most.",
        deadline.as_secs() + 20
    );
    files::write_atomic(Path::new(FLAG), b"", 0o600).unwrap_or_else(|error| warning!("{error:#}"));
    let for_message = config
        .clone()
        .filter(|it| !it.monitor.recipients().is_empty());
    let pause = for_message
        .as_ref()
        .map_or(Duration::ZERO, |_| MESSAGE_TIME);
    if let Some(config) = for_message {
        thread::spawn(move || alert::mail::about_power(&config, News::LowBattery));
    }
    thread::spawn(move || {
        sleep(pause);
        (Systemd::connect().and_then(|systemd| systemd.power_off()))
            .unwrap_or_else(|error| warning!("{error:#}"));
    });
    sleep(deadline);

    // btrfs outlasts this as it does a power cut, and `braid recover` finishes an operation.
    host::within(SYNC_TIME, || {
        warning!("the shutdown takes too long, so the machine is switched off now");
        host::sync_all();
    });
    if let Some(ups) = config.map(|it| it.ups).filter(|ups| ups.is_standalone()) {
        host::within(CUT_TIME, move || {
            cut_power(ups.driver.as_str(), ups.name.as_str())
        });
    }
    host::switch_off()
}

/// Has the UPS switch its outlets off in a moment, and on again when the power is back. That is what
/// starts the machine again.
pub fn cut_power(driver: &str, name: &str) -> Result<()> {
    let status = nut::run(driver, &["-a", name, "-k"], Some(CUT_TIME))?;
    ensure!(
        status.success(),
        "the UPS has not agreed to cut its power ({status})"
    );
    note!("The UPS cuts its power in a moment.");
    Ok(())
}
