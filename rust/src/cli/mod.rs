//! Arguments, locks, prompts and rendering.

mod alert;
mod args;
mod dispatch;
mod doctor;
mod failure;
mod generate;
mod install;
mod metrics;
mod power;
mod scrub;
mod setup;
mod status;
mod tui;

use std::process::ExitCode;

use clap::Parser;

pub fn main() -> ExitCode {
    let outcome = if alert::is_run_by_smartd() { alert::smartd_hook() } else { dispatch::run(&args::Cli::parse()) };
    outcome.unwrap_or_else(|error| failure::report(&error))
}
