//! `braid disks` and `braid locate`. Neither takes a lock: they are wanted most in the middle of a
//! replace.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;

use super::dialog::print_outcome;
use super::setup::Setup;
use crate::execute::{self, Outcome, locate};
use crate::model::{DiskName, Refusal};
use crate::plan::Risk;
use crate::probe;
use crate::report::drives;
use crate::state::membership;
use crate::system::output;

#[derive(Debug, clap::Args)]
pub struct Disks {
    /// Print one JSON object instead
    #[arg(long)]
    json: bool,
}

#[derive(Debug, clap::Args)]
pub struct Locate {
    /// A member or a spare, or the path of any disk
    #[arg(value_name = "NAME", value_parser = name_or_path)]
    disk: Wanted,
    /// For how long; Ctrl-C ends it sooner
    #[arg(long, value_name = "N", default_value_t = 120, value_parser = clap::value_parser!(u64).range(1..=3600))]
    seconds: u64,
    /// Say what would be lit, and light nothing
    #[arg(long)]
    dry_run: bool,
}

#[derive(Clone, Debug)]
enum Wanted {
    Name(DiskName),
    Path(PathBuf),
}

fn name_or_path(text: &str) -> Result<Wanted> {
    match text.contains('/') {
        true => Ok(Wanted::Path(text.into())),
        false => text.parse().map(Wanted::Name).map_err(anyhow::Error::msg),
    }
}

pub fn disks(setup: Setup<'_>, args: &Disks) -> Result<()> {
    setup.require_root()?;
    let membership = membership::load().unwrap_or_else(|unusable| {
        let problem = Refusal::from(unusable);
        warning!("{problem}. The pool's disks are therefore listed as in use, with no name.");
        Default::default()
    });
    let disks = probe::drives::listing(&membership)?;
    if args.json {
        return output::json(&drives::json(&disks));
    }
    output::verbatim(drives::text(&disks));
    Ok(())
}

pub fn locate(setup: Setup<'_>, args: &Locate) -> Result<()> {
    setup.require_root()?;
    let search = match &args.disk {
        Wanted::Name(name) => locate::prepare(name, !args.dry_run)?,
        Wanted::Path(path) => locate::prepare_path(path)?,
    };
    search.summary.iter().for_each(|line| out!("{line}"));
    let outcome = if args.dry_run {
        (search.lights.iter()).for_each(|light| execute::list_step(Risk::Safe, light, []));
        Outcome::Previewed
    } else {
        note!("This lasts {} s, or until Ctrl-C.", args.seconds);
        locate::shine(&search.lights, Duration::from_secs(args.seconds))?;
        Outcome::Done
    };
    print_outcome(outcome, "The lights are off again.", "");
    Ok(())
}
