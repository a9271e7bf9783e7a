//! What the executor needs of whoever gave the command.

use std::path::Path;

use anyhow::Result;

use crate::model::{Key, Progress};
use crate::plan::Plan;

/// The prompts and displays that the executor needs. `cli` implements them, for a person at a
/// terminal and for an unattended unlock.
pub trait Dialog {
    fn is_dry_run(&self) -> bool;
    fn preview(&self, summary: &[String], plan: &Plan, mount: &Path);
    /// Shows `summary`, and fails unless the person agrees.
    fn confirm(&self, summary: &[String]) -> Result<()>;
    fn key(&self, need: KeyRequest) -> Result<Key>;
    /// Returns a callback that shows the progress of one long step, until it is dropped.
    fn meter(&self) -> Box<dyn FnMut(&Progress)>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyRequest {
    AnyKey,
    Passphrase,
    NewPassphrase,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Done,
    AlreadySo,
    Previewed,
}
