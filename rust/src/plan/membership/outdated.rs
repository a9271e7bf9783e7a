//! A journal that the pool has moved past, as after the state directory was restored from a backup.
//!
//! btrfs gives a freed devid to the next disk, so a journal's devid may by now be another disk's.

use crate::model::{
    Facts, Intent, Journal, LuksUuid, NewDisk, OperationRemedy, PoolDevice, Refusal,
};
use crate::plan::records;

/// Refuses an operation whose steps would now fall on other disks than it was meant for.
pub fn require_current(journal: &Journal, facts: &Facts) -> Result<(), Refusal> {
    let Some(why) = why_outdated(journal, facts) else {
        return Ok(());
    };
    let problem = format!(
        "the journal ({}) is older than the pool: {why}",
        journal.intent
    );
    Err(Refusal::new(problem, OperationRemedy::Abandon))
}

fn why_outdated(journal: &Journal, facts: &Facts) -> Option<String> {
    let new_disks = journal.intent.new_disks();
    if let Some(left) = new_disks
        .iter()
        .find(|new| facts.membership.former.contains(&new.uuid))
    {
        return Some(format!("{} has left the pool since", left.name));
    }
    if let Intent::Rejoin(rejoining) = &journal.intent
        && facts.membership.former.contains(&rejoining.uuid)
    {
        return Some(format!("{} has left the pool since", rejoining.name));
    }
    if let Intent::RemoveSpare { name, uuid } = &journal.intent
        && facts.membership.disks.contains_key(uuid)
    {
        return Some(format!("{name} has become a member since"));
    }
    if let Intent::AddSpare { new, .. } = &journal.intent
        && facts.membership.disks.contains_key(&new.uuid)
    {
        return Some(format!("{} has become a member since", new.name));
    }
    if journal.lacks_filesystem() && has_filesystem_on_record(new_disks, facts) {
        return Some("the pool has been created since".into());
    }
    if let Some(old) = journal.intent.leaving()
        && old
            .uuid
            .is_some_and(|uuid| facts.membership.former.contains(&uuid))
        && facts
            .pool()?
            .device(old.devid)
            .is_some_and(|device| device.uuid.is_none())
    {
        return Some(format!("{} has left the pool since", old.name));
    }
    if let Intent::Replace { old, new, .. } = &journal.intent
        && facts.pool()?.device_of(new.uuid).is_none()
        && old.uuid.is_some_and(|old| is_former_by_a_token(facts, old))
        // Otherwise the tokens have only just been told of the new disk, and pool.json is next.
        && records::unlisted_dropouts(facts).is_none()
    {
        return Some(format!("{} has been replaced already", old.name));
    }
    let devid = journal.intent.replaced()?;
    let Some(device) = facts.pool()?.device(devid) else {
        return Some(format!("devid {devid} has left the pool since"));
    };
    let is_new = |device: &PoolDevice| new_disks.iter().any(|new| device.uuid == Some(new.uuid));
    let is_another = !journal.intent.is_about(device) && !is_new(device);
    is_another.then(|| format!("devid {} is another disk by now", device.devid))
}

fn is_former_by_a_token(facts: &Facts, uuid: LuksUuid) -> bool {
    let members = facts.membership.disks.keys();
    let mut records = members.filter_map(|member| facts.record(*member));
    records.any(|record| record.former.contains(&uuid))
}

/// pool.json and the tokens are written only after the journal has noted the filesystem.
pub fn has_filesystem_on_record(disks: &[NewDisk], facts: &Facts) -> bool {
    !facts.membership.is_empty() || disks.iter().any(|new| facts.record(new.uuid).is_some())
}
