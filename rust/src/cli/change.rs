//! The commands that change who is a member: `add`, `remove`, `remove-missing`, `replace`, `rejoin`
//! and `recover`.

use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Context, Result};

use super::dialog::{ChangeArgs, Terminal, print_outcome};
use super::keys::{KeyArgs, KeySource, PassphraseArgs};
use super::setup::Setup;
use crate::config::Config;
use crate::execute::key_file_in;
use crate::model::text::list;
use crate::model::{Devid, DiskName, Formatting, LuksUuid};
use crate::plan::{self, OfferedDisk, Recovery};
use crate::state::journal;
use crate::system::block;

/// `NAME=DISK`
#[derive(Clone, Debug)]
struct NamedDisk {
    name: DiskName,
    path: PathBuf,
}

impl FromStr for NamedDisk {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, path) = (text.split_once('=').filter(|(_, path)| !path.is_empty()))
            .context("write it as NAME=DISK, such as top=/dev/disk/by-id/ata-...")?;
        Ok(Self {
            name: name.parse().map_err(anyhow::Error::msg)?,
            path: path.into(),
        })
    }
}

impl NamedDisk {
    fn offer(&self) -> Result<OfferedDisk> {
        let mut disk = block::whole_disk(&self.path)?;
        let named = (disk.path.as_path(), self.path.display().to_string());
        block::first_read::try_all(&[named], crate::model::HUNG_AFTER);
        disk.content = crate::system::block::luks::content(&disk.path);
        let (inspection, uuid) = (block::inspect(&disk.path)?, LuksUuid(uuid::Uuid::new_v4()));
        Ok(OfferedDisk {
            name: self.name.clone(),
            given: self.path.clone(),
            disk,
            inspection,
            uuid,
        })
    }
}

#[derive(Debug, clap::Args)]
struct NewDiskArgs {
    #[command(flatten)]
    change: ChangeArgs,
    #[command(flatten)]
    passphrase: PassphraseArgs,
    /// Take a disk although it holds a filesystem, a partition table or another signature
    #[arg(long)]
    wipe: bool,
    /// Also let DIR/braid.key open the new disks
    #[arg(long, value_name = "DIR")]
    enroll: Option<PathBuf>,
    /// A choice of cipher or key derivation for `cryptsetup luksFormat`; may be repeated
    #[arg(long, value_name = "ARG", allow_hyphen_values = true)]
    luks_format_arg: Vec<String>,
}

impl NewDiskArgs {
    fn terminal(&self) -> Terminal {
        Terminal {
            args: self.change,
            keys: self.passphrase.source(),
        }
    }

    fn formatting(&self, config: &Config) -> Result<Formatting> {
        // First, so that while an operation is unfinished that is what every refusal is about.
        journal::require_none()?;
        plan::check_luks_args(&self.luks_format_arg)?;
        let key_file = self
            .enroll
            .as_ref()
            .map(|directory| key_file_in(directory, &config.mount_point))
            .transpose()?;
        Ok(Formatting {
            luks_args: self.luks_format_arg.clone(),
            key_file,
        })
    }
}

#[derive(Debug, clap::Args)]
pub struct Add {
    /// A name of your choice, and any path to a whole disk
    #[arg(required = true, value_name = "NAME=DISK")]
    disks: Vec<NamedDisk>,
    #[command(flatten)]
    new_disks: NewDiskArgs,
}

pub fn add(setup: Setup<'_>, args: &Add) -> Result<()> {
    let (outcome, config) = args
        .new_disks
        .terminal()
        .execute(setup, |executor, config| {
            let formatting = args.new_disks.formatting(config)?;
            let offers = args
                .disks
                .iter()
                .map(NamedDisk::offer)
                .collect::<Result<Vec<_>>>()?;
            executor
                .change(|facts| plan::add(facts, &offers, args.new_disks.wipe, formatting.clone()))
        })?;
    let names = list(args.disks.iter().map(|disk| &disk.name));
    let done = format!(
        "The pool at {} now has {names}.",
        config.mount_point.display()
    );
    print_outcome(outcome, &done, &format!("The pool already has {names}."));
    Ok(())
}

#[derive(Debug, clap::Args)]
pub struct Remove {
    /// The disk's name, as `braid status` shows it
    #[arg(value_name = "NAME")]
    name: DiskName,
    #[command(flatten)]
    change: ChangeArgs,
}

pub fn remove(setup: Setup<'_>, args: &Remove) -> Result<()> {
    let terminal = Terminal {
        args: args.change,
        keys: KeySource::default(),
    };
    let (outcome, _) = terminal.execute(setup, |executor, _| {
        executor.change(|facts| plan::remove(facts, &args.name).map(Some))
    })?;
    print_outcome(
        outcome,
        &format!("{} has left the pool, and can be unplugged.", args.name),
        "",
    );
    Ok(())
}

#[derive(Debug, clap::Args)]
pub struct RemoveMissing {
    /// Which one, when more than one is missing
    #[arg(long, value_name = "DEVID")]
    missing_id: Option<Devid>,
    #[command(flatten)]
    change: ChangeArgs,
}

pub fn remove_missing(setup: Setup<'_>, args: &RemoveMissing) -> Result<()> {
    let terminal = Terminal {
        args: args.change,
        keys: KeySource::default(),
    };
    let request = |facts: &_| plan::remove_missing(facts, args.missing_id).map(Some);
    print_outcome(
        terminal
            .execute(setup, |executor, _| executor.change(request))?
            .0,
        "The missing disk has left the pool.",
        "",
    );
    Ok(())
}

#[derive(Debug, clap::Args)]
pub struct Replace {
    /// The disk that leaves
    #[arg(long, value_name = "NAME")]
    old: DiskName,
    /// A name of your choice, and any path to a whole disk
    #[arg(long, value_name = "NAME=DISK")]
    new: NamedDisk,
    /// The missing device to replace, when this machine has no name for it
    #[arg(long, value_name = "DEVID")]
    missing_id: Option<Devid>,
    #[command(flatten)]
    new_disks: NewDiskArgs,
}

pub fn replace(setup: Setup<'_>, args: &Replace) -> Result<()> {
    let (outcome, _) = args
        .new_disks
        .terminal()
        .execute(setup, |executor, config| {
            let (formatting, offer) = (args.new_disks.formatting(config)?, args.new.offer()?);
            executor.change(|facts| {
                plan::replace(
                    facts,
                    &args.old,
                    args.missing_id,
                    &offer,
                    args.new_disks.wipe,
                    formatting.clone(),
                )
                .map(Some)
            })
        })?;
    print_outcome(
        outcome,
        &format!(
            "{} has replaced {}, which can be unplugged.",
            args.new.name, args.old
        ),
        "",
    );
    Ok(())
}

#[derive(Debug, clap::Args)]
pub struct Rejoin {
    /// The disk that is stale or behind
    #[arg(value_name = "NAME")]
    name: DiskName,
    /// Give up the stale copy even if some files cannot be read from the other disks
    #[arg(long)]
    accept_damage: bool,
    #[command(flatten)]
    change: ChangeArgs,
    #[command(flatten)]
    passphrase: PassphraseArgs,
}

pub fn rejoin(setup: Setup<'_>, args: &Rejoin) -> Result<()> {
    let terminal = Terminal {
        args: args.change,
        keys: args.passphrase.source(),
    };
    let (outcome, _) = terminal.execute(setup, |executor, _| {
        executor.rejoin(&args.name, args.accept_damage)
    })?;
    print_outcome(
        outcome,
        &format!("{} is current again.", args.name),
        &format!("{} is already current.", args.name),
    );
    Ok(())
}

#[derive(Debug, clap::Args)]
pub struct Recover {
    /// Mount the pool although a disk is missing
    #[arg(long)]
    allow_degraded: bool,
    /// Cancel a balance that a shutdown left paused, and do what is left of it anew
    #[arg(long)]
    cancel_balance: bool,
    /// Give the operation up, and record what btrfs really holds; nothing is destroyed
    #[arg(long)]
    abandon: bool,
    #[command(flatten)]
    change: ChangeArgs,
    #[command(flatten)]
    keys: KeyArgs,
}

pub fn recover(setup: Setup<'_>, args: &Recover) -> Result<()> {
    let recovery = Recovery {
        allow_degraded: args.allow_degraded,
        cancel_balance: args.cancel_balance,
    };
    let terminal = Terminal {
        args: args.change,
        keys: args.keys.source(),
    };
    let (outcome, _) = terminal.execute(setup, |executor, _| {
        executor.recover(&recovery, args.abandon)
    })?;
    let done = if args.abandon {
        "The operation is given up. `braid status` shows what is left."
    } else {
        "The operation is finished."
    };
    print_outcome(
        outcome,
        done,
        "There is nothing to recover: no operation is unfinished.",
    );
    Ok(())
}
