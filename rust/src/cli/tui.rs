//! `braid tui`.

use std::io::{IsTerminal, stdin, stdout};

use anyhow::{Result, anyhow, bail};

use super::setup::{Setup, SetupError};
use crate::config::Config;
use crate::report::dashboard::{self, Dashboard};
use crate::tui::{self, Demo, Source};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Show a made-up pool instead, which needs no root, no disks and no configuration
    #[arg(long)]
    demo: bool,
}

/// The pool as this very process finds it, which takes root.
struct Direct(Config);

impl Source for Direct {
    fn look(&self, with_smart: bool) -> Result<Dashboard> {
        dashboard::gather(&self.0, with_smart)
    }
}

pub fn run(setup: Setup<'_>, args: &Args) -> Result<()> {
    if args.demo {
        show(Demo::starting_now())
    } else {
        show(Direct(setup.as_root()?))
    }
}

fn show(source: impl Source) -> Result<()> {
    if !(stdin().is_terminal() && stdout().is_terminal()) {
        bail!(SetupError(anyhow!(
            "the dashboard needs a terminal: use `ssh -t`, or run `braid status` instead"
        )));
    }
    tui::run(source)
}
