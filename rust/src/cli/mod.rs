//! Arguments, locks, prompts and rendering.

mod alert;
mod args;
mod backup;
mod backup_run;
mod change;
mod dialog;
mod discover;
mod dispatch;
mod doctor;
mod failure;
mod fans;
mod generate;
mod header;
mod heal;
mod install;
mod key;
mod key_source;
mod lock;
mod log;
mod meter;
mod metrics;
mod parse;
mod power;
mod questions;
mod reader;
mod redundancy;
mod restore;
mod scrub;
mod self_test;
mod setup;
mod snapshot;
mod spare;
mod status;
#[cfg(test)]
mod tests;
mod tui;
mod unlock;
mod ups;
mod which_disk;

use std::process::ExitCode;

pub fn main() -> ExitCode {
    if alert::is_run_by_smartd() {
        return alert::smartd_hook().unwrap_or_else(|error| failure::report(&error, false));
    }
    let cli = parse::command_line(std::env::args_os()).unwrap_or_else(|error| error.exit());
    let (ended, on_pool) = (dispatch::run(&cli), cli.command.changes_the_pool());
    if on_pool {
        log::record_command(&ended);
    }
    ended.unwrap_or_else(|error| failure::report(&error, on_pool))
}
