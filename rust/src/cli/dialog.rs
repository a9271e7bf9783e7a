//! Talking to whoever gave the command: the flags that several commands share, the questions, and
//! the dry run.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, stdin};
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::key_source::KeySource;
use super::meter::{self, When};
use super::setup::Setup;
use crate::config::Config;
use crate::execute::{self, Dialog, Executor, KeyRequest, Outcome, Overrides};
use crate::model::{Key, Progress, Refusal};
use crate::plan::Plan;

#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct ChangeArgs {
    /// Print the steps and their commands, and change nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Do not ask for confirmation
    #[arg(long)]
    pub yes: bool,
    /// When to show the progress of long steps
    #[arg(long, value_enum, value_name = "WHEN", default_value_t)]
    pub progress: When,
}

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct UpsArgs {
    /// Go on although the UPS cannot be asked
    #[arg(long)]
    ignore_ups: bool,
}

#[derive(Default)]
pub struct Terminal {
    pub args: ChangeArgs,
    pub keys: KeySource,
    /// The file with the new passphrase, or with the recovery key that is to be put on disks.
    pub second_key: Option<PathBuf>,
    pub overrides: Overrides,
}

impl Terminal {
    pub fn new(args: ChangeArgs, keys: KeySource) -> Self {
        Self {
            args,
            keys,
            second_key: None,
            overrides: Overrides::default(),
        }
    }

    pub fn without_keys(args: ChangeArgs) -> Self {
        Self::new(args, KeySource::default())
    }

    pub fn with(mut self, UpsArgs { ignore_ups }: UpsArgs) -> Self {
        self.overrides.ignores_ups = ignore_ups;
        self
    }

    /// Takes the pool lock, and only then reads anything.
    pub fn execute(
        &self,
        setup: Setup<'_>,
        work: impl FnOnce(&mut Executor<'_>, &Config) -> Result<Outcome>,
    ) -> Result<(Outcome, Config)> {
        let (_lock, config) = setup.locked(self.args.dry_run)?;
        Ok((
            execute::run(&config, self, |executor| work(executor, &config))?,
            config,
        ))
    }
}

/// Prints the one line that says how a command ended.
pub fn print_outcome(outcome: Outcome, done: &str, already: &str) {
    match outcome {
        Outcome::Done => out!("{done}"),
        Outcome::AlreadySo => out!("{already}"),
        Outcome::Previewed => note!("This was a dry run: nothing was changed."),
    }
}

impl Dialog for Terminal {
    fn is_dry_run(&self) -> bool {
        self.args.dry_run
    }

    fn overrides(&self) -> Overrides {
        self.overrides
    }

    fn preview(&self, summary: &[String], plan: &Plan, mount: &Path) {
        summary
            .iter()
            .chain(&plan.data_loss_warning)
            .for_each(|line| out!("{line}"));
        for step in &plan.steps {
            execute::list_step(step.rules().risk, step, step.commands(mount));
        }
        if plan.steps.is_empty() {
            out!("There is nothing to do.");
        }
    }

    fn confirm(&self, summary: &[String]) -> Result<()> {
        summary.iter().for_each(|line| note!("{line}"));
        match self.keys {
            _ if self.args.yes => Ok(()),
            // Standard input is the passphrase's.
            KeySource::Stdin => {
                File::open("/dev/tty").map_or_else(|_| Err(not_confirmed()), require_yes)
            }
            _ => require_yes(stdin()),
        }
    }

    fn key(&self, need: KeyRequest) -> Result<Key> {
        match need {
            KeyRequest::NextPassphrase | KeyRequest::RecoveryKey => (self
                .second_key
                .clone()
                .map_or(KeySource::Terminal, KeySource::File))
            .read(need),
            _ => self.keys.read(need),
        }
    }

    fn has_second_key(&self) -> bool {
        self.second_key.is_some()
    }

    fn meter(&self) -> Box<dyn FnMut(&Progress)> {
        meter::new(self.args.progress)
    }
}

pub fn require_yes(answers: impl Read) -> Result<()> {
    note!("Type yes to go on:");
    let mut answer = Vec::new();
    BufReader::new(answers.take(1024)).read_until(b'\n', &mut answer)?;
    if answer.trim_ascii() == b"yes" {
        Ok(())
    } else {
        Err(not_confirmed())
    }
}

fn not_confirmed() -> anyhow::Error {
    Refusal::by_hand("not confirmed", "run it again and type yes, or pass --yes.").into()
}
