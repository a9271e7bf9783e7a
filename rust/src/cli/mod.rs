//! Arguments, locks, prompts and rendering.

mod alert;
mod args;
mod change;
mod dialog;
mod discover;
mod dispatch;
mod doctor;
mod failure;
mod generate;
mod install;
mod keys;
mod lock;
mod meter;
mod metrics;
mod power;
mod scrub;
mod setup;
mod status;
#[cfg(test)]
mod tests;
mod tui;
mod unlock;

use std::process::ExitCode;

use clap::Parser;

pub fn main() -> ExitCode {
    if alert::is_run_by_smartd() {
        return alert::smartd_hook().unwrap_or_else(|error| failure::report(&error, false));
    }
    let cli = args::Cli::parse();
    dispatch::run(&cli)
        .unwrap_or_else(|error| failure::report(&error, cli.command.changes_the_pool()))
}
