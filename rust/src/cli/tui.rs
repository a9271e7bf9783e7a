//! `braid tui`.

use std::io::{IsTerminal, stdin, stdout};

use anyhow::{Result, anyhow, bail};

use super::setup::{Setup, SetupError};

#[derive(Debug, clap::Args)]
pub struct Args {}

pub fn run(setup: Setup<'_>) -> Result<()> {
    let config = setup.as_root()?;
    if !(stdin().is_terminal() && stdout().is_terminal()) {
        bail!(SetupError(anyhow!(
            "the dashboard needs a terminal: use `ssh -t`, or run `braid status` instead"
        )));
    }
    crate::tui::run(config)
}
