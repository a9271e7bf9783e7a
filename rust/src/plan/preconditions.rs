//! Refusals that plans of every subject share.

use crate::model::{Facts, Journal, MountRemedy, Mounted, RecordRemedy, Refusal, discovery};

pub fn require_free_mount_point(facts: &Facts) -> Result<(), Refusal> {
    let Mounted::Foreign(other) = &facts.mounted else {
        return Ok(());
    };
    let mount = facts.mount_word();
    Err(Refusal::new(
        format!("something else is mounted at {mount}: {other}"),
        MountRemedy::UnmountOther(facts.mount_point.clone()),
    ))
}

pub fn require_current_pool_json(facts: &Facts, journal: Option<&Journal>) -> Result<(), Refusal> {
    discovery::outdated_pool_json(facts, journal).map_or(Ok(()), Err)
}

pub fn no_pool() -> Refusal {
    Refusal::new(
        "this machine knows no pool: there is no pool.json",
        RecordRemedy::AdoptOrCreatePool,
    )
}
