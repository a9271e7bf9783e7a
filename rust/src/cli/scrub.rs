//! `braid scrub`, and the hidden commands that its units run.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Result, ensure};
use clap::Subcommand;

use super::meter::{self, When};
use super::setup::{Setup, SetupError};
use crate::config::Config;
use crate::jobs::Job;
use crate::jobs::scrub::{self, Outcome, Scrub};
use crate::model::scrub::State;
use crate::model::text::date;
use crate::model::{Command, Devid, Progress, Refusal, Remedy, SoundnessRemedy};
use crate::report;
use crate::system::btrfs::scrub_record::is_running;
use crate::system::output;
use crate::system::systemd::Systemd;

#[derive(Debug, Subcommand)]
pub enum Action {
    /// Resume the unfinished scrub, or start a new one
    ///
    /// It runs in braid-scrub.service where that is installed, and otherwise in the foreground.
    Start {
        /// Wait for its end, and exit 1 unless it finished and left no damage
        #[arg(long)]
        wait: bool,
    },
    /// Stop the scrub, and keep its progress for the next start, unlock or wake
    Cancel,
    /// Show the latest scrub, what it found, and when the next is due
    Status {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
}

#[derive(Debug, clap::Args)]
pub struct Target {
    /// Where the pool is mounted
    #[arg(long, value_name = "PATH")]
    mount: PathBuf,
}

#[derive(Debug, clap::Args)]
pub struct NeedsResumeArgs {
    #[command(flatten)]
    target: Target,
    /// If so, or if auto_scrub.interval_days have passed, start braid-scrub.service; exit 0 either way
    #[arg(long)]
    start: bool,
}

#[derive(Debug, clap::Args)]
pub struct DisksArgs {
    #[command(flatten)]
    target: Target,
    /// The devices to scrub, all at once
    #[arg(required = true, value_name = "DEVID")]
    devids: Vec<Devid>,
    /// Only the chunk that lies at this offset
    #[arg(long, value_name = "BYTES")]
    chunk_at: Option<u64>,
}

pub fn disks(args: &DisksArgs, setup: Setup) -> Result<()> {
    setup.require_root()?;
    output::json(&scrub::open(&args.target.mount)?.scrub_devices(&args.devids, args.chunk_at)?)
}

pub fn run(action: &Action, setup: Setup) -> Result<()> {
    let config = setup.as_root()?;
    match action {
        Action::Start { wait: false } => start(&config)?,
        Action::Start { wait: true } => start_and_wait(&config)?,
        Action::Cancel if Scrub.pause(&config)? => report(Outcome::Cancelled)?,
        Action::Cancel => out!("No scrub is running."),
        Action::Status { json } => status(&config, *json)?,
    }
    Ok(())
}

fn start(config: &Config) -> Result<()> {
    let filesystem = scrub::open(&config.mount_point)?;
    if is_running(&filesystem)? {
        return report(Outcome::AlreadyRunning);
    }
    if let Some(obstacle) = scrub::obstacle(&config.mount_point, &filesystem)? {
        return Err(Refusal::from(obstacle).into());
    }
    if !Scrub.has_units(config)? {
        return report(scrub::resume_or_start(&config.mount_point)?);
    }
    if scrub::start_unit(&filesystem)? {
        out!("The scrub is running; `braid scrub status` shows how far it is.");
        return Ok(());
    }
    let summary = scrub::summary(&filesystem)?;
    ensure!(
        !summary.pending,
        "the scrub is not running ({summary}); see `journalctl -u {}`",
        scrub::UNITS.service
    );
    report(Outcome::Finished(summary.into()))
}

/// The pool is not held open meanwhile, so a lock can stop the scrub.
fn start_and_wait(config: &Config) -> Result<()> {
    let (mount, has_units) = (&config.mount_point, Scrub.has_units(config)?);
    let mut outcome = Outcome::AlreadyRunning;
    {
        let filesystem = scrub::open(mount)?;
        match scrub::obstacle(mount, &filesystem)? {
            _ if is_running(&filesystem)? => {}
            Some(obstacle) => return Err(Refusal::from(obstacle).into()),
            None if has_units => _ = scrub::start_unit(&filesystem)?,
            None => outcome = scrub::resume_or_start(mount)?,
        }
    }
    let mut meter = meter::new(When::Auto);
    while matches!(outcome, Outcome::AlreadyRunning) {
        // The unit goes on to find the damaged files.
        let is_at_work = has_units
            && !Systemd::connect()?
                .active_state(scrub::UNITS.service)?
                .is_stopped();
        let summary = scrub::summary(&scrub::open(mount)?)?;
        if is_at_work || summary.state == State::Running || scrub::findings::is_tracing_damage() {
            let done_bytes = summary.counts.bytes_scrubbed;
            let total = summary
                .percent
                .and_then(|it| done_bytes.saturating_mul(100).checked_div(it.into()));
            total.into_iter().for_each(|total_bytes| {
                meter(&Progress {
                    done_bytes,
                    total_bytes,
                    ..Progress::beginning("scrub")
                })
            });
            std::thread::sleep(Duration::from_secs(1));
        } else {
            ensure!(
                summary.state == State::Finished && !summary.pending,
                "the scrub did not reach its end: it {summary}"
            );
            outcome = Outcome::Finished(summary.into());
        }
    }
    ensure!(
        matches!(outcome, Outcome::Finished(_)),
        "the scrub was stopped before its end"
    );
    report(outcome)
}

fn report(outcome: Outcome) -> Result<()> {
    match outcome {
        Outcome::Finished(summary) if summary.counts.uncorrectable_errors > 0 => {
            return Err(Refusal::new(
                format!("the scrub {summary}"),
                SoundnessRemedy::SeeWhatIsDamaged,
            )
            .into());
        }
        Outcome::Finished(summary) => out!("The scrub {summary}."),
        Outcome::Cancelled => out!(
            "The scrub is cancelled. Its progress is saved for the next start, unlock or wake."
        ),
        Outcome::AlreadyRunning => {
            out!("A scrub is already running; `braid scrub status` shows how far it is.")
        }
        Outcome::PutOff(obstacle) => out!("The scrub will run later: {}.", Refusal::from(obstacle)),
    }
    Ok(())
}

fn status(config: &Config, json: bool) -> Result<()> {
    let summary = &scrub::summary(&scrub::open(&config.mount_point)?)?;
    let next_due = Scrub.next_due(config).ok().flatten();
    if json {
        return output::json(&report::json::scrub_status(summary, next_due));
    }
    out!("Scrub: {summary}");
    if let Some(last) = summary
        .last_finished
        .filter(|_| summary.state != State::Finished)
    {
        out!("Last finished: {}", date(last.ended_at));
    }
    out!(
        "Next due: {}",
        next_due.map_or_else(|| "not scheduled".into(), date)
    );
    if summary.counts.uncorrectable_errors > 0 {
        out!("Next: {}", Remedy::from(SoundnessRemedy::SeeWhatIsDamaged));
    } else if matches!(summary.state, State::Failed | State::Interrupted) {
        out!(
            "Next: {}",
            Remedy::Run(Command::ScrubStart, "carries on with it")
        );
    }
    Ok(())
}

pub fn resume_or_start(target: &Target, setup: Setup) -> Result<()> {
    setup.require_root()?;
    report(scrub::resume_or_start(&target.mount)?)
}

pub fn needs_resume(args: &NeedsResumeArgs, setup: Setup) -> Result<ExitCode> {
    setup.require_root()?;
    let mount = &args.target.mount;
    let yes = if args.start {
        // In this order, a lost configuration does not keep a scrub from resuming.
        (Scrub.start_if_owed(mount))
            .and_then(|()| Scrub.start_if_due(&setup.watch_config()?.config))
            .map(|()| true)
    } else {
        Scrub.is_owed(mount)
    };
    Ok(ExitCode::from(u8::from(!yes.map_err(SetupError)?)))
}
