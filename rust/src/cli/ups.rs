//! `braid ups`, and the hidden commands that the UPS's units and NUT run.

use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use clap::{Subcommand, ValueEnum};

use super::setup::{Setup, this_binary};
use crate::execute::power::{battery, low_battery};
use crate::generate::nut as settings;
use crate::model::Refusal;
use crate::system::process::nut;
use crate::system::{host, output};
use crate::{alert, health, probe, report};

#[derive(Debug, Subcommand)]
pub enum Action {
    /// Show NUT's status flags, and the charge, runtime and load
    ///
    /// Exits 1 when the UPS cannot be asked, and 0 whatever it answers.
    Status {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
}

#[derive(Debug, clap::Args)]
pub struct RunArgs {
    /// Which of NUT's programs
    part: Part,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Part {
    Driver,
    Server,
    Monitor,
}

#[derive(Debug, clap::Args)]
pub struct EventArgs {
    /// upsmon's own words, which it has logged
    notice: Option<String>,
}

#[derive(Debug, clap::Args)]
pub struct ShutdownArgs {
    /// How long the orderly shutdown may take
    #[arg(long, value_name = "N")]
    deadline_secs: u64,
}

/// It reads no configuration: so late in a shutdown, the last valid one is out of reach.
#[derive(Debug, clap::Args)]
pub struct CutArgs {
    /// NUT's driver
    driver: String,
    /// The name of the UPS
    name: String,
}

pub fn run(setup: Setup, Action::Status { json }: &Action) -> Result<ExitCode> {
    let ups = probe::ups::status(&setup.config()?).ok_or_else(|| {
        let remedy = "set ups.enable in the configuration; the manual's page on the UPS shows how.";
        Refusal::by_hand("no UPS is configured", remedy)
    })?;
    if *json {
        output::json(&report::ups::json(&ups))?;
    } else {
        let model = (ups.reading.as_ref().ok()).and_then(|reading| reading.model.as_ref());
        let model = model.map(|it| format!(" ({it})")).unwrap_or_default();
        out!("{}{model}: {}", ups.name, report::ups::line(&ups));
        for finding in health::ups_findings(&ups) {
            out!("! {}\n  -> {}", finding.problem, finding.remedy);
        }
    }
    Ok(ExitCode::from(u8::from(ups.reading.is_err())))
}

/// A program that ends is no failure of its unit, which would fail a NixOS switch for an unplugged
/// cable. systemd starts it again, and the monitor raises the alert.
pub fn run_nut(setup: Setup, args: &RunArgs) -> Result<()> {
    setup.require_root()?;
    host::forbid_core_dumps()?;
    let ups = setup.watch_config()?.config.ups;
    let (program, arguments) = match args.part {
        Part::Driver => {
            settings::write_for_driver(&ups)?;
            (
                ups.driver.as_str(),
                vec!["-F", "-g", "root", "-a", ups.name.as_str()],
            )
        }
        Part::Server => {
            settings::write_for_server(&ups)?;
            ("upsd", vec!["-F"])
        }
        Part::Monitor => {
            settings::write_for_monitor(&ups, &this_binary()?)?;
            ("upsmon", vec!["-F", "-p"])
        }
    };
    match nut::run(program, &arguments, None) {
        Ok(status) => note!("{program} has ended ({status})."),
        Err(error) => warning!("{error:#}"),
    }
    Ok(())
}

/// Neither of the two services believes the event: each asks the UPS.
pub fn event(setup: Setup, _: &EventArgs) -> Result<()> {
    setup.require_root()?;
    if std::env::var("NOTIFYTYPE").is_ok_and(|kind| kind == "ONBATT") {
        return battery::begin();
    }
    // It fails where the monitor is off.
    let _ = alert::check_now();
    Ok(())
}

pub fn on_battery(setup: Setup) -> Result<()> {
    setup.require_root()?;
    battery::sit_out(&setup.watch_config()?.config)
}

pub fn shut_down(setup: Setup, args: &ShutdownArgs) -> Result<()> {
    setup.require_root()?;
    let config = setup.watch_config().ok().map(|it| it.config);
    low_battery::shut_down(config, Duration::from_secs(args.deadline_secs))
}

pub fn cut_power(setup: Setup, args: &CutArgs) -> Result<()> {
    setup.require_root()?;
    low_battery::cut_power(&args.driver, &args.name)
}
