//! `braid lock`.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::dialog::{Terminal, print_outcome};
use super::setup::Setup;
use crate::execute::{self, Dialog, Locking, Outcome};
use crate::state::locks::{PoolLock, StopCoordinator};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Print the steps and their commands, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// As the ExecStop of braid-online.service: wait for other commands, and end btrfs' long work
    #[arg(
        long,
        hide = true,
        conflicts_with = "dry_run",
        requires = "deadline_secs"
    )]
    systemd_stop: bool,
    /// How long --systemd-stop waits
    #[arg(long, hide = true, value_name = "N", requires = "systemd_stop")]
    deadline_secs: Option<u32>,
}

pub fn run(setup: Setup<'_>, args: &Args) -> Result<()> {
    setup.require_root()?;
    let outcome = if args.dry_run {
        let config = setup.config()?;
        Terminal::default().preview(&[], &execute::plan_lock(&config)?, &config.mount_point);
        Outcome::Previewed
    } else if let Some(seconds) = args.deadline_secs {
        let (deadline, started) = (Duration::from_secs(seconds.into()), Instant::now());
        let Some(_coordinator) = StopCoordinator::take_unless_done(deadline)? else {
            return Ok(());
        };
        let _lock = PoolLock::within(deadline.saturating_sub(started.elapsed()))?.with_context(|| {
            format!("another braid operation did not end within {seconds} seconds, so the pool stays \
                 unlocked")
        })?;
        // A mistake in the configuration must not leave the pool open at a shutdown.
        execute::lock(&setup.watch_config()?.config, Locking::BySystemd)?
    } else {
        let coordinator = StopCoordinator::take()?;
        let (_lock, config) = setup.locked(false)?;
        execute::lock(&config, Locking::ByHand(coordinator))?
    };
    print_outcome(
        outcome,
        "The pool is locked.",
        "The pool is already locked.",
    );
    Ok(())
}

pub fn before_shutdown(setup: Setup<'_>) -> Result<()> {
    setup.require_root()?;
    execute::power::long_work::end_for_shutdown(&setup.watch_config()?.config)
}
