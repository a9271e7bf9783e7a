//! What the executor needs of whoever gave the command.

use std::fmt::Display;
use std::path::Path;

use anyhow::Result;

use crate::model::{CommandLine, Key, Progress};
use crate::plan::{Plan, Risk};

/// The prompts and displays that the executor needs. `cli` implements them, for a person at a
/// terminal and for an unattended unlock.
pub trait Dialog {
    fn is_dry_run(&self) -> bool;
    fn overrides(&self) -> Overrides;
    fn preview(&self, summary: &[String], plan: &Plan, mount: &Path);
    /// Shows `summary`, and fails unless the person agrees.
    fn confirm(&self, summary: &[String]) -> Result<()>;
    fn key(&self, need: KeyRequest) -> Result<Key>;
    /// Whether the second key of a change is in a file, so that nobody has to type it.
    fn has_second_key(&self) -> bool;
    /// Returns a callback that shows the progress of one long step, until it is dropped.
    fn meter(&self) -> Box<dyn FnMut(&Progress)>;
}

/// The refusals that the person has waived.
#[derive(Clone, Copy, Debug, Default)]
pub struct Overrides {
    pub ignores_ups: bool,
    pub allows_failing_disk: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyRequest {
    AnyKey,
    /// The passphrase or the recovery key.
    Typed,
    Passphrase,
    /// For a new pool.
    NewPassphrase,
    /// The second key of a change: the passphrase that takes the place of the present one.
    NextPassphrase,
    /// The second key of a change: the recovery key that the person has.
    RecoveryKey,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Done,
    AlreadySo,
    Previewed,
}

/// One step of a dry run.
pub fn list_step(risk: Risk, step: &impl Display, commands: impl IntoIterator<Item = CommandLine>) {
    out!("{risk:<13} {step}");
    (commands.into_iter()).for_each(|command| out!("{:<13}   $ {command}", ""));
}
