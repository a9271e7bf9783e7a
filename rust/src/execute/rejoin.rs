//! Making a stale member current, once it is known that nothing depends on its copy.

use std::path::PathBuf;

use anyhow::Result;

use super::long::{Gauge, stop_if_asked};
use super::{Executor, Outcome};
use crate::model::text::{count, printable};
use crate::model::{DiskName, Refusal};
use crate::plan;
use crate::state::journal;
use crate::system::read_back;

const MOST_NAMED: usize = 50;

impl Executor<'_> {
    pub fn rejoin(&mut self, name: &DiskName, accept_damage: bool) -> Result<Outcome> {
        journal::require_none()?;
        let facts = self.facts()?;
        if plan::stale_member(&facts, name)?.is_none() {
            return Ok(Outcome::AlreadySo);
        }
        if facts.pool().is_none() {
            if self.dialog.is_dry_run() {
                self.preview(&[], &plan::unlock_without(&facts, name)?);
                out!("The steps that rebuild {name} can be planned once the pool is mounted.");
                return Ok(Outcome::Previewed);
            }
            self.pursue(facts, |facts, _| plan::unlock_without(facts, name))?;
        }
        self.change_after(
            |facts| plan::rejoin(facts, name),
            |executor| match executor.damaged_files()? {
                damaged if damaged.is_empty() => Ok(()),
                damaged if accept_damage => {
                    warning!("{}", describe(&damaged));
                    Ok(())
                }
                damaged => Err(Refusal::new(
                    format!("{}\n{name} may hold the only good copy, and is left as it is.", describe(&damaged)),
                    format!(
                        "salvage what you need: `braid lock`, then `braid unlock --read-only --keep {name}` reads \
                         the stale copy. Then `braid lock` and `braid rejoin {name} --accept-damage`."
                    ),
                )
                .into()),
            },
        )
    }

    fn damaged_files(&self) -> Result<Vec<PathBuf>> {
        const WHAT: &str = "read every file back";
        note!("- {WHAT}");
        let total = self.facts()?.pool().map_or(0, |pool| pool.used());
        let (mut gauge, mut done) = (Gauge::begin(self.dialog, WHAT.into(), total)?, 0);
        read_back::damaged_files(self.mount(), |read| {
            done += read;
            gauge.reach(done, 0);
            stop_if_asked()
        })
    }
}

fn describe(damaged: &[PathBuf]) -> String {
    let named = damaged.iter().take(MOST_NAMED).map(|path| format!("\n  {}", printable(&path.to_string_lossy())));
    let more = damaged.len().checked_sub(MOST_NAMED + 1).map(|rest| format!("\n  and {} more", rest + 1));
    format!(
        "{} cannot be read from the current disks:{}",
        count(damaged.len(), "file"),
        named.chain(more).collect::<String>()
    )
}
