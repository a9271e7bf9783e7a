//! From a command to the code that runs it.

use std::process::ExitCode;

use anyhow::Result;

use super::args::{Cli, Command};
use super::setup::Setup;
use crate::state::membership;

pub fn run(cli: &Cli) -> Result<ExitCode> {
    let setup = Setup::new(cli.config.as_deref());
    match &cli.command {
        Command::Generate(args) => super::generate::run(args, setup)?,
        Command::Install(args) => super::install::install(args, setup)?,
        Command::Uninstall(args) => super::install::uninstall(args, setup)?,
        Command::ListDiskNames => {
            membership::load().unwrap_or_default().by_name().iter().for_each(|(_, member)| out!("{}", member.name));
        }
    }
    Ok(ExitCode::SUCCESS)
}
