//! Working out the members from the attached disks, and whether pool.json is older than they are.

use std::collections::BTreeSet;

use super::text::list;
use super::{
    Command, Disk, Facts, Hardware, Header, Intent, Journal, LuksUuid, Member, Membership, Pool,
    RecordRemedy, Refusal, Remedy, TokenRecord,
};

/// The members that the attached disks describe. A disk that is still joining is left to `recover`.
/// If it is all that is attached, the only member is the disk that it replaces.
pub fn find(facts: &Facts, journal: Option<&Journal>) -> Result<Membership, Refusal> {
    let Some(intent) = journal.map(|journal| &journal.intent) else {
        return assemble(facts, &[]);
    };
    let is_in_a_token = |uuid: &LuksUuid| {
        let headers = facts.disks.iter().filter_map(Disk::header);
        let mut records = headers.filter_map(|header| header.token.record());
        records.any(|record| record.members.contains_key(uuid))
    };
    let new_disks = intent.new_disks().iter().map(|new| new.uuid);
    let joining: Vec<_> = new_disks
        .filter(|uuid| !is_in_a_token(uuid) || matches!(intent, Intent::Create { .. }))
        .collect();
    match (assemble(facts, &joining), intent) {
        (Err(refusal), Intent::Replace { old, new, .. }) if facts.disk(new.uuid).is_some() => {
            let (Some(uuid), Ok(name)) = (old.uuid, old.name.parse()) else {
                return Err(refusal);
            };
            assemble(facts, &[]).map(|_| Membership {
                disks: [(uuid, Member::new(name, Hardware::default()))].into(),
                ..Membership::default()
            })
        }
        (found, _) => found,
    }
}

pub fn count_attached(facts: &Facts, found: &Membership) -> usize {
    let members = found.disks.keys();
    members.filter(|uuid| facts.disk(**uuid).is_some()).count()
}

/// A refusal, if a token tells of a change of members that neither pool.json nor the journal knows
/// of: the pool was changed on another machine, or pool.json is from a backup. Going by such a
/// pool.json would leave members out, and take a missing device for the disk that once had its
/// devid.
pub fn outdated_pool_json(facts: &Facts, journal: Option<&Journal>) -> Option<Refusal> {
    let known = &facts.membership;
    let intent = journal.map(|journal| &journal.intent);
    let is_leaving = |uuid: &LuksUuid| {
        intent
            .and_then(Intent::leaving)
            .is_some_and(|old| old.uuid == Some(*uuid))
    };
    let is_joining = |uuid: &LuksUuid| {
        intent.is_some_and(|intent| intent.new_disks().iter().any(|new| new.uuid == *uuid))
    };
    let headers = facts.disks.iter().filter_map(Disk::header);
    // A token that lists a former member is older than pool.json, or from a half that split off.
    let later_tokens = headers.filter_map(|header| {
        header.token.record().filter(|record| {
            let is_of_this_pool = known.disks.contains_key(&header.uuid)
                || (known.fsid.is_some() && record.fsid == known.fsid);
            is_of_this_pool
                && !known
                    .former
                    .iter()
                    .any(|uuid| record.members.contains_key(uuid))
        })
    });
    let mut changed: BTreeSet<_> = later_tokens
        .flat_map(|record| {
            let joined = record
                .members
                .keys()
                .filter(|uuid| !known.disks.contains_key(uuid) && !is_joining(uuid));
            joined.chain(
                record
                    .former
                    .iter()
                    .filter(|uuid| known.disks.contains_key(uuid)),
            )
        })
        .collect();
    changed.retain(|uuid| !is_leaving(uuid));
    if changed.is_empty() {
        return None;
    }
    let found = find(facts, journal).ok()?;
    let news = |from: &Membership, to: &Membership, what: &str| {
        let only_there = from
            .by_name()
            .into_iter()
            .filter(|(uuid, _)| changed.contains(uuid) && !to.disks.contains_key(uuid));
        let names = list(only_there.map(|(_, member)| &member.name));
        (!names.is_empty()).then(|| format!("{what} {names}"))
    };
    let news = [
        news(&found, known, "does not list"),
        news(known, &found, "still lists"),
    ];
    let news = news
        .into_iter()
        .flatten()
        .reduce(|one, other| format!("{one}, and {other}"))?;
    Some(Refusal::new(
        format!("pool.json is older than the disks: it {news}"),
        Remedy::Run(
            Command::DiscoverWriteExpecting(count_attached(facts, &found)),
            "brings it up to date, and keeps the old file aside",
        ),
    ))
}

/// The pool that the disks describe, less `except`. What `facts.membership` knows of its members is
/// kept.
fn assemble(facts: &Facts, except: &[LuksUuid]) -> Result<Membership, Refusal> {
    let pool = facts.pool();
    let labelled = facts
        .disks
        .iter()
        .filter_map(|disk| Some((disk, disk.header()?, disk.header()?.name()?)));
    // A mounted pool knows its own disks; only a missing one could be among the others.
    let belongs = |uuid, fsid: Option<_>| {
        pool.is_none_or(|pool: &Pool| {
            pool.device_of(uuid).is_some()
                || (pool.gone().next().is_some() && fsid.is_none_or(|fsid| fsid == pool.fsid))
        })
    };
    let labelled: Vec<_> = labelled
        .filter(|(_, header, _)| !except.contains(&header.uuid) && !header.key_slots.is_empty())
        .filter(|(_, header, _)| {
            belongs(
                header.uuid,
                header.token.record().and_then(|record| record.fsid),
            )
        })
        .collect();
    let tokens: Vec<_> = labelled
        .iter()
        .filter_map(|(_, header, _)| header.token.record())
        .collect();

    let fsids: BTreeSet<_> = tokens.iter().filter_map(|record| record.fsid).collect();
    if fsids.len() > 1 {
        let problem = format!(
            "the attached disks belong to {} different pools: {}",
            fsids.len(),
            list(&fsids)
        );
        return Err(Refusal::by_hand(
            problem,
            "attach the disks of one pool only, and try again.",
        ));
    }
    let mut found = Membership {
        fsid: fsids.first().copied(),
        copies: facts.membership.copies,
        ..Membership::default()
    };
    for (uuid, name) in tokens.iter().flat_map(|record| &record.members) {
        found
            .disks
            .insert(*uuid, Member::new(name.clone(), Hardware::default()));
    }
    for mapper in facts
        .mappers
        .iter()
        .filter(|mapper| pool.is_some_and(|pool| pool.uses(mapper)))
    {
        if let Some(name) = mapper.disk_name() {
            found
                .disks
                .entry(mapper.uuid)
                .or_insert_with(|| Member::new(name, Hardware::default()));
        }
    }
    for (disk, header, name) in &labelled {
        if let Some((twin, ..)) = labelled
            .iter()
            .find(|(other, same, _)| same.uuid == header.uuid && other.path != disk.path)
        {
            let problem = format!(
                "{} and {} carry the same LUKS UUID: one is a copy",
                disk.path.display(),
                twin.path.display()
            );
            return Err(Refusal::by_hand(problem, "unplug the copy, and try again."));
        }
        found.disks.insert(
            header.uuid,
            Member::new(name.clone(), disk.hardware.clone()),
        );
    }

    let former = facts
        .membership
        .former
        .iter()
        .chain(tokens.iter().flat_map(|record| &record.former));
    former
        .filter(|uuid| pool.is_none_or(|pool| !pool.holds(**uuid)))
        .for_each(|uuid| found.retire(*uuid));
    if let Some(pool) = pool {
        match_to_mounted(&mut found, facts, pool);
    }
    found.disks.retain(|uuid, _| !except.contains(uuid));
    set_spares_apart(&mut found, facts, &tokens);
    for (uuid, member) in &mut found.disks {
        if let Some(known) = facts.membership.disks.get(uuid) {
            member.clone_from(known);
        }
    }
    if found.is_empty() {
        return Err(Refusal::new(
            "no attached disk is a member of a braid pool: none is LUKS2 with a label braid-NAME",
            RecordRemedy::LabelDisk,
        ));
    }
    if let Err(fault) = found.validate() {
        return Err(Refusal::new(
            format!("the labels do not make a pool: {fault}"),
            RecordRemedy::RelabelDisk,
        ));
    }
    Ok(Facts {
        membership: found,
        ..facts.clone()
    }
    .known_membership())
}

/// Adds the missing members that only pool.json names. Where every device has a name, takes out the
/// disks that are none of them.
fn match_to_mounted(found: &mut Membership, facts: &Facts, pool: &Pool) {
    let known = &facts.membership;
    // An old pool.json gives a missing device the name of the disk that had its devid before.
    let named: Vec<_> = pool
        .devices
        .iter()
        .filter_map(|device| device.uuid)
        .filter(|uuid| !found.former.contains(uuid))
        .collect();
    for (uuid, member) in known.disks.iter().filter(|(uuid, _)| named.contains(uuid)) {
        found.disks.entry(*uuid).or_insert_with(|| member.clone());
    }
    // A member whose devid a working disk has taken over has left.
    for (&uuid, member) in &known.disks {
        let device = member.devid.and_then(|devid| pool.device(devid));
        if pool.device_of(uuid).is_none()
            && device.is_some_and(|device| device.is_present() && device.uuid.is_some())
        {
            found.retire(uuid);
        }
    }
    // The new disk of a replace is no member yet. One that is being rejoined has a token.
    if let Some(target) = pool.replace.and_then(|replace| replace.target)
        && facts.record(target).is_none()
    {
        found.disks.remove(&target);
    }
    if named.len() == pool.devices.len() {
        let listed: Vec<_> = found.disks.keys().copied().collect();
        let left = listed.into_iter().filter(|uuid| !named.contains(uuid));
        left.for_each(|uuid| found.retire(uuid));
    }
}

/// A spare is labelled like a member. It has become one once a token or the mounted pool says so.
fn set_spares_apart(found: &mut Membership, facts: &Facts, tokens: &[&TokenRecord]) {
    let known = &facts.membership;
    let in_tokens = tokens.iter().flat_map(|record| &record.spares);
    let in_tokens =
        in_tokens.map(|(uuid, name)| (*uuid, Member::new(name.clone(), Hardware::default())));
    let in_pool_json = known
        .spares()
        .into_iter()
        .map(|(uuid, spare)| (uuid, spare.clone()));
    for (uuid, listed) in in_tokens.chain(in_pool_json) {
        let is_member = known.disks.contains_key(&uuid)
            || tokens
                .iter()
                .any(|record| record.members.contains_key(&uuid))
            || facts
                .pool()
                .is_some_and(|pool| pool.device_of(uuid).is_some());
        let has_left = known.former.contains(&uuid)
            || tokens.iter().any(|record| record.former.contains(&uuid));
        if is_member || has_left {
            continue;
        }
        found.disks.remove(&uuid);
        found.former.retain(|former| *former != uuid);
        let hardware = facts
            .disk(uuid)
            .map_or(listed.hardware, |disk| disk.hardware.clone());
        let name = facts
            .header(uuid)
            .and_then(Header::name)
            .unwrap_or(listed.name);
        found.spares.insert(uuid, Member::new(name, hardware));
    }
}
