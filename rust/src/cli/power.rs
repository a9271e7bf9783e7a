//! The questions that the autosuspend daemon asks, and arming Wake-on-LAN. For each question, exit
//! 0 allows sleep.

use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use jiff::Timestamp;

use super::questions::Question;
use super::reader::ask;
use super::setup::{Setup, SetupError};
use crate::model::text::date;
use crate::model::text::printable;
use crate::power::{self, Wol};
use crate::system::systemd::logind;
use crate::{alert, jobs};

#[derive(Debug, clap::Args)]
pub struct ArmArgs {
    /// How long to wait for the interface to appear
    #[arg(long, value_name = "N", default_value_t = 0)]
    wait_secs: u64,
}

#[derive(Debug, clap::Args)]
pub struct WakeArgs {
    /// Seconds since 1970
    #[arg(value_name = "SECONDS", value_parser = unix_time)]
    moment: Timestamp,
}

fn unix_time(text: &str) -> Result<Timestamp> {
    Ok(Timestamp::from_second(text.parse()?)?)
}

fn allow_sleep(allowed: bool) -> ExitCode {
    ExitCode::from(u8::from(!allowed))
}

pub fn idle(setup: Setup) -> Result<ExitCode> {
    let answer = ask(setup, Question::Idle)?;
    out!("{}", answer.text);
    Ok(allow_sleep(!answer.is_busy))
}

pub fn wol_ready(setup: Setup) -> Result<ExitCode> {
    let config = setup.as_root()?;
    let interface = power::wol_interface(&config).map_err(SetupError)?;
    let wol = Wol::of(interface);
    out!(
        "{}: {}",
        if wol == Wol::Armed {
            "ready"
        } else {
            "not ready"
        },
        wol.explain(interface)
    );
    Ok(allow_sleep(wol == Wol::Armed))
}

pub fn may_sleep(setup: Setup) -> Result<ExitCode> {
    let objections = power::objections(&setup.as_root()?);
    objections
        .iter()
        .for_each(|objection| out!("staying awake: {}", printable(objection)));
    Ok(allow_sleep(objections.is_empty()))
}

pub fn no_login(setup: Setup) -> Result<ExitCode> {
    setup.require_root()?;
    let logins = power::logins();
    logins.iter().for_each(|login| out!("{login}"));
    Ok(allow_sleep(logins.is_empty()))
}

pub fn suspend(setup: Setup) -> Result<()> {
    if may_sleep(setup)? == ExitCode::SUCCESS {
        logind::suspend_unless_inhibited()?;
    }
    Ok(())
}

pub fn set_wake_alarm(setup: Setup) -> Result<()> {
    match power::next_wake(&setup.as_root()?)? {
        Some((upkeep, moment)) => out!(
            "The clock will wake the machine at {}, in time for the {upkeep}.",
            date(power::wake_for_job(moment)?)
        ),
        None => out!("Nothing is scheduled, so no alarm is set."),
    }
    Ok(())
}

pub fn clear_wake_alarm(setup: Setup) -> Result<()> {
    setup.require_root()?;
    // The monitor's timer does not count the time asleep.
    setup
        .config()
        .iter()
        .for_each(alert::check_soon_for_messages);
    power::forget_job_alarm()
}

pub fn pause_jobs(setup: Setup) -> Result<()> {
    for job in jobs::pause_all(&setup.as_root()?)? {
        out!("The {job} is stopped, and goes on after the wake.");
    }
    Ok(())
}

pub fn wake_at(args: &WakeArgs, setup: Setup) -> Result<()> {
    setup.require_root()?;
    out!(
        "The clock will wake the machine at {}.",
        date(power::wake_at(args.moment)?)
    );
    Ok(())
}

pub fn wol_arm(args: &ArmArgs, setup: Setup) -> Result<()> {
    let config = setup.as_root()?;
    let interface = power::wol_interface(&config).map_err(SetupError)?;
    power::arm(interface, Duration::from_secs(args.wait_secs))?;
    out!("{}", Wol::Armed.explain(interface));
    Ok(())
}
