//! The commands that change who is a member: `add`, `remove`, `remove-missing`, `replace`,
//! `rename`, `rejoin` and `recover`.

use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Context, Result};

use super::dialog::{ChangeArgs, Terminal, UpsArgs, print_outcome};
use super::key_source::{KeyArgs, PassphraseArgs};
use super::setup::Setup;
use crate::config::Config;
use crate::execute::{Outcome, key_file_in};
use crate::model::text::{count, list};
use crate::model::{CommandLine, Devid, DiskName, Formatting, Hardware, LuksUuid};
use crate::plan::{self, OfferedDisk, Recovery};
use crate::state::{journal, membership};
use crate::system::block;

/// `NAME=DISK`
#[derive(Clone, Debug)]
pub(super) struct NamedDisk {
    pub name: DiskName,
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
    /// With the disk of a spare, where its name stands for the path.
    fn or_the_spare_it_names(&self) -> Self {
        let known = membership::load().unwrap_or_default();
        let word = self.path.to_str().and_then(|word| word.parse().ok());
        let spare = word.and_then(|word| known.spare_named(&word));
        Self {
            name: self.name.clone(),
            path: spare.map_or(self.path.clone(), |(uuid, _)| {
                format!("/dev/disk/by-uuid/{uuid}").into()
            }),
        }
    }

    pub fn offer(&self) -> Result<OfferedDisk> {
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
pub(super) struct NewDiskArgs {
    #[command(flatten)]
    change: ChangeArgs,
    #[command(flatten)]
    passphrase: PassphraseArgs,
    /// Take a disk although it holds a filesystem, a partition table or another signature
    #[arg(long)]
    pub wipe: bool,
    /// Also let DIR/braid.key open the new disks
    #[arg(long, value_name = "DIR")]
    enroll: Option<PathBuf>,
    /// A choice of cipher or key derivation for `cryptsetup luksFormat`; may be repeated
    #[arg(long, value_name = "ARG", allow_hyphen_values = true)]
    luks_format_arg: Vec<String>,
    /// Take a disk although SMART says that it is failing
    #[arg(long)]
    allow_failing: bool,
    #[command(flatten)]
    ups: UpsArgs,
}

impl NewDiskArgs {
    pub fn terminal(&self) -> Terminal {
        let mut terminal = Terminal::new(self.change, self.passphrase.source()).with(self.ups);
        terminal.overrides.allows_failing_disk = self.allow_failing;
        terminal
    }

    pub fn formatting(&self, config: &Config) -> Result<Formatting> {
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
    copies: super::redundancy::CopiesArgs,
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
            executor.change(|facts| {
                plan::add(
                    facts,
                    &offers,
                    args.new_disks.wipe,
                    formatting.clone(),
                    args.copies.into(),
                )
            })
        })?;
    let names = list(args.disks.iter().map(|disk| &disk.name));
    let done = with_members(&format!(
        "{} is ready for use.",
        config.mount_point.display()
    ));
    print_outcome(outcome, &done, &format!("The pool already has {names}."));
    Ok(())
}

/// The last line of a change: `news`, and all the disks that the pool has after it.
fn with_members(news: &str) -> String {
    let known = membership::load().unwrap_or_default();
    let members = known.by_name();
    if members.is_empty() {
        return news.into();
    }
    let names = list(members.iter().map(|(_, member)| &member.name));
    format!(
        "{news} The pool now has {}: {names}.",
        count(members.len(), "disk")
    )
}

#[derive(Debug, clap::Args)]
pub struct Remove {
    /// The disk's name, as `braid status` shows it
    #[arg(value_name = "NAME")]
    name: DiskName,
    #[command(flatten)]
    change: ChangeArgs,
    #[command(flatten)]
    ups: UpsArgs,
}

pub fn remove(setup: Setup<'_>, args: &Remove) -> Result<()> {
    let terminal = Terminal::without_keys(args.change).with(args.ups);
    let leaving = last_seen(&args.name);
    let (outcome, _) = terminal.execute(setup, |executor, _| {
        executor.change(|facts| plan::remove(facts, &args.name).map(Some))
    })?;
    say_where(outcome, leaving);
    print_outcome(
        outcome,
        &with_members(&format!(
            "{} has left the pool, and can be unplugged.",
            args.name
        )),
        "",
    );
    Ok(())
}

fn last_seen(name: &DiskName) -> Option<Hardware> {
    Some(membership::load().ok()?.named(name)?.1.hardware.clone())
}

/// A disk that has left has no name any more.
fn say_where(outcome: Outcome, left: Option<Hardware>) {
    if let Some(disk) = left.filter(|it| outcome == Outcome::Done && it.by_id.exists()) {
        let locate = CommandLine::new("braid locate").arg(&disk.by_id);
        note!("The old disk is {disk}. `{locate}` shows where it is.");
    }
}

#[derive(Debug, clap::Args)]
pub struct RemoveMissing {
    /// Which one, when more than one is missing
    #[arg(long, value_name = "DEVID")]
    missing_id: Option<Devid>,
    #[command(flatten)]
    change: ChangeArgs,
    #[command(flatten)]
    ups: UpsArgs,
}

pub fn remove_missing(setup: Setup<'_>, args: &RemoveMissing) -> Result<()> {
    let terminal = Terminal::without_keys(args.change).with(args.ups);
    let request = |facts: &_| plan::remove_missing(facts, args.missing_id).map(Some);
    let (outcome, _) = terminal.execute(setup, |executor, _| executor.change(request))?;
    print_outcome(
        outcome,
        &with_members("The missing disk has left the pool."),
        "",
    );
    Ok(())
}

#[derive(Debug, clap::Args)]
pub struct Replace {
    /// The disk that leaves
    #[arg(long, value_name = "NAME")]
    old: DiskName,
    /// A name of your choice, which may be the old disk's, and any path to a whole disk. Or the name of a spare
    #[arg(long, value_name = "NAME=DISK")]
    new: Replacement,
    /// The missing device to replace, when this machine has no name for it
    #[arg(long, value_name = "DEVID")]
    missing_id: Option<Devid>,
    #[command(flatten)]
    new_disks: NewDiskArgs,
}

#[derive(Clone, Debug)]
enum Replacement {
    Disk(NamedDisk),
    Spare(DiskName),
}

impl FromStr for Replacement {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        text.parse()
            .map(Self::Spare)
            .or_else(|_| text.parse().map(Self::Disk))
    }
}

pub fn replace(setup: Setup<'_>, args: &Replace) -> Result<()> {
    let (old, missing_id) = (&args.old, args.missing_id);
    let leaving = last_seen(old);
    let (outcome, _) = args
        .new_disks
        .terminal()
        .execute(setup, |executor, config| {
            let formatting = args.new_disks.formatting(config)?;
            match &args.new {
                Replacement::Spare(spare) => executor.change(|facts| {
                    plan::replace_with_spare(facts, old, missing_id, spare).map(Some)
                }),
                Replacement::Disk(disk) => {
                    let (offer, wipe) =
                        (disk.or_the_spare_it_names().offer()?, args.new_disks.wipe);
                    executor.change(|facts| {
                        plan::replace(facts, old, missing_id, &offer, wipe, formatting.clone())
                            .map(Some)
                    })
                }
            }
        })?;
    say_where(outcome, leaving);
    let (Replacement::Disk(NamedDisk { name: new, .. }) | Replacement::Spare(new)) = &args.new;
    let done = match new == old {
        true => format!("{new} is now the new disk. The old one can be unplugged."),
        false => format!("{new} has replaced {old}, which can be unplugged."),
    };
    print_outcome(outcome, &with_members(&done), "");
    Ok(())
}

#[derive(Debug, clap::Args)]
pub struct Rename {
    /// A member or a spare
    #[arg(value_name = "NAME")]
    old: DiskName,
    /// Its new name
    #[arg(value_name = "NEW")]
    new: DiskName,
    #[command(flatten)]
    change: ChangeArgs,
}

pub fn rename(setup: Setup<'_>, Rename { old, new, change }: &Rename) -> Result<()> {
    let (outcome, _) = Terminal::without_keys(*change).execute(setup, |executor, _| {
        executor.change(|facts| plan::rename(facts, old, new))
    })?;
    print_outcome(
        outcome,
        &format!("{old} is now called {new}."),
        &format!("It is already called {new}."),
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
    /// Erase a stale disk and rebuild it whole, with the pool in use throughout
    #[arg(long)]
    full: bool,
    #[command(flatten)]
    change: ChangeArgs,
    #[command(flatten)]
    passphrase: PassphraseArgs,
    #[command(flatten)]
    ups: UpsArgs,
}

pub fn rejoin(setup: Setup<'_>, args: &Rejoin) -> Result<()> {
    let terminal = Terminal::new(args.change, args.passphrase.source()).with(args.ups);
    let (outcome, _) = terminal.execute(setup, |executor, _| {
        let way = match (args.accept_damage, args.full) {
            (true, _) => plan::Way::AcceptingDamage,
            (false, true) => plan::Way::Full,
            (false, false) => plan::Way::Quick,
        };
        executor.rejoin(&args.name, way)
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
    /// Go on although a disk is missing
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
    /// For a change of the passphrase: read the new one from a file instead of the terminal
    #[arg(long, value_name = "PATH", visible_alias = "recovery-key-file")]
    new_passphrase_file: Option<PathBuf>,
}

pub fn recover(setup: Setup<'_>, args: &Recover) -> Result<()> {
    let recovery = Recovery {
        allow_degraded: args.allow_degraded,
        cancel_balance: args.cancel_balance,
    };
    let terminal = Terminal {
        second_key: args.new_passphrase_file.clone(),
        ..Terminal::new(args.change, args.keys.source())
    };
    let mut operation = String::from("The operation");
    let (outcome, _) = terminal.execute(setup, |executor, _| {
        if let Ok(Some(journal)) = journal::load() {
            operation += &format!(" to {}", journal.intent);
        }
        executor.recover(&recovery, args.abandon)
    })?;
    let done = if args.abandon {
        with_members(&format!("{operation} is given up.")) + " `braid status` shows what is left."
    } else {
        with_members(&format!("{operation} is finished."))
    };
    print_outcome(
        outcome,
        &done,
        "There is nothing to recover: no operation is unfinished.",
    );
    Ok(())
}
