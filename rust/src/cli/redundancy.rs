//! `braid redundancy`, and the flags that `add` shares with it.

use anyhow::Result;

use super::dialog::{ChangeArgs, Terminal, UpsArgs, print_outcome};
use super::setup::Setup;
use crate::model::{AskedCopies, CopyCount};
use crate::plan;
use crate::report::{Look, Report, redundancy, text};

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct CopiesArgs {
    /// How many copies to keep of each file: 2 or 3
    #[arg(long, value_name = "N", value_parser = two_or_three)]
    data: Option<CopyCount>,
    /// How many to keep of the structures that list the files: 2 or 3, and no fewer than of the data
    #[arg(long, value_name = "N", value_parser = two_or_three)]
    metadata: Option<CopyCount>,
}

impl From<CopiesArgs> for AskedCopies {
    fn from(CopiesArgs { data, metadata }: CopiesArgs) -> Self {
        Self { data, metadata }
    }
}

fn two_or_three(text: &str) -> Result<CopyCount, &'static str> {
    match text {
        "2" => Ok(CopyCount::TWO),
        "3" => Ok(CopyCount::THREE),
        _ => Err("braid keeps 2 or 3 copies"),
    }
}

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    copies: CopiesArgs,
    #[command(flatten)]
    change: ChangeArgs,
    #[command(flatten)]
    ups: UpsArgs,
}

impl Args {
    pub fn converts(&self) -> bool {
        !AskedCopies::from(self.copies).is_empty()
    }
}

pub fn run(setup: Setup<'_>, args: &Args) -> Result<()> {
    if !args.converts() {
        return show(setup);
    }
    let (outcome, _) = Terminal::without_keys(args.change)
        .with(args.ups)
        .execute(setup, |executor, _| {
            executor.change(|facts| plan::convert(facts, args.copies.into()))
        })?;
    print_outcome(
        outcome,
        "The pool is converted.",
        "The pool has those copies already.",
    );
    if args.change.dry_run {
        Ok(())
    } else {
        show(setup)
    }
}

fn show(setup: Setup<'_>) -> Result<()> {
    let report = Report::gather(&setup.as_root()?, Look::HeadersWhenLocked)?;
    let facts = &report.evidence.facts;
    match (
        redundancy::line(&report).zip(report.pool()),
        facts.recorded_copies(),
    ) {
        (Some((line, pool)), _) => {
            out!(
                "Redundancy: {line}.\nProfile: {}.",
                text::profile_line(pool)
            );
            redundancy::unusable_line(&report)
                .iter()
                .for_each(|line| out!("Unusable: {line}."));
        }
        (None, _) if facts.membership.is_empty() => return Err(plan::no_pool().into()),
        (None, Some(copies)) => out!(
            "Redundancy: {}. The rest is known once the pool is unlocked.",
            copies.within(facts.membership.disks.len())
        ),
        (None, None) => {
            out!("The pool does not record its copies. They are known once it is unlocked.")
        }
    }
    Ok(())
}
