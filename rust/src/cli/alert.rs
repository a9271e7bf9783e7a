//! `monitor`, `ack`, and the commands that udev, smartd and the alert service run.

use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use clap::Args;

use super::setup::{Setup, SetupError, WatchConfig};
use crate::alert::ack::Outcome;
use crate::alert::{self, Courier, ack, courier, mail, monitor, smartd};
use crate::config::Config;
use crate::execute;
use crate::jobs::scrub::findings;
use crate::model::{OperationRemedy, Refusal};
use crate::probe;
use crate::state::locks::AlertLock;
use crate::state::valid_config;
use crate::system::host;

const ACK_PATIENCE: Duration = Duration::from_secs(10);
/// How long a monitor unit waits for a running operation. The run that udev starts for a vanished
/// disk is not repeated, so it must not give up early.
const UNIT_PATIENCE: Duration = Duration::from_secs(3600);

#[derive(Debug, Args)]
pub struct MonitorArgs {
    /// For the monitor units: wait for a running command, and start the services that beep and send
    /// messages
    #[arg(long, hide = true)]
    systemd: bool,
}

fn alert_lock(setup: Setup, patience: Duration) -> Result<Option<AlertLock>> {
    setup.require_root()?;
    Ok(AlertLock::within(patience).map_err(SetupError)?)
}

pub fn monitor(setup: Setup, args: &MonitorArgs) -> Result<ExitCode> {
    setup.require_root()?;
    // Before the lock, so that a disk that is spinning up keeps no other command waiting.
    probe::await_stalled_disks();
    let Some(alert_lock) = alert_lock(
        setup,
        if args.systemd {
            UNIT_PATIENCE
        } else {
            Duration::ZERO
        },
    )?
    else {
        return Ok(ExitCode::SUCCESS);
    };
    let (config, config_fault) = match args.systemd {
        true => config_of_unit(setup)?,
        false => (setup.config()?, None),
    };
    let cycle = monitor::run(&config, config_fault.as_ref().map(|it| &it.0), &alert_lock);
    if args.systemd {
        act_on(&cycle, &config);
    }
    let monitor::Cycle { alerts, evidence } = cycle;
    alerts
        .iter()
        .for_each(|alert| out!("ALERT: {}.\n  {}", alert.cause, alert.cause.action()));
    // Last, since a dying disk can hang for minutes. The next cycle tries again after a failure.
    if let Some(evidence) = evidence.filter(|_| alert_lock.holds_pool_lock()) {
        execute::record_dropouts(&evidence.facts)
            .and(findings::update_damage(&evidence.facts))
            .unwrap_or_else(|error| warning!("{error:#}"));
    }
    match config_fault {
        Some(fault) => Err(fault.into()),
        None => Ok(ExitCode::from(u8::from(!alerts.is_empty()))),
    }
}

/// With the fault of the real one, if this is the last valid one.
fn config_of_unit(setup: Setup) -> Result<(Config, Option<SetupError>)> {
    let WatchConfig { config, source } = setup.watch_config()?;
    if let Ok(Some(bytes)) = &source {
        valid_config::keep(bytes).unwrap_or_else(|error| warning!("{error:#}"));
    }
    Ok((config, source.err()))
}

fn act_on(cycle: &monitor::Cycle, config: &Config) {
    if !cycle.alerts.is_empty() {
        alert::sound()
            .unwrap_or_else(|error| warning!("cannot start {}: {error:#}", alert::ALERT_UNIT));
    }
    if cycle.has_to_look_again() {
        alert::check_again_later().unwrap_or_else(|error| warning!("{error:#}"));
    }
    // upsmon has most likely done so already.
    if (cycle.ups()).is_some_and(|ups| ups.reading.as_ref().is_ok_and(|it| it.is_on_battery())) {
        execute::power::battery::begin().unwrap_or_else(|error| warning!("{error:#}"));
    }
    let facts = cycle.evidence.as_ref().map(|evidence| &evidence.facts);
    if config.auto_replace.enable && facts.and_then(execute::due_for_replacement).is_some() {
        alert::start_auto_replace()
            .unwrap_or_else(|error| warning!("no spare will step in: {error:#}"));
    }
    execute::ports::remember_once();
    mail::after_check(config, cycle.evidence.as_ref());
}

pub fn ack(setup: Setup) -> Result<()> {
    let busy = || {
        let problem = "another braid operation is already in progress; nothing was acknowledged";
        Refusal::new(problem, OperationRemedy::WaitAndRetry)
    };
    let alert_lock = alert_lock(setup, ACK_PATIENCE)?.ok_or_else(busy)?;
    match ack::run(&setup.config()?, &alert_lock)? {
        Outcome::Acknowledged(alerts) => {
            for ack::Acknowledged { alert, is_over } in alerts {
                let action = if is_over {
                    "That is over.".into()
                } else {
                    alert.cause.action()
                };
                out!("Acknowledged: {}.\n  {action}", alert.cause);
            }
        }
        Outcome::FinishedCleanup => out!("Finished an earlier ack."),
        Outcome::NothingActive => out!("No alert is active."),
    }
    Ok(())
}

pub fn deliver(setup: Setup, courier: Courier) -> Result<()> {
    setup.require_root()?;
    if courier == Courier::Network {
        host::forbid_core_dumps()?;
    }
    courier::serve(courier, || Ok(setup.watch_config()?.config))
}

/// udev runs this, and must not be kept waiting.
pub fn disk_removed(setup: Setup) -> Result<()> {
    setup.require_root()?;
    alert::check_now()
}

pub fn disk_added(setup: Setup) -> Result<()> {
    setup.require_root()?;
    execute::ports::remember();
    smartd::rescan()
}

/// smartd can name a program to run, but no arguments for it.
pub fn is_run_by_smartd() -> bool {
    std::env::args_os().len() == 1 && std::env::var_os(smartd::HOOK_VARIABLE).is_some()
}

pub fn smartd_hook() -> Result<ExitCode> {
    Setup::new(None).require_root()?;
    smartd::record(smartd::Warning::from_environment()).map(|()| ExitCode::SUCCESS)
}
