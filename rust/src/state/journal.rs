//! pending-op.json: it exists from the first change of an operation until its result is verified.

use std::path::PathBuf;

use anyhow::Result;

use super::locks::PoolLock;
use super::store::{self, Unusable};
use crate::model::{Journal, OperationRemedy, Refusal, paths};
use crate::system::files;

pub fn path() -> PathBuf {
    paths::state_file(paths::JOURNAL)
}

pub fn is_pending() -> bool {
    path().symlink_metadata().is_ok()
}

/// Whether a command is at work on the journalled operation now.
pub fn is_being_carried_out() -> bool {
    is_pending() && PoolLock::is_held_by_an_operation()
}

pub fn load() -> Result<Option<Journal>, Unusable> {
    let damaged = |cause| {
        let problem = format!("an operation is unfinished, and its journal is unreadable: {cause}");
        Refusal::new(problem, OperationRemedy::AbandonUnreadable)
    };
    store::load(&path()).map_err(|error| Unusable::of(error, damaged))
}

/// Refuses while an operation is unfinished.
pub fn require_none() -> Result<()> {
    match load()? {
        None => Ok(()),
        Some(journal) => {
            let problem = format!("an earlier operation is unfinished: {}", journal.intent);
            Err(Refusal::new(problem, OperationRemedy::Recover).into())
        }
    }
}

pub fn save(journal: &Journal) -> Result<()> {
    store::save(&path(), journal)
}

pub fn clear() -> Result<()> {
    files::remove(&path())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_of_each_operation_loads_whole_and_damage_is_named() {
        include_str!("stored/pending-op.jsonl")
            .lines()
            .for_each(store::tests::assert_sample_loads::<Journal>);
    }
}
