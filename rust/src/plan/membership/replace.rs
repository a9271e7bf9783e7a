//! Putting a new disk in the place of a live, failing, pulled or dead one.

use super::describe::{describe, describe_resulting_pool, device_name, errors_warning};
use super::finish::{mirror, record_result};
use super::new_disks::{
    OfferedDisk, clear_target, describe_new_disk, key_file_warning, mapper_of, prepare,
};
use super::preflight::{mounted_pool, preflight};
use super::remove::{close, leaving, missing_device};
use super::verify::check_rebuilt;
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
    let new = offer.accept(facts, wipe)?;
    if new.usable() < source.size {
        return Err(Refusal::new(
            format!(
                "{} is smaller than {old}: it has {} ({} bytes), and needs {} ({} bytes)",
                new.name,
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
    let summary = vec![
        "Replace a disk:".into(),
        format!("  {} {state}", describe(facts, source)),
        describe_new_disk(&new),
        describe_resulting_pool(&pool.devices.iter().map(size_after).collect::<Vec<_>>()),
    ];
    let mut warnings = Vec::from_iter(key_file_warning(
        facts,
        &formatting,
        std::slice::from_ref(&new),
    ));
    warnings.extend(errors_warning(facts, pool, source.devid));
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
        (named, Some(_)) => match missing_device(pool, missing_id)? {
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
    steps.extend(grow(pool, old.devid, size));
    steps.extend(record_result(journal, facts));
    steps.extend(check_rebuilt(journal, pool, &new.name, new.uuid));
    steps.extend(mirror(pool, pool.devices.len(), Some(old.devid)));
    Ok(steps.into())
}

pub(super) fn is_rebuilding(pool: &Pool, target: LuksUuid) -> bool {
    pool.replace
        .is_some_and(|replace| replace.target == Some(target) && !replace.suspended)
}

/// A `Grow` step, if the disk is larger than btrfs has it: after a replace, the device keeps the
/// old disk's size.
pub(super) fn grow(pool: &Pool, devid: Devid, size: u64) -> Option<Step> {
    pool.device(devid)
        .filter(|device| device.size + MIB <= size)
        .map(|_| Step::Pool(PoolStep::Grow(devid)))
}
