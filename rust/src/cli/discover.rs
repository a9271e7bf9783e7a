//! `braid discover`.

use anyhow::Result;

use super::setup::Setup;
use crate::model::text::count;
use crate::model::{Membership, Refusal};
use crate::plan::discover::{adopt, assemble};
use crate::probe::{self, Depth};
use crate::state::{journal, membership, store};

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
    let (known, is_corrupt) = match membership::load() {
        Err(error) if error.is::<Refusal>() => {
            warning!("{error:#}");
            (Membership::default(), true)
        }
        loaded => (loaded?, false),
    };
    // Without pool.json, `recover` needs this command first.
    if args.write && !known.is_empty() {
        journal::require_none()?;
    }
    let pending = journal::load().unwrap_or_default();
    let joining: Vec<_> = pending.iter().flat_map(|journal| journal.intent.new_disks()).map(|new| new.uuid).collect();
    let facts = probe::facts(&config.mount_point, known, Depth::Headers)?;
    let found = assemble(&facts, &joining)?;
    for (uuid, member) in found.by_name() {
        match facts.disk(uuid) {
            Some(disk) => out!("{}  {uuid}  {}", member.name, disk.hardware),
            None => out!("{}  {uuid}  not attached", member.name),
        }
    }

    let wanted = adopt(&facts, &found, args.expect_count)?;
    let members = count(wanted.disks.len(), "member");
    let is_same = wanted.disks.keys().eq(facts.membership.disks.keys());
    if !args.write {
        out!(
            "{}",
            if is_same {
                "pool.json lists these already."
            } else {
                "`braid discover --write` stores these in pool.json."
            }
        );
        return Ok(());
    }
    if is_corrupt || !(is_same || facts.membership.is_empty()) {
        let kept = store::keep_aside(&membership::path(), if is_corrupt { "corrupt" } else { "replaced" })?;
        note!("The old pool.json is kept as {}.", kept.display());
    }
    if wanted != facts.membership {
        membership::save(&wanted)?;
    }
    let next = if journal::is_pending() {
        "recover"
    } else if facts.pool().is_some() {
        "status"
    } else {
        "unlock"
    };
    out!("pool.json lists {members}. Next: `braid {next}`.");
    Ok(())
}
