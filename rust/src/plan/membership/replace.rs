//! Putting a new disk in the place of a live, failing, pulled or dead one.

use super::describe::{describe, describe_resulting_pool, device_name, errors_warning};
use super::finish::{mirror, record_result};
use super::new_disks::{OfferedDisk, clear_target, describe_new_disk, mapper_of, prepare};
use super::preflight::{mounted_pool, preflight};
use super::remove::{close, leaving, missing_device};
use super::verify::check_rebuilt;
use super::{rename, spare};
use crate::model::capacity::{LUKS_HEADER_BYTES, MIB};
use crate::model::text::bytes;
use crate::model::{
    Command, Devid, DiskName, DiskRemedy, Facts, Formatting, Intent, Journal, LeavingDevice,
    LuksUuid, NewDisk, OperationRemedy, Pool, PoolDevice, Refusal, Remedy,
};
use crate::plan::{Planned, PoolStep, Proposal, Step};

pub fn request(
    facts: &Facts,
    old: &DiskName,
    missing_id: Option<Devid>,
    offer: &OfferedDisk,
    wipe: bool,
    formatting: Formatting,
) -> Result<Proposal, Refusal> {
    let source = source(facts, mounted_pool(facts)?, old, missing_id)?;
    let pool = preflight(facts, Some(source.devid))?;
    let keeps_name = offer.name == *old
        && facts
            .membership
            .named(old)
            .is_some_and(|(uuid, _)| source.uuid == Some(uuid));
    let spare = offer
        .disk
        .uuid()
        .filter(|uuid| facts.membership.spare(*uuid).is_some());
    let new = match spare {
        Some(uuid) => spare::as_new_disk(facts, uuid)?,
        None if keeps_name => OfferedDisk {
            name: rename::interim_name(facts, old)?,
            ..offer.clone()
        }
        .accept(facts, wipe)?,
        None => offer.accept(facts, wipe)?,
    };
    let final_name = Some(offer.name.clone()).filter(|name| *name != new.name);
    if let Some(name) = final_name.as_ref().filter(|_| !keeps_name) {
        facts.membership.require_free_name(name)?;
    }
    propose(facts, pool, (old, source), new, formatting, final_name)
}

/// It needs no key while the spare is open.
pub fn request_spare(
    facts: &Facts,
    old: &DiskName,
    missing_id: Option<Devid>,
    spare: &DiskName,
) -> Result<Proposal, Refusal> {
    let source = source(facts, mounted_pool(facts)?, old, missing_id)?;
    let pool = preflight(facts, Some(source.devid))?;
    let uuid = spare::find(facts, spare).map_err(|refusal| {
        Refusal::by_hand(
            refusal.problem,
            "name a spare, or give a new disk as --new NAME=DISK.",
        )
    })?;
    let new = spare::as_new_disk(facts, uuid)?;
    propose(facts, pool, (old, source), new, Formatting::default(), None)
}

fn propose(
    facts: &Facts,
    pool: &Pool,
    (old, source): (&DiskName, &PoolDevice),
    new: NewDisk,
    formatting: Formatting,
    final_name: Option<DiskName>,
) -> Result<Proposal, Refusal> {
    let is_spare = facts.membership.spare(new.uuid).is_some();
    if new.usable() < source.size {
        return Err(Refusal::new(
            format!(
                "{} is smaller than {old}: it has {} ({} bytes), and needs {} ({} bytes)",
                if final_name.is_some() {
                    "the new disk"
                } else {
                    new.name.as_str()
                },
                bytes(new.size),
                new.size,
                bytes(source.size + LUKS_HEADER_BYTES),
                source.size + LUKS_HEADER_BYTES
            ),
            DiskRemedy::ChooseLarger {
                old: old.into(),
                is_old_present: source.is_present(),
            },
        ));
    }

    let state = if source.is_present() {
        "leaves the pool"
    } else {
        "is gone, and is rebuilt from the other disks"
    };
    let size_after = |device: &PoolDevice| {
        if device.devid == source.devid {
            new.usable()
        } else {
            device.size
        }
    };
    let mut summary = vec![
        "Replace a disk:".into(),
        format!("  {} {state}", describe(facts, source)),
        match is_spare {
            true => format!(
                "  the spare {} ({}, {}) takes its place",
                new.name,
                bytes(new.size),
                new.hardware
            ),
            false => describe_new_disk(&new),
        },
        describe_resulting_pool(
            &pool.devices.iter().map(size_after).collect::<Vec<_>>(),
            pool.copies(),
            Some(pool),
        ),
    ];
    summary.extend(final_name.as_ref().map(|name| {
        format!(
            "The new disk is called {} until the end, and then {name}.",
            new.name
        )
    }));
    let mut warnings = Vec::from_iter(errors_warning(facts, pool, source.devid));
    warnings.extend(super::failing::warning(facts, pool, source.devid));
    let others = pool.gone().filter(|device| device.devid != source.devid);
    warnings.extend(others.map(|device| {
        format!(
            "{} is missing too, so the pool stays degraded",
            device_name(facts, device)
        )
    }));
    Ok(Proposal {
        intent: Intent::Replace {
            old: leaving(facts, source),
            new: new.into(),
            formatting,
            is_spare,
            final_name,
        },
        summary,
        warnings,
    })
}

fn source<'a>(
    facts: &Facts,
    pool: &'a Pool,
    old: &DiskName,
    missing_id: Option<Devid>,
) -> Result<&'a PoolDevice, Refusal> {
    let named = facts
        .membership
        .find(old)
        .map(|(uuid, _)| pool.device_of(uuid));
    match (named, missing_id) {
        (Ok(Some(device)), None) => Ok(device),
        (Ok(Some(device)), Some(devid)) if device.devid == devid && !device.is_present() => {
            Ok(device)
        }
        (Ok(Some(device)), Some(devid)) => Err(Refusal::by_hand(
            format!(
                "{old} is devid {}, which is not the missing devid {devid}",
                device.devid
            ),
            "leave out --missing-id, or name the disk that is missing.",
        )),
        // A disk that died before this machine knew the pool has no name in pool.json, so `--old`
        // may be any name for it.
        (named, Some(_)) => match missing_device(facts, pool, missing_id)? {
            device
                if device
                    .uuid
                    .is_none_or(|uuid| !facts.membership.disks.contains_key(&uuid)) =>
            {
                Ok(device)
            }
            device => Err(named.err().unwrap_or_else(|| {
                Refusal::by_hand(
                    format!(
                        "devid {} is {}, not {old}",
                        device.devid,
                        device_name(facts, device)
                    ),
                    "name that disk.",
                )
            })),
        },
        (Ok(None), None) if let Some(unnamed) = pool.gone().find(|gone| gone.uuid.is_none()) => {
            Err(Refusal::new(
                format!(
                    "braid cannot tell whether {old} is the missing devid {}",
                    unnamed.devid
                ),
                Remedy::Run(
                    Command::Replace(facts.argument_for(unnamed)),
                    "rebuilds that device",
                ),
            ))
        }
        (Ok(None), None) => Err(Refusal::new(
            format!("{old} is not part of the filesystem"),
            Remedy::Run(Command::Remove(old.into()), "forgets it"),
        )),
        (Err(mut unknown), None) => {
            if let Some(device) = pool.gone().find(|device| device.uuid.is_none()) {
                *unknown.remedy = Remedy::by_hand(format!(
                    "if you mean the missing disk, add `--missing-id {}`.",
                    device.devid
                ));
            }
            Err(unknown)
        }
    }
}

pub(super) fn owed(
    journal: &Journal,
    facts: &Facts,
    pool: &Pool,
    old: &LeavingDevice,
    new: &NewDisk,
    formatting: &Formatting,
) -> Planned {
    let mut steps = Vec::new();
    match pool.device_of(new.uuid) {
        Some(device) if device.is_present() => {}
        Some(_) => {
            return Err(Refusal::new(
                format!(
                    "{} took the place of {}, and has gone missing since",
                    new.name, old.name
                ),
                OperationRemedy::Abandon,
            ));
        }
        None if is_rebuilding(pool, new.uuid) => {}
        None => {
            steps = prepare(facts, &[new], formatting)?;
            steps.extend(clear_target(facts, new.uuid));
            steps.push(Step::Pool(PoolStep::Replace {
                devid: old.devid,
                old: old.name.clone(),
                mapper: mapper_of(facts, new),
                prefers_source: old
                    .uuid
                    .is_some_and(|old| pool.holds(old) && !facts.is_behind(old))
                    && !facts.behind_in_use().is_empty(),
            }));
        }
    }
    let size = facts
        .live_mapper(new.uuid)
        .map_or(new.usable(), |mapper| mapper.size);
    steps.extend(close(facts, old));
    steps.extend(grow(pool, old.devid, &new.name, size));
    steps.extend(record_result(journal, facts));
    steps.extend(check_rebuilt(journal, pool, &new.name, new.uuid));
    steps.extend(mirror(journal, pool, pool.devices.len(), Some(old.devid)));
    if let Intent::Replace {
        final_name: Some(name),
        ..
    } = &journal.intent
    {
        match steps.is_empty() {
            true => steps = rename::steps(journal, facts, new.uuid, name)?,
            false => steps.extend(rename::foreseen(facts, new, name)),
        }
    }
    Ok(steps.into())
}

pub(super) fn is_rebuilding(pool: &Pool, target: LuksUuid) -> bool {
    pool.replace
        .is_some_and(|replace| replace.target == Some(target) && !replace.suspended)
}

/// A `Grow` step, if the disk is larger than btrfs has it: after a replace, the device keeps the
/// old disk's size.
pub(super) fn grow(pool: &Pool, devid: Devid, name: &DiskName, size: u64) -> Option<Step> {
    pool.device(devid)
        .filter(|device| device.size + MIB <= size)
        .map(|_| Step::Pool(PoolStep::Grow(devid, name.clone())))
}
