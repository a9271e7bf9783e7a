//! pending-op.json: it exists from the first change of an operation until its result is verified.

use std::path::PathBuf;

use anyhow::Result;

use super::store;
use crate::model::{Journal, Refusal};
use crate::system::files;

pub fn path() -> PathBuf {
    store::path("pending-op.json")
}

pub fn is_pending() -> bool {
    path().symlink_metadata().is_ok()
}

/// A journal that cannot be understood is a [`Refusal`] that names the way out.
pub fn load() -> Result<Option<Journal>> {
    store::load(&path()).map_err(|error| {
        if error.is::<store::Newer>() {
            return error;
        }
        let next = "`braid recover --abandon` keeps the file aside and records what btrfs really holds.";
        Refusal::new(format!("an operation is unfinished, and its journal is unreadable: {error:#}"), next).into()
    })
}

/// Refuses while an operation is unfinished.
pub fn require_none() -> Result<()> {
    match load()? {
        None => Ok(()),
        Some(journal) => {
            let problem = format!("an earlier operation is unfinished: {}", journal.intent);
            Err(Refusal::new(problem, "`braid recover` finishes it.").into())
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
        include_str!("stored/pending-op.jsonl").lines().for_each(store::tests::hold_to::<Journal>);
    }
}
