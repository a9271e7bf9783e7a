//! What the executor needs of whoever gave the command.

use std::path::Path;

use anyhow::Result;

use crate::model::{Key, Progress};
use crate::plan::Plan;

/// The person who gave the command, or whatever stands in for them.
pub trait Dialog {
    fn is_dry_run(&self) -> bool;
    fn preview(&self, summary: &[String], plan: &Plan, mount: &Path);
    /// Fails unless they agree.
    fn confirm(&self, summary: &[String]) -> Result<()>;
    fn key(&self, need: KeyRequest) -> Result<Key>;
    /// Shows one long step for as long as the result lives.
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
