//! `braid spare`, and the command that braid-auto-replace.service runs.

use std::time::Duration;

use anyhow::Result;
use clap::Subcommand;

use super::change::{NamedDisk, NewDiskArgs};
use super::dialog::{ChangeArgs, Terminal, print_outcome};
use super::setup::Setup;
use crate::execute::{MissingSince, Outcome};
use crate::model::DiskName;
use crate::state::locks::{self, PoolLock};
use crate::{execute, plan};

/// If another command has the pool for longer, the monitor's next check starts the wait anew.
const LOCK_PATIENCE: Duration = Duration::from_secs(600);

#[derive(Debug, Subcommand)]
pub enum Action {
    /// Erase a disk, encrypt it with the pool's keys, and keep it ready
    Add(Add),
    /// Stop keeping a disk as a spare, also one that is gone; nothing is erased
    Remove {
        /// The spare's name, as `braid status` shows it
        #[arg(value_name = "NAME")]
        name: DiskName,
        #[command(flatten)]
        change: ChangeArgs,
    },
}

#[derive(Debug, clap::Args)]
pub struct Add {
    /// A name of your choice, and any path to a whole disk
    #[arg(value_name = "NAME=DISK")]
    disk: NamedDisk,
    #[command(flatten)]
    new_disks: NewDiskArgs,
}

pub fn run(setup: Setup<'_>, action: &Action) -> Result<()> {
    match action {
        Action::Add(Add { disk, new_disks }) => {
            let (outcome, _) = new_disks.terminal().execute(setup, |executor, config| {
                let (formatting, offer) = (new_disks.formatting(config)?, disk.offer()?);
                executor.change(|facts| {
                    plan::add_spare(facts, &offer, new_disks.wipe, formatting.clone())
                })
            })?;
            let name = &disk.name;
            print_outcome(
                outcome,
                &format!("{name} is ready as a spare."),
                &format!("{name} is already a spare."),
            );
        }
        Action::Remove { name, change } => {
            let request = |facts: &_| plan::remove_spare(facts, name).map(Some);
            let (outcome, _) = Terminal::without_keys(*change)
                .execute(setup, |executor, _| executor.change(request))?;
            print_outcome(
                outcome,
                &format!("{name} is no longer a spare, and can be unplugged."),
                "",
            );
        }
    }
    Ok(())
}

pub fn auto_replace(setup: Setup<'_>) -> Result<()> {
    let mut missing = MissingSince::new();
    while replace_next(setup, &mut missing)? {}
    Ok(())
}

/// Whether a member was replaced. The configuration is read again after the wait, in case the person has
/// changed their mind.
fn replace_next(setup: Setup<'_>, missing: &mut MissingSince) -> Result<bool> {
    let Some(unfit) = execute::await_unfit_member(&setup.as_root()?, missing)? else {
        out!("No member is to be replaced.");
        return Ok(false);
    };
    let _lock = PoolLock::within(LOCK_PATIENCE)?.ok_or_else(locks::busy)?;
    let config = setup.config()?;
    if !config.auto_replace.enable {
        out!("auto_replace is off.");
        return Ok(false);
    }
    let terminal = Terminal::without_keys(ChangeArgs {
        yes: true,
        ..ChangeArgs::default()
    });
    let outcome = execute::run(&config, &terminal, |executor| {
        executor.replace_with_spare(&unfit)
    })?;
    let is_replaced = matches!(outcome, Outcome::Done);
    print_outcome(
        outcome,
        &format!("{} has replaced {}.", unfit.spare, unfit.name),
        "No member is to be replaced.",
    );
    Ok(is_replaced)
}
