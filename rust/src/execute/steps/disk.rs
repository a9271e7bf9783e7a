//! Taking a [`DiskStep`].

use anyhow::{Context, Result};

use super::commands::run_commands;
use crate::model::{Key, MountRemedy, Refusal};
use crate::plan::DiskStep;
use crate::system::block;

pub fn perform(step: &DiskStep, key: Option<&Key>) -> Result<()> {
    run(step, key)?;
    let listed_anew = match step {
        DiskStep::Format { path, .. } => path,
        DiskStep::RestoreHeader { target, .. } => &target.path,
        DiskStep::Relabel { disk, .. } => &disk.path,
        // A format follows a wipe, and the others change nothing that udev lists.
        DiskStep::Wipe { .. } | DiskStep::WriteToken { .. } | DiskStep::DiscardStale { .. } => {
            return Ok(());
        }
    };
    block::announce_change(listed_anew).unwrap_or_else(|error| warning!("{error:#}"));
    Ok(())
}

fn run(step: &DiskStep, key: Option<&Key>) -> Result<()> {
    match step {
        DiskStep::Wipe { .. }
        | DiskStep::Relabel { .. }
        | DiskStep::DiscardStale { .. }
        | DiskStep::RestoreHeader { .. } => run_commands(step.commands(), &[]),
        DiskStep::Format { .. } => run_commands(
            step.commands(),
            key.context("that needs the passphrase")?.expose(),
        ),
        DiskStep::WriteToken { disk, record, .. } => run_commands(
            step.commands(),
            record.to_token().as_bytes(),
        )
        .map_err(|error| {
            let problem = format!(
                "{error:#}. Without that record, disks used apart could later be mounted together"
            );
            Refusal::new(problem, MountRemedy::CheckDiskOrRescue(disk.name.clone())).into()
        }),
    }
}
