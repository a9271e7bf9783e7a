//! Working out the members from the attached disks alone.

use std::collections::BTreeSet;

use crate::model::text::list;
use crate::model::{
    Command, Facts, Hardware, Journal, LuksUuid, Member, Membership, Pool, RecordRemedy, Refusal,
};
use crate::plan::{OldPoolJson, StateStep};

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
    let is_whole = pool.is_some_and(|pool| pool.devices.iter().all(|device| device.uuid.is_some()));
    let has_left = |uuid| is_whole && pool.is_some_and(|pool| pool.device_of(uuid).is_none());
    found
        .disks
        .retain(|uuid, _| !except.contains(uuid) && !has_left(*uuid));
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

/// What `discover --write` does, and what it leaves.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Adoption {
    pub steps: Vec<StateStep>,
    pub members: usize,
    /// pool.json lists just these members already.
    pub is_listed: bool,
    pub next: Command,
}

/// What the state directory holds, besides the `Facts::membership`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StateFiles {
    pub is_pool_json_corrupt: bool,
    pub has_journal: bool,
}

/// Whether `discover --write` refuses while an operation is unfinished. It does not when there is
/// no usable pool.json, because `recover` needs that file first.
pub fn yields_to_journal(known: &Membership) -> bool {
    !known.is_empty()
}

/// The members that the attached disks describe. A disk that is still joining is left to `recover`.
pub fn find(facts: &Facts, journal: Option<&Journal>) -> Result<Membership, Refusal> {
    let joining = journal
        .into_iter()
        .flat_map(|journal| journal.intent.new_disks());
    assemble(facts, &joining.map(|new| new.uuid).collect::<Vec<_>>())
}

/// A pool.json that is corrupt, or that lists other members, is kept aside before it is replaced.
pub fn adopt(
    facts: &Facts,
    found: &Membership,
    files: StateFiles,
    expect_count: Option<usize>,
) -> Result<Adoption, Refusal> {
    let wanted = membership_to_store(facts, found, expect_count)?;
    let (members, is_listed) = (
        wanted.disks.len(),
        wanted.disks.keys().eq(facts.membership.disks.keys()),
    );
    let mut steps = Vec::new();
    if files.is_pool_json_corrupt {
        steps.push(StateStep::KeepPoolJsonAside(OldPoolJson::Corrupt));
    } else if !is_listed && !facts.membership.is_empty() {
        steps.push(StateStep::KeepPoolJsonAside(OldPoolJson::Replaced));
    }
    if wanted != facts.membership {
        steps.push(StateStep::SaveMembers(wanted));
    }
    let next = match (files.has_journal, facts.pool()) {
        (true, _) => Command::Recover,
        (false, Some(_)) => Command::Status,
        (false, None) => Command::Unlock,
    };
    Ok(Adoption {
        steps,
        members,
        is_listed,
        next,
    })
}

/// What to write to pool.json. The members of a sound pool.json are changed only with
/// `--expect-count`.
fn membership_to_store(
    facts: &Facts,
    found: &Membership,
    expect_count: Option<usize>,
) -> Result<Membership, Refusal> {
    let attached = found
        .disks
        .keys()
        .filter(|uuid| facts.disk(**uuid).is_some())
        .count();
    if let Some(expected) = expect_count {
        if expected != attached {
            let problem = format!("expected {expected} attached members, and found {attached}");
            return Err(Refusal::new(problem, RecordRemedy::CheckAttachedMembers));
        }
        return Ok(found.clone());
    }
    if facts.membership.is_empty() {
        return Ok(found.clone());
    }
    let non_members: Vec<_> = found
        .by_name()
        .into_iter()
        .filter(|(uuid, _)| !facts.membership.disks.contains_key(uuid))
        .collect();
    if non_members.is_empty() {
        return Ok(facts.known_membership());
    }
    Err(Refusal::new(
        format!(
            "pool.json is sound, and does not list {}",
            list(non_members.iter().map(|(_, member)| member))
        ),
        RecordRemedy::ReplacePoolJson(attached),
    ))
}
