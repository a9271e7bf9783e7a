//! Working out the members from the attached disks alone.

use std::collections::BTreeSet;

use super::records;
use crate::model::text::list;
use crate::model::{Facts, Hardware, LuksUuid, Member, Membership, Pool, Refusal};

/// The pool that the disks describe, less `except`. What `facts.membership` knows of its members is kept.
pub fn assemble(facts: &Facts, except: &[LuksUuid]) -> Result<Membership, Refusal> {
    let pool = facts.pool();
    let labelled = facts.disks.iter().filter_map(|disk| Some((disk, disk.header()?, disk.header()?.name()?)));
    // A mounted pool knows its own disks; only a missing one could be among the others.
    let belongs = |uuid, fsid: Option<_>| {
        pool.is_none_or(|pool: &Pool| {
            pool.device_of(uuid).is_some()
                || (pool.gone().next().is_some() && fsid.is_none_or(|fsid| fsid == pool.fsid))
        })
    };
    let labelled: Vec<_> = labelled
        .filter(|(_, header, _)| !except.contains(&header.uuid) && !header.key_slots.is_empty())
        .filter(|(_, header, _)| belongs(header.uuid, header.token.record().and_then(|record| record.fsid)))
        .collect();
    let tokens: Vec<_> = labelled.iter().filter_map(|(_, header, _)| header.token.record()).collect();

    let fsids: BTreeSet<_> = tokens.iter().filter_map(|record| record.fsid).collect();
    if fsids.len() > 1 {
        let problem = format!("the attached disks belong to {} different pools: {}", fsids.len(), list(&fsids));
        return Err(Refusal::new(problem, "attach the disks of one pool only, and try again."));
    }
    let mut found = Membership { fsid: fsids.first().copied(), ..Membership::default() };
    for (uuid, name) in tokens.iter().flat_map(|record| &record.members) {
        found.disks.insert(*uuid, Member::new(name.clone(), Hardware::default()));
    }
    for mapper in facts.mappers.iter().filter(|mapper| pool.is_some_and(|pool| pool.uses(mapper))) {
        if let Some(name) = mapper.disk_name() {
            found.disks.entry(mapper.uuid).or_insert_with(|| Member::new(name, Hardware::default()));
        }
    }
    for (disk, header, name) in &labelled {
        if let Some((twin, ..)) =
            labelled.iter().find(|(other, same, _)| same.uuid == header.uuid && other.path != disk.path)
        {
            let problem =
                format!("{} and {} carry the same LUKS UUID: one is a copy", disk.path.display(), twin.path.display());
            return Err(Refusal::new(problem, "unplug the copy, and try again."));
        }
        found.disks.insert(header.uuid, Member::new(name.clone(), disk.hardware.clone()));
    }

    let former = facts.membership.former.iter().chain(tokens.iter().flat_map(|record| &record.former));
    former.filter(|uuid| pool.is_none_or(|pool| !pool.holds(**uuid))).for_each(|uuid| found.retire(*uuid));
    let is_whole = pool.is_some_and(|pool| pool.devices.iter().all(|device| device.uuid.is_some()));
    let has_left = |uuid| is_whole && pool.is_some_and(|pool| pool.device_of(uuid).is_none());
    found.disks.retain(|uuid, _| !except.contains(uuid) && !has_left(*uuid));
    for (uuid, member) in &mut found.disks {
        if let Some(known) = facts.membership.disks.get(uuid) {
            member.clone_from(known);
        }
    }
    if found.is_empty() {
        return Err(Refusal::new(
            "no attached disk is a member of a braid pool: none is LUKS2 with a label braid-NAME",
            "check the cables. A disk made by hand gets its label from `cryptsetup config --label braid-NAME DISK`.",
        ));
    }
    if let Err(fault) = found.validate() {
        let next = "unplug the disk that does not belong, or relabel it: `cryptsetup config --label braid-NAME DISK`.";
        return Err(Refusal::new(format!("the labels do not make a pool: {fault}"), next));
    }
    Ok(records::known(&Facts { membership: found, ..facts.clone() }))
}

/// What `discover --write` stores. It changes who is a member only when told how many disks to expect.
pub fn adopt(facts: &Facts, found: &Membership, expect_count: Option<usize>) -> Result<Membership, Refusal> {
    let attached = found.disks.keys().filter(|uuid| facts.disk(**uuid).is_some()).count();
    if let Some(expected) = expect_count {
        if expected != attached {
            let problem = format!("expected {expected} attached members, and found {attached}");
            return Err(Refusal::new(problem, "check the cables; `braid discover` lists what was found."));
        }
        return Ok(found.clone());
    }
    if facts.membership.is_empty() {
        return Ok(found.clone());
    }
    let strangers: Vec<_> =
        found.by_name().into_iter().filter(|(uuid, _)| !facts.membership.disks.contains_key(uuid)).collect();
    if strangers.is_empty() {
        return Ok(records::known(facts));
    }
    Err(Refusal::new(
        format!("pool.json is sound, and does not list {}", list(strangers.iter().map(|(_, member)| member))),
        format!(
            "if the disks are right, `braid discover --write --expect-count {attached}` replaces it and keeps it aside."
        ),
    ))
}
