//! Taking a [`StateStep`].

use anyhow::{Context, Result};

use super::commands::run_commands;
use crate::execute::changed::begin_changing;
use crate::model::{Journal, Pool, ShortWay};
use crate::plan::StateStep;
use crate::state::header_backups::{self, IfKeyRemoved};
use crate::state::{acks, journal, membership, store};
use crate::system::files;

pub fn perform(step: &StateStep, journal: Option<&mut Journal>, pool: Option<&Pool>) -> Result<()> {
    begin_changing();
    let read_header = || run_commands(step.command(), &[]);
    match step {
        StateStep::BackUpHeader(disk) => header_backups::refresh(
            &disk.name,
            disk.uuid,
            IfKeyRemoved::KeepEarlier,
            read_header,
        ),
        StateStep::ReplaceHeaderBackup(disk) => {
            header_backups::refresh(&disk.name, disk.uuid, IfKeyRemoved::Overwrite, read_header)
        }
        StateStep::KeepHeaderAside(disk) => {
            header_backups::keep_overwritten(&disk.name, disk.uuid, read_header)
        }
        StateStep::DeleteStoredHeader(stored) => files::remove(&stored.path),
        StateStep::ExportHeader { name, to } => header_backups::export(name, to),
        StateStep::SaveMembers(members) | StateStep::CorrectMembers(members) => {
            membership::save(members)
        }
        StateStep::RenameDisk {
            from,
            to,
            uuid,
            members,
        } => {
            header_backups::rename(from, to, *uuid)?;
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
        StateStep::GiveUpShortWay(_) => {
            let journal = journal.context("there is no journal")?;
            journal.short_way = Some(ShortWay::GivenUp);
            journal::save(journal)
        }
        StateStep::Retract(milestone) => {
            let journal = journal.context("there is no journal")?;
            journal.retract(*milestone);
            journal::save(journal)
        }
    }
}
