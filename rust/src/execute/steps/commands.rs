//! Running a step's stock commands.

use anyhow::Result;

use crate::execute::changed::begin_changing;
use crate::model::CommandLine;
use crate::system::process::tool::Tool;

/// One after another, each with `input` on its stdin.
pub fn run_commands(commands: impl IntoIterator<Item = CommandLine>, input: &[u8]) -> Result<()> {
    begin_changing();
    commands
        .into_iter()
        .try_for_each(|command| Tool::from(command).run_with(input).map(drop))
}
