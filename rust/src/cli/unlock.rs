//! `unlock`, its unattended form, and `enroll`.

use std::path::PathBuf;

use anyhow::Result;

use super::dialog::{ChangeArgs, Terminal, print_outcome};
use super::failure;
use super::keys::{KeyArgs, KeySource, PassphraseArgs};
use super::setup::Setup;
use crate::alert;
use crate::execute::{self, key_file_in};
use crate::model::DiskName;
use crate::model::text::excerpt;
use crate::plan::Access;
use crate::state::auto_unlock;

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
    let terminal = Terminal {
        args: ChangeArgs {
            dry_run: args.dry_run,
            yes: args.yes,
            ..ChangeArgs::default()
        },
        keys: if args.ask_password {
            KeySource::Agent
        } else {
            args.keys.source()
        },
    };
    run(
        setup,
        &terminal,
        &Access {
            is_journal_unreadable: false,
            allow_degraded: args.allow_degraded,
            read_only: args.read_only,
            keep: args.keep.clone(),
            readmit: args.readmit.clone(),
        },
    )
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
    let attempt = || {
        let unlock = execute::wait_for_key_and_disks(&setup.as_root()?)?;
        run(
            setup,
            &Terminal {
                keys: KeySource::Stick(unlock.key_device),
                ..Terminal::default()
            },
            &unlock.access,
        )
    };
    if let Err(error) = attempt() {
        let why = excerpt(&format!("{error:#}").replace('\n', " "), 500);
        failure::report(&error.context("the pool stays locked"), false);
        auto_unlock::note_failure(why).unwrap_or_else(|error| warning!("{error:#}"));
        setup.config().iter().for_each(alert::check_soon);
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
    /// Print the steps and their commands, and change nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    passphrase: PassphraseArgs,
}

pub fn enroll(setup: Setup<'_>, args: &Enroll) -> Result<()> {
    let terminal = Terminal {
        args: ChangeArgs {
            dry_run: args.dry_run,
            ..ChangeArgs::default()
        },
        keys: args.passphrase.source(),
    };
    let (outcome, _) = terminal.execute(setup, |executor, config| {
        executor.enroll(
            &key_file_in(&args.directory, &config.mount_point)?,
            args.generate,
        )
    })?;
    print_outcome(
        outcome,
        "The key file now opens every attached disk.",
        "The key file already opens every attached disk.",
    );
    Ok(())
}
