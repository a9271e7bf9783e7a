//! `braid discover`.

use anyhow::Result;

use super::setup::Setup;
use crate::execute::discover::{self, Discovery};
use crate::model::Command;
use crate::model::text::count;
use crate::report::discovery;
use crate::system::output;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Store what was found in pool.json; a file that it replaces is kept aside
    #[arg(long)]
    write: bool,
    /// Refuse unless exactly this many members are attached
    #[arg(long, value_name = "N")]
    expect_count: Option<usize>,
    /// Print JSON: `disks`, `spares`, whether they are `listed` in pool.json or were `written` to it, and any `refusal` to store them
    #[arg(long)]
    json: bool,
}

pub fn run(setup: Setup<'_>, args: &Args) -> Result<()> {
    let (_lock, config) = setup.locked(!args.write)?;
    let Discovery {
        facts,
        found,
        adoption,
    } = discover::look(&config, args.write, args.expect_count)?;
    if args.json {
        let is_written = match &adoption {
            Ok(adoption) if args.write => discover::adopt(adoption).map(|()| true)?,
            _ => false,
        };
        output::json(&discovery::json(
            &facts,
            &found,
            adoption.as_ref(),
            is_written,
        ))?;
        return Ok(adoption.map(drop)?);
    }

    for line in discovery::lines(&facts, &found) {
        out!("{line}");
    }
    let adoption = adoption?;
    if args.write {
        discover::adopt(&adoption)?;
        out!(
            "pool.json lists {}. Next: {}.",
            count(adoption.members, "member"),
            adoption.next
        );
    } else if adoption.is_listed {
        out!("pool.json lists these already.");
    } else {
        out!("{} stores these in pool.json.", Command::DiscoverWrite);
    }
    Ok(())
}
