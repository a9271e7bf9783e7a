//! `braid tui`.

use std::io::{IsTerminal, stdin, stdout};
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail};

use super::questions::Question;
use super::reader::ask;
use super::setup::{Setup, SetupError};
use crate::report::dashboard::Dashboard;
use crate::tui::{self, Demo, Source};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Show a made-up pool instead, which needs no root, no disks and no configuration
    #[arg(long)]
    demo: bool,
}

/// The real pool.
struct Live {
    /// A whole path, since the dashboard leaves the current directory.
    config_file: Option<PathBuf>,
}

impl Source for Live {
    fn look(&self, smart: bool) -> Result<Dashboard> {
        let setup = Setup::new(self.config_file.as_deref());
        let answer = ask(setup, Question::Dashboard { smart })?;
        serde_json::from_str(&answer.text)
            .context("braid has been updated: start the dashboard again")
    }
}

pub fn run(setup: Setup<'_>, args: &Args) -> Result<()> {
    if args.demo {
        return show(Demo::starting_now());
    }
    // Whoever may not look, or has a faulty configuration, is told so before the screen is taken.
    ask(setup, Question::Alerts)?;
    let config_file = setup.config_file.map(std::path::absolute).transpose()?;
    show(Live { config_file })
}

fn show(source: impl Source) -> Result<()> {
    if !(stdin().is_terminal() && stdout().is_terminal()) {
        bail!(SetupError(anyhow!(
            "the dashboard needs a terminal: use `ssh -t`, or run `braid status` instead"
        )));
    }
    tui::run(source)
}
