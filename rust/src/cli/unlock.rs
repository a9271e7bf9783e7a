//! `unlock`, its unattended form, and `enroll`.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::dialog::{ChangeArgs, Terminal, conclude};
use super::failure;
use super::keys::{KeyArgs, KeySource, PassphraseArgs};
use super::setup::Setup;
use crate::config::Config;
use crate::execute::key_file_in;
use crate::model::text::list;
use crate::model::{DiskName, Standing};
use crate::plan::Access;
use crate::probe::{self, Depth};
use crate::state::membership;
use crate::system::host::wait_until;

/// Disks spin up one after another, and some take twenty seconds.
const SHORTEST_DISK_WAIT: Duration = Duration::from_secs(30);

#[derive(Debug, clap::Args)]
pub struct Unlock {
    /// Mount the pool although a disk is missing or stale
    #[arg(long)]
    allow_degraded: bool,
    /// For rescue: write not one byte to any disk, and start no services
    #[arg(long)]
    read_only: bool,
    /// Of disks that were used apart, go on with this one; with --read-only, just read it
    #[arg(long, value_name = "NAME")]
    keep: Option<DiskName>,
    /// Do not ask before --keep gives up the other disk's changes
    #[arg(long)]
    yes: bool,
    /// Print the steps and their commands, and change nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    keys: KeyArgs,
    /// Ask through systemd's password agents
    #[arg(long, group = "key", hide = true)]
    ask_password: bool,
}

pub fn unlock(setup: Setup<'_>, args: &Unlock) -> Result<()> {
    let terminal = Terminal {
        args: ChangeArgs { dry_run: args.dry_run, yes: args.yes, ..ChangeArgs::default() },
        keys: if args.ask_password { KeySource::Agent } else { args.keys.source() },
    };
    run(
        setup,
        &terminal,
        &Access { allow_degraded: args.allow_degraded, read_only: args.read_only, keep: args.keep.clone() },
    )
}

fn run(setup: Setup<'_>, terminal: &Terminal, access: &Access) -> Result<()> {
    let (outcome, config) = terminal.execute(setup, |executor, _| executor.unlock(access))?;
    let state =
        format!("unlocked{} at {}.", if access.read_only { " read-only" } else { "" }, config.mount_point.display());
    conclude(outcome, &format!("The pool is {state}"), &format!("The pool is already {state}"));
    Ok(())
}

/// Never fails, so that no boot ends with a failed unit. The journal says why the pool stayed locked.
pub fn auto_unlock(setup: Setup<'_>) {
    let attempt = || {
        let config = setup.as_root()?;
        let stick = PathBuf::from(
            config.auto_unlock.key_device.as_ref().context("auto_unlock.key_device is not set")?.to_string(),
        );
        let patience = Duration::from_secs(config.auto_unlock.timeout_sec);
        ensure!(
            wait_until(patience, || Ok(stick.exists()))?,
            "the key device {} is absent. Plug it in, then `systemctl start braid-auto-unlock`",
            stick.display()
        );
        let (late, patience) = (awaited_disks(&config)?, patience.max(SHORTEST_DISK_WAIT));
        if !late.is_empty() {
            note!("Waiting for {}, for up to {} seconds.", list(late), patience.as_secs());
            wait_until(patience, || Ok(awaited_disks(&config)?.is_empty()))?;
        }
        let access = Access { allow_degraded: config.auto_unlock.allow_degraded, ..Access::default() };
        run(setup, &Terminal { keys: KeySource::Stick(stick), ..Terminal::default() }, &access)
    };
    if let Err(error) = attempt() {
        failure::report(&error.context("the pool stays locked"), false);
    }
}

/// A disk that is known to be stale would not be used, so it is not waited for.
fn awaited_disks(config: &Config) -> Result<Vec<String>> {
    let facts = probe::facts(&config.mount_point, membership::load()?, Depth::Quiet)?;
    let (stale, mut late) = (facts.stale(), facts.standings());
    late.retain(|uuid, standing| {
        !stale.contains_key(uuid) && !matches!(standing, Standing::Offline | Standing::Present | Standing::Duplicate)
    });
    Ok(late.into_keys().map(|uuid| facts.membership.name_of(uuid)).collect())
}

#[derive(Debug, clap::Args)]
pub struct Enroll {
    /// Where the key file is; usually a mounted USB stick
    #[arg(value_name = "DIR")]
    directory: PathBuf,
    /// Make the key file first, unless it exists
    #[arg(long)]
    generate: bool,
    /// Print the steps and their commands, and change nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    passphrase: PassphraseArgs,
}

pub fn enroll(setup: Setup<'_>, args: &Enroll) -> Result<()> {
    let terminal = Terminal {
        args: ChangeArgs { dry_run: args.dry_run, ..ChangeArgs::default() },
        keys: args.passphrase.source(),
    };
    let (outcome, _) = terminal.execute(setup, |executor, config| {
        executor.enroll(&key_file_in(&args.directory, &config.mount_point)?, args.generate)
    })?;
    conclude(outcome, "The key file now opens every attached disk.", "The key file already opens every attached disk.");
    Ok(())
}
