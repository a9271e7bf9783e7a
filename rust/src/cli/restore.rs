//! `versions`, `restore` and `usage`.

use std::path::PathBuf;

use anyhow::Result;
use jiff::Timestamp;

use super::dialog::{ChangeArgs, Terminal, print_outcome};
use super::setup::Setup;
use super::snapshot::time;
use crate::execute::snapshots::{self, RestoreRequest};
use crate::execute::{Outcome, backups};
use crate::jobs;
use crate::jobs::snapshots::held;
use crate::model::Command;
use crate::model::text::{date, printable_path};
use crate::probe::snapshots::{History, PoolTop};
use crate::report::{self, history};
use crate::system::output;

#[derive(Debug, clap::Args)]
pub struct Versions {
    /// A file or a directory in the pool, which may have been deleted
    #[arg(value_name = "PATH")]
    path: PathBuf,
    /// In this backup, and not in the snapshots
    #[arg(long, value_name = "NAME")]
    from: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn versions(setup: Setup<'_>, args: &Versions) -> Result<()> {
    let config = setup.as_root()?;
    let top = PoolTop::open(&config.mount_point)?;
    let path = top.relative(&args.path)?;
    if let Some(name) = &args.from {
        let (job, whole) = (jobs::backups::named(&config, name)?, top.whole(&path));
        let versions = backups::versions(&job, &top, &Terminal::default(), &path)?;
        let exists = whole.symlink_metadata().is_ok();
        if args.json {
            return output::json(&report::backups::versions_json(&versions, &whole, exists));
        }
        out!(
            "{}",
            report::backups::versions_text(&versions, name, exists)
        );
        return Ok(());
    }
    top.filesystem.sync()?;
    let history = History {
        top: &top,
        catalog: &top.catalog()?,
    };
    let versions = history.versions(&path)?;
    if versions.all.is_empty() {
        return Err(history.never_seen(&path).into());
    }
    if args.json {
        return output::json(&history::versions_json(
            &versions,
            &top.mount,
            &top.whole(&path),
        ));
    }
    out!("{}", history::versions_text(&versions, &top.mount));
    Ok(())
}

#[derive(Debug, clap::Args)]
pub struct Restore {
    /// A file or a directory in the pool, which may have been deleted
    #[arg(value_name = "PATH")]
    path: PathBuf,
    /// As it was then: yesterday, "3 days ago", "2026-03-01 14:00" or a snapshot's name
    #[arg(long, value_name = "TIME", value_parser = time)]
    at: Option<[Timestamp; 2]>,
    /// Put it here, or into this directory, of the pool
    #[arg(long, value_name = "PATH")]
    to: Option<PathBuf>,
    /// From this backup, and not from the snapshots
    #[arg(long, value_name = "NAME")]
    from: Option<String>,
    #[command(flatten)]
    change: ChangeArgs,
}

pub fn restore(setup: Setup<'_>, args: &Restore) -> Result<()> {
    let request = RestoreRequest {
        path: &args.path,
        at: args.at.map(|[_, end]| end),
        to: args.to.as_deref(),
        is_dry_run: args.change.dry_run,
    };
    let config = setup.as_root()?;
    let (source, (from, restored)) = match &args.from {
        Some(name) => {
            let (job, terminal) = (
                jobs::backups::named(&config, name)?,
                Terminal::without_keys(args.change),
            );
            let Some(restored) = backups::restore(&job, &terminal, &request)? else {
                let see =
                    Command::VersionsFrom(config.mount_point.to_path_buf(), name.as_str().into());
                out!(
                    "The pool has all that this backup has. {see} lists earlier ones, and --at chooses one."
                );
                return Ok(());
            };
            ("backup", restored)
        }
        None => ("snapshot", snapshots::restore(&config, &request)?),
    };
    let outcome = if request.is_dry_run {
        Outcome::Previewed
    } else {
        Outcome::Done
    };
    print_outcome(
        outcome,
        &format!(
            "Restored from the {source} of {}: {}",
            date(from.0),
            printable_path(&restored)
        ),
        "",
    );
    Ok(())
}

#[derive(Debug, clap::Args)]
pub struct Usage {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn usage(setup: Setup<'_>, args: &Usage) -> Result<()> {
    let top = PoolTop::open(&setup.as_root()?.mount_point)?;
    let usage = held::measure_and_note(&top, None)?;
    if args.json {
        return output::json(&history::usage_json(&usage, &top.pool));
    }
    out!("{}", history::usage_text(&usage, &top.pool));
    Ok(())
}
