//! `braid heal`.

use anyhow::Result;

use super::dialog::{ChangeArgs, Terminal, print_outcome};
use super::setup::Setup;
use crate::alert;
use crate::execute::{Outcome, backups as execute};
use crate::jobs::backups;
use crate::model::text::{count, printable_path};
use crate::model::{BackupRemedy, Command, Refusal, Remedy};
use crate::probe::snapshots::PoolTop;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Ask only this backup [default: each in turn]
    #[arg(long, value_name = "NAME")]
    from: Option<String>,
    #[command(flatten)]
    change: ChangeArgs,
}

pub fn run(setup: Setup<'_>, args: &Args) -> Result<()> {
    let config = setup.as_root()?;
    let (jobs, top) = (
        backups::chosen(&config, args.from.as_deref())?,
        PoolTop::open(&config.mount_point)?,
    );
    let execute::Healing {
        patients,
        mut unasked,
    } = execute::heal(&jobs, &top, &Terminal::without_keys(args.change))?;
    if patients.is_empty() {
        out!(
            "No file is known to be damaged. {} looks for damage.",
            Command::ScrubStartWait
        );
        return Ok(());
    }
    let first_unasked = (!unasked.is_empty()).then(|| unasked.remove(0));
    unasked.iter().for_each(|error| warning!("{error:#}"));
    for patient in &patients {
        let path = printable_path(&top.whole(&patient.path));
        match &patient.obstacle {
            Some(obstacle) => out!("Cannot heal {path}: {obstacle}."),
            None if args.change.dry_run => {}
            None => out!("Healed {path}"),
        }
    }
    let is_any_left = patients.iter().any(|it| it.obstacle.is_some());
    if let Some(error) = first_unasked.filter(|_| is_any_left) {
        alert::check_soon(&config);
        return Err(Refusal::new(format!("{error:#}"), BackupRemedy::HealAgain).into());
    }
    if args.change.dry_run {
        print_outcome(Outcome::Previewed, "", "");
        return Ok(());
    }
    alert::check_soon(&config);
    let mut left = patients.iter().filter(|it| it.obstacle.is_some());
    let Some(first) = left.next() else {
        let healed = count(patients.len(), "file");
        out!(
            "{healed} healed. A snapshot keeps a bad block until it is deleted: {} says what is left.",
            Command::Status
        );
        return Ok(());
    };
    let name = jobs.first().map_or("", |job| job.name);
    Err(Refusal::new(
        format!("{} of {} could not be healed", left.count() + 1, count(patients.len(), "damaged file")),
        Remedy::Run(
            Command::RestoreFrom(Some(top.whole(&first.path)), name.into()),
            "puts another version beside the first. Delete each damaged file once you have the best that there is",
        ),
    )
    .into())
}
