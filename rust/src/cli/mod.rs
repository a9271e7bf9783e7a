//! Arguments, locks, prompts and rendering.

mod args;
mod dispatch;
mod failure;
mod generate;
mod install;
mod power;
mod scrub;
mod setup;
mod status;

use std::process::ExitCode;

use clap::Parser;

pub fn main() -> ExitCode {
    let cli = args::Cli::parse();
    dispatch::run(&cli).unwrap_or_else(|error| failure::report(&error))
}
