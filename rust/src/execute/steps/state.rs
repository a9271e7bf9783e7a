//! Taking a [`StateStep`].

use anyhow::{Context, Result};

use super::commands::run_commands;
use crate::execute::changed::begin_changing;
use crate::model::{Journal, Pool};
use crate::plan::StateStep;
use crate::state::{acks, backups, journal, membership, store};

pub fn perform(step: &StateStep, journal: Option<&mut Journal>, pool: Option<&Pool>) -> Result<()> {
    begin_changing();
    match step {
        StateStep::BackUpHeader(disk) => {
            backups::refresh(&disk.name, disk.uuid, || run_commands(step.command(), &[]))
        }
        StateStep::SaveMembers(members) | StateStep::CorrectMembers(members) => {
            membership::save(members)
        }
        StateStep::KeepPoolJsonAside(why) => {
            let kept = store::keep_aside(&membership::path(), why.into())?;
            note!("The old pool.json is kept as {}.", kept.display());
            Ok(())
        }
        StateStep::ForgetAcks {
            disks,
            devids,
            must_succeed,
        } => {
            let joined = disks
                .iter()
                .filter_map(|uuid| Some(pool?.device_of(*uuid)?.devid));
            match acks::forget(&joined.chain(devids.iter().copied()).collect::<Vec<_>>()) {
                Err(error) if !must_succeed => warning!("{error:#}"),
                forgotten => forgotten?,
            }
            Ok(())
        }
        StateStep::ForgetAllAcks => acks::forget_all(),
        // Nothing to do here: `Executor::perform` writes the step's milestone to the journal.
        StateStep::Note(_) => Ok(()),
        StateStep::Retract(milestone) => {
            let journal = journal.context("there is no journal")?;
            journal.retract(*milestone);
            journal::save(journal)
        }
    }
}
