//! `braid header`.

use std::path::PathBuf;

use anyhow::Result;

use super::dialog::{ChangeArgs, Terminal, print_outcome};
use super::key_source::KeyArgs;
use super::setup::Setup;
use crate::model::DiskName;

#[derive(Debug, clap::Subcommand)]
pub enum Action {
    /// Copy the backup of every member's LUKS header into a directory
    ///
    /// An earlier copy of the same disk's header is replaced, after asking if it has other keys.
    /// Guard the copies: with a key that it once accepted, each opens its disk for good.
    Backup {
        /// Somewhere other than the pool and the system disk
        #[arg(value_name = "DIR")]
        directory: PathBuf,
        #[command(flatten)]
        change: ChangeArgs,
    },
    /// Write a disk's LUKS header from its backup
    ///
    /// First it makes sure that the backup opens, and holds the key of the data on that very disk.
    /// It also works while an operation is unfinished.
    Restore {
        /// The disk's name, as `braid status` shows it
        #[arg(value_name = "NAME")]
        name: DiskName,
        /// A copy of the header, instead of the backup that braid keeps
        #[arg(long, value_name = "FILE")]
        from: Option<PathBuf>,
        /// Any path to the disk, if it is no longer where the member was
        #[arg(long, value_name = "DISK")]
        disk: Option<PathBuf>,
        #[command(flatten)]
        change: ChangeArgs,
        #[command(flatten)]
        keys: KeyArgs,
    },
}

pub fn run(setup: Setup<'_>, action: &Action) -> Result<()> {
    match action {
        Action::Backup { directory, change } => {
            let (outcome, _) = Terminal::without_keys(*change)
                .execute(setup, |executor, _| executor.export_headers(directory))?;
            let done = format!(
                "{} has a copy of every member's header.",
                directory.display()
            );
            print_outcome(outcome, &done, "");
        }
        Action::Restore {
            name,
            from,
            disk,
            change,
            keys,
        } => {
            let (outcome, _) = Terminal::new(*change, keys.source())
                .execute(setup, |executor, _| {
                    executor.restore_header(name, from.as_deref(), disk.as_deref())
                })?;
            let done = format!(
                "The header of {name} is restored, and opens. `braid status` says what is left to do."
            );
            print_outcome(outcome, &done, "");
        }
    }
    Ok(())
}
