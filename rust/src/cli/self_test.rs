//! `braid self-test`, and the hidden commands that its units run.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail};

use super::dialog::print_outcome;
use super::setup::Setup;
use crate::alert;
use crate::config::Config;
use crate::execute::{Outcome, list_step};
use crate::jobs::Job;
use crate::jobs::self_test::{self, Ending, Subject};
use crate::model::smart::{TestLength, TestOutcome};
use crate::model::text::list;
use crate::model::{Command, CommandLine, DiskName, Refusal, Remedy, SmartRemedy};
use crate::plan::{self, Risk};
use crate::state::membership;
use crate::state::smart::Turn;
use crate::system::host;
use crate::system::process::signals;
use crate::system::systemd::logind;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A member or a spare [default: each in turn]
    #[arg(value_name = "NAME")]
    name: Option<DiskName>,
    #[command(flatten)]
    length: LengthArgs,
    /// Print the steps and their commands, and start nothing
    #[arg(long)]
    dry_run: bool,
}

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct LengthArgs {
    /// Read every sector, which takes about two hours for each terabyte
    #[arg(long)]
    long: bool,
}

impl From<LengthArgs> for TestLength {
    fn from(LengthArgs { long }: LengthArgs) -> Self {
        if long { Self::Long } else { Self::Short }
    }
}

pub fn run(setup: Setup, args: &Args) -> Result<()> {
    let (config, length) = (setup.as_root()?, TestLength::from(args.length));
    let chosen = chosen(&config, args.name.as_ref())?;
    if let Some(why) = self_test::obstacle(&config.mount_point)? {
        bail!(put_off(why));
    }
    if args.dry_run {
        for Subject { name, path, .. } in &chosen {
            let command = |path| CommandLine::new(&format!("smartctl --test={length}")).arg(path);
            let step = format!("have {name} run its {length} self-test");
            list_step(Risk::Long, &step, path.as_ref().map(command));
        }
        print_outcome(Outcome::Previewed, "", "");
        return Ok(());
    }
    // Whoever only looks at the turn has it for a moment.
    let turn = host::wait_for(Duration::from_secs(1), Turn::try_take)?;
    let turn = turn.ok_or_else(|| put_off("another self-test is running"))?;
    signals::defer()?;
    let _awake = logind::inhibit_sleep("a self-test").inspect_err(|error| warning!("{error:#}"));
    let (mut failed, mut untested, mut is_any_absent) = (Vec::new(), Vec::new(), false);
    for subject in &chosen {
        match test(&config, subject, length, &turn)? {
            Some(TestOutcome::Passed) => {}
            Some(TestOutcome::Failed(_)) => failed.push(&subject.name),
            Some(TestOutcome::NoVerdict(_)) | None => {
                untested.push(&subject.name);
                is_any_absent |= path_now(&config, subject)?.is_none();
            }
        }
    }
    match (failed.first(), untested.is_empty()) {
        (Some(first), _) => bail!(Refusal::new(
            format!("{} failed the self-test", list(&failed)),
            SmartRemedy::AfterFailedTest((*first).into(), length)
        )),
        (None, false) => bail!(Refusal::new(
            format!("{} could not be tested", list(untested)),
            match is_any_absent {
                true => Remedy::Run(Command::Status, "says what to do about a disk that is gone"),
                false => SmartRemedy::LookAtUntested.into(),
            }
        )),
        (None, true) => Ok(()),
    }
}

fn put_off(why: &str) -> Refusal {
    Refusal::new(
        format!("no self-test runs now, since {why}"),
        Remedy::by_hand("run it again afterwards."),
    )
}

fn chosen(config: &Config, name: Option<&DiskName>) -> Result<Vec<Subject>> {
    let mut subjects = self_test::subjects(config)?;
    if subjects.is_empty() {
        bail!(plan::no_pool());
    }
    if let Some(name) = name {
        subjects.retain(|subject| subject.name == *name);
        match subjects.first() {
            None => _ = membership::load()?.find(name)?,
            Some(Subject { path: None, .. }) => bail!(Refusal::new(
                format!("{name} is not attached, or does not answer"),
                Remedy::Run(Command::Status, "says what to do about it")
            )),
            Some(_) => {}
        }
    }
    Ok(subjects)
}

/// The tests so far may have taken hours.
fn path_now(config: &Config, subject: &Subject) -> Result<Option<PathBuf>> {
    let mut now = self_test::subjects(config)?.into_iter();
    Ok(now.find_map(|it| it.path.filter(|_| it.uuid == subject.uuid)))
}

/// `None` for a disk that is not there.
fn test(
    config: &Config,
    subject: &Subject,
    length: TestLength,
    turn: &Turn,
) -> Result<Option<TestOutcome>> {
    let name = &subject.name;
    let Some(path) = path_now(config, subject)? else {
        out!("{name} is not attached, or does not answer.");
        return Ok(None);
    };
    note!("- have {name} run its {length} self-test");
    let mut shown = None;
    let show = |percent| {
        if shown.replace(percent) != Some(percent) {
            note!("  {percent}%");
        }
    };
    let disk: (_, &Path) = (subject.uuid, &path);
    match self_test::test(disk, length, &config.mount_point, turn, show)? {
        Ending::Result(result) => {
            out!("{name} {result}.");
            alert::check_soon(config);
            Ok(Some(result.outcome))
        }
        Ending::GaveWay(why) => bail!(Refusal::new(
            format!("the test of {name} was aborted, since {why}"),
            Remedy::by_hand("run it again afterwards.")
        )),
        Ending::Stopped => bail!("the test of {name} was stopped before its end"),
    }
}

pub fn round(setup: Setup, length: LengthArgs) -> Result<()> {
    let config = setup.as_root()?;
    self_test::run_round(&config, length.into(), || alert::check_soon(&config))
}

pub fn resume(setup: Setup) -> Result<()> {
    let config = setup.as_root()?;
    self_test::scheduled(&config).try_for_each(|job| job.start_if_owed(&config.mount_point))
}

pub fn count_defects(setup: Setup) -> Result<()> {
    let config = setup.as_root()?;
    if self_test::count_defects(&config, alert::smartd::record_failing)? {
        alert::check_soon(&config);
    }
    Ok(())
}
