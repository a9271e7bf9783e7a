//! Hot spares: disks that have the pool's keys, are open while it is unlocked, and hold nothing.

use super::describe::device_name;
use super::finish::record_result;
use super::new_disks::{OfferedDisk, describe_new_disk, prepare};
use super::preflight::preflight;
use crate::model::capacity::LUKS_HEADER_BYTES;
use crate::model::text::{bytes, list};
use crate::model::{
    Command, Devid, DiskInspection, DiskName, Facts, Formatting, Intent, Journal, LuksUuid,
    NewDisk, Refusal, Remedy, SpareRemedy,
};
use crate::plan::{Planned, Proposal, Step};

/// `None` when it is a spare already, under this name.
pub fn add(
    facts: &Facts,
    offer: &OfferedDisk,
    wipe: bool,
    formatting: Formatting,
) -> Result<Option<Proposal>, Refusal> {
    let pool = preflight(facts, None)?;
    if facts
        .membership
        .spare_named(&offer.name)
        .is_some_and(|(uuid, _)| offer.disk.uuid() == Some(uuid))
    {
        return Ok(None);
    }
    let new = offer.accept(facts, wipe)?;
    let (fitted, larger): (Vec<_>, Vec<_>) = pool
        .devices
        .iter()
        .partition(|device| device.size <= new.usable());
    if fitted.is_empty() {
        let smallest = pool.sizes().into_iter().min().unwrap_or(0) + LUKS_HEADER_BYTES;
        return Err(Refusal::by_hand(
            format!(
                "{} could replace no member: it has {} ({} bytes), and the smallest has {} \
                 ({smallest} bytes)",
                new.name,
                bytes(new.size),
                new.size,
                bytes(smallest)
            ),
            "choose a larger disk.",
        ));
    }
    let warning = (!larger.is_empty()).then(|| {
        format!(
            "{} is too small to replace {}",
            new.name,
            list(larger.iter().map(|device| device_name(facts, device)))
        )
    });
    Ok(Some(Proposal {
        summary: vec![
            "Add a spare:".into(),
            describe_new_disk(&new),
            "It holds no data, and adds no space, until it replaces a member.".into(),
        ],
        warnings: Vec::from_iter(warning),
        intent: Intent::AddSpare {
            new: new.into(),
            formatting,
        },
    }))
}

pub fn remove(facts: &Facts, name: &DiskName) -> Result<Proposal, Refusal> {
    preflight(facts, None)?;
    let uuid = find(facts, name)?;
    require_answer(facts, uuid)?;
    let spare = facts
        .membership
        .spare(uuid)
        .map(ToString::to_string)
        .unwrap_or_default();
    Ok(Proposal {
        intent: Intent::RemoveSpare {
            name: name.clone(),
            uuid,
        },
        summary: vec![format!(
            "Remove the spare {spare}. No data moves, and nothing is erased."
        )],
        warnings: Vec::new(),
    })
}

pub(super) fn find(facts: &Facts, name: &DiskName) -> Result<LuksUuid, Refusal> {
    let known = &facts.membership;
    let names = list(known.spares().into_iter().map(|(_, spare)| &spare.name));
    let problem = match known.spare_named(name) {
        Some((uuid, _)) => return Ok(uuid),
        None if known.named(name).is_some() => format!("{name} is a member, and no spare"),
        None if names.is_empty() => format!("the pool has no spare, so none is named {name}"),
        None => format!("the pool has no spare named {name}; it has {names}"),
    };
    Err(Refusal::new(
        problem,
        Remedy::Run(Command::Status, "lists the disks"),
    ))
}

/// The spare as the new disk of a replace. Tokens can be forged, so one that holds a filesystem is
/// never taken on their word.
pub(super) fn as_new_disk(facts: &Facts, uuid: LuksUuid) -> Result<NewDisk, Refusal> {
    let spare = facts
        .membership
        .spare(uuid)
        .ok_or_else(|| Refusal::by_hand("that is no spare", "name another disk."))?;
    require_answer(facts, uuid)?;
    let name = spare.name.clone();
    let Some(disk) = facts.disk(uuid).filter(|disk| {
        disk.header()
            .is_some_and(|header| !header.key_slots.is_empty())
    }) else {
        return Err(Refusal::new(
            format!("the spare {spare} is not attached, or cannot be read"),
            SpareRemedy::Reconnect(name),
        ));
    };
    let Some(mapper) = facts.live_mapper(uuid) else {
        return Err(Refusal::new(
            format!("the spare {name} is not open"),
            SpareRemedy::Open(name),
        ));
    };
    let is_left_by_a_replace = |found: crate::model::Superblock| {
        found.devid == Devid::REPLACE_TARGET
            && facts.pool().is_some_and(|pool| pool.fsid == found.fsid)
    };
    if !mapper.superblock.is_none_or(is_left_by_a_replace) {
        return Err(Refusal::new(
            format!("the spare {name} is not empty: it holds a btrfs filesystem"),
            Remedy::Run(
                Command::SpareRemove(name),
                "takes it out, and erases nothing",
            ),
        ));
    }
    Ok(NewDisk {
        name,
        uuid,
        hardware: disk.hardware.clone(),
        size: mapper.size + LUKS_HEADER_BYTES,
        path: Some(disk.path.clone()),
        // No disk looks like this, so none is ever formatted in its place.
        confirmed: DiskInspection::default(),
    })
}

fn require_answer(facts: &Facts, uuid: LuksUuid) -> Result<(), Refusal> {
    if !facts.hung.contains_key(&uuid) {
        return Ok(());
    }
    let problem = format!(
        "the spare {} does not answer",
        facts.membership.name_of(uuid)
    );
    Err(Refusal::by_hand(problem, "unplug it, and try again."))
}

pub(super) fn owed_to_add(
    journal: &Journal,
    facts: &Facts,
    new: &NewDisk,
    formatting: &Formatting,
) -> Planned {
    Ok([
        prepare(facts, &[new], formatting)?,
        record_result(journal, facts),
    ]
    .concat()
    .into())
}

pub(super) fn owed_to_remove(journal: &Journal, facts: &Facts, uuid: LuksUuid) -> Planned {
    let open = facts.mappers.iter().filter(|mapper| mapper.uuid == uuid);
    Ok(Vec::from_iter(open.map(Step::close).chain(record_result(journal, facts))).into())
}
