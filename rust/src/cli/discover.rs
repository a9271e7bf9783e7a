//! `braid discover`.

use anyhow::Result;

use super::setup::Setup;
use crate::execute::discover::{self, Discovery};
use crate::model::Command;
use crate::model::text::count;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Store what was found in pool.json; a file that it replaces is kept aside
    #[arg(long)]
    write: bool,
    /// Refuse unless exactly this many members are attached
    #[arg(long, value_name = "N")]
    expect_count: Option<usize>,
}

pub fn run(setup: Setup<'_>, args: &Args) -> Result<()> {
    let (_lock, config) = setup.locked(!args.write)?;
    let Discovery {
        facts,
        found,
        adoption,
    } = discover::look(&config, args.write, args.expect_count)?;
    for (uuid, member) in found.by_name() {
        match facts.disk(uuid) {
            Some(disk) => out!("{}  {uuid}  {}", member.name, disk.hardware),
            None => out!("{}  {uuid}  not attached", member.name),
        }
    }

    for (uuid, spare) in found.spares() {
        let place = facts
            .disk(uuid)
            .map_or("not attached".into(), |disk| disk.hardware.to_string());
        out!("{}  {uuid}  a spare, {place}", spare.name);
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
