//! `unlock`, its unattended form, and `enroll`.

use std::path::PathBuf;

use anyhow::Result;

use super::dialog::{ChangeArgs, Terminal, print_outcome};
use super::failure;
use super::key::NewKeyArgs;
use super::key_source::{KeyArgs, KeySource};
use super::setup::{Setup, SetupError};
use crate::execute::{self, key_file_in};
use crate::model::DiskName;
use crate::model::log::{Event, Kind, Outcome};
use crate::plan::Access;
use crate::state::log;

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
    /// Mount with this stale disk, so that `rejoin` can repair the others from it
    #[arg(long, value_name = "NAME", conflicts_with_all = ["keep", "read_only"])]
    readmit: Option<DiskName>,
    /// Do not ask before --keep gives up the other disk's changes, or before --readmit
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
    let change = ChangeArgs {
        dry_run: args.dry_run,
        yes: args.yes,
        ..ChangeArgs::default()
    };
    let keys = if args.ask_password {
        KeySource::Agent
    } else {
        args.keys.source()
    };
    run(
        setup,
        &Terminal::new(change, keys),
        &Access {
            is_journal_unreadable: false,
            allow_degraded: args.allow_degraded,
            read_only: args.read_only,
            keep: args.keep.clone(),
            readmit: args.readmit.clone(),
        },
    )
    .inspect_err(|error| {
        if !args.dry_run && !error.is::<SetupError>() {
            let message = format!("the pool was not unlocked: {error:#}");
            log::record(Event::new(Kind::Unlock, Outcome::Failed, message));
        }
    })
}

fn run(setup: Setup<'_>, terminal: &Terminal, access: &Access) -> Result<()> {
    let (outcome, config) = terminal.execute(setup, |executor, _| executor.unlock(access))?;
    let state = format!(
        "unlocked{} at {}.",
        if access.read_only { " read-only" } else { "" },
        config.mount_point.display()
    );
    print_outcome(
        outcome,
        &format!("The pool is {state}"),
        &format!("The pool is already {state}"),
    );
    Ok(())
}

/// Never fails, so that no boot ends with a failed unit. The journal and an alert say why the pool
/// stayed locked.
pub fn auto_unlock(setup: Setup<'_>) {
    let unlock = |key, access: &Access| {
        let terminal = Terminal::new(ChangeArgs::default(), KeySource::AtHand(key));
        run(setup, &terminal, access)
    };
    if let Err(error) = execute::auto_unlock(setup.as_root(), unlock) {
        failure::report(&error.context("the pool stays locked"), false);
    }
}

#[derive(Debug, clap::Args)]
pub struct Enroll {
    /// Where the key file is; usually a mounted USB stick
    #[arg(value_name = "DIR")]
    directory: PathBuf,
    /// Make the key file first, unless it exists
    #[arg(long)]
    generate: bool,
    #[command(flatten)]
    new_key: NewKeyArgs,
}

pub fn enroll(setup: Setup<'_>, args: &Enroll) -> Result<()> {
    let terminal = args.new_key.terminal();
    let (outcome, _) = terminal.execute(setup, |executor, config| {
        executor.enroll(
            &key_file_in(&args.directory, &config.mount_point)?,
            args.generate,
            args.new_key.kdf.checked()?,
        )
    })?;
    print_outcome(
        outcome,
        "The key file now opens every attached disk.",
        "The key file already opens every attached disk.",
    );
    Ok(())
}
