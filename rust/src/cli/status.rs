//! `braid status`.

use anyhow::Result;

use super::setup::Setup;
use crate::report::{Look, Report, json, text};

/// Show how the pool is, and what to do next
///
/// The first line is the verdict and the last is the next action. It takes no lock and changes nothing, and on a
/// mounted pool it wakes no disk.
///
/// Exits 0 whenever it can report, whatever it finds.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Print one JSON object instead
    #[arg(long)]
    json: bool,
}

pub fn run(setup: Setup<'_>, args: &Args) -> Result<()> {
    let report = Report::gather(&setup.as_root()?, Look::HeadersWhenLocked)?;
    if args.json {
        out!("{:#}", json::render(&report));
    } else {
        out!("{}", text::render(&report));
    }
    Ok(())
}
