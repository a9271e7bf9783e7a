//! Taking a disk out of the pool, alive or dead.

use super::describe::{
    describe, describe_resulting_pool, device_name, errors_warning, others_with_errors,
};
use super::finish::{mirror, record_result};
use super::preflight::preflight;
use super::{failing, space};
use crate::model::text::list;
use crate::model::{
    Command, Devid, DiskArgument, DiskName, DiskRemedy, Facts, Intent, Journal, LeavingDevice,
    LuksUuid, OperationRemedy, Pool, PoolDevice, Redundancy, Refusal, Remedy, SoundnessRemedy,
};
use crate::plan::{Planned, PoolStep, Proposal, Step};

pub fn request(facts: &Facts, name: &DiskName) -> Result<Proposal, Refusal> {
    let pool = preflight(facts, None)?;
    let (uuid, member) = facts.membership.find(name)?;
    if let Some(gone) = pool.gone().next() {
        let missing = device_name(facts, gone);
        return Err(Refusal::new(
            format!(
                "{missing} is missing, and `braid remove` moves data between working disks only"
            ),
            DiskRemedy::ReplaceOrRemoveMissing(facts.argument_for(gone)),
        ));
    }
    let Some(device) = pool.device_of(uuid) else {
        let old = LeavingDevice {
            name: name.to_string(),
            uuid: Some(uuid),
            devid: Devid::REPLACE_TARGET,
        };
        let summary = vec![format!(
            "Forget {member}: it is not part of the filesystem, so no data moves."
        )];
        return Ok(Proposal {
            intent: Intent::Remove {
                old,
                lowers_to: None,
            },
            summary,
            warnings: Vec::new(),
        });
    };
    if pool.devices.len() == 1 {
        return Err(Refusal::new(
            format!("{name} is the last disk of the pool, and cannot be removed"),
            DiskRemedy::ReplaceOnlyDisk(name.into()),
        ));
    }
    if let Some(&behind) = facts.behind_in_use().first() {
        return Err(Refusal::new(
            moves_old_data(facts, behind),
            SoundnessRemedy::CatchUp(facts.membership.argument_for(behind)),
        ));
    }
    if let Some((faulty, disk)) = others_with_errors(facts, pool, device.devid) {
        let problem = format!(
            "btrfs has counted errors on {faulty}, so {name} may hold the only good copy of some \
             data"
        );
        let mount_point = facts.mount_point.clone();
        return Err(Refusal::new(
            problem,
            DiskRemedy::ReplaceOrProveSound { disk, mount_point },
        ));
    }
    failing::require_none_stays(facts, pool, device)?;
    let mut summary = summary(facts, pool, device, "its data moves to the other disks");
    summary.extend((pool.devices.len() == 2).then(|| "Redundancy ends with this step.".to_owned()));
    Ok(Proposal {
        intent: Intent::Remove {
            old: leaving(facts, device),
            lowers_to: lowered(pool, device),
        },
        summary,
        warnings: Vec::new(),
    })
}

pub(super) fn moves_old_data(facts: &Facts, behind: LuksUuid) -> String {
    format!(
        "{} is behind, so moving data now could give up a good copy for an old one",
        facts.membership.name_of(behind)
    )
}

pub fn request_missing(facts: &Facts, devid: Option<Devid>) -> Result<Proposal, Refusal> {
    let pool = preflight(facts, None)?;
    let device = missing_device(facts, pool, devid)?;
    if staying(pool, device) == 1 && pool.has_more_than(Redundancy::NONE) {
        let name = device_name(facts, device);
        return Err(Refusal::new(
            format!(
                "RAID1 needs two disks, so {name} cannot be dropped from a pool in which only \
                 one works"
            ),
            DiskRemedy::ReplaceOrGoOnWithOne {
                disk: facts.argument_for(device),
                mount_point: facts.mount_point.clone(),
            },
        ));
    }
    let summary = summary(
        facts,
        pool,
        device,
        "it is missing, and its copies are rebuilt on the other disks",
    );
    Ok(Proposal {
        intent: Intent::RemoveMissing {
            old: leaving(facts, device),
            lowers_to: lowered(pool, device),
        },
        summary,
        warnings: (errors_warning(facts, pool, device.devid).into_iter())
            .chain(failing::warning(facts, pool, device.devid))
            .collect(),
    })
}

/// The device that `--missing-id` names, or the only one that it could name.
pub(super) fn missing_device<'a>(
    facts: &Facts,
    pool: &'a Pool,
    devid: Option<Devid>,
) -> Result<&'a PoolDevice, Refusal> {
    let gone: Vec<_> = pool.gone().collect();
    let choice = format!(
        "pass --missing-id with one of: {}.",
        list(gone.iter().map(|device| match device.uuid {
            Some(uuid) => format!("{} for {}", device.devid, facts.membership.name_of(uuid)),
            None => device.devid.to_string(),
        }))
    );
    match (devid, gone.as_slice()) {
        (_, []) => Err(Refusal::new(
            "no disk is missing",
            Remedy::Run(
                Command::Remove(DiskArgument::Unknown),
                "takes out a disk that works",
            ),
        )),
        (None, [only]) => Ok(only),
        (None, _) => Err(Refusal::by_hand("more than one disk is missing", choice)),
        (Some(devid), _) => {
            let found = gone.iter().find(|device| device.devid == devid).copied();
            found.ok_or_else(|| {
                Refusal::by_hand(format!("devid {devid} is not a missing disk"), choice)
            })
        }
    }
}

pub(super) fn leaving(facts: &Facts, device: &PoolDevice) -> LeavingDevice {
    LeavingDevice {
        name: device_name(facts, device),
        uuid: device.uuid,
        devid: device.devid,
    }
}

fn summary(facts: &Facts, pool: &Pool, leaving: &PoolDevice, how: &str) -> Vec<String> {
    let sizes: Vec<_> = pool
        .devices
        .iter()
        .filter(|device| device.devid != leaving.devid)
        .map(|device| device.size)
        .collect();
    let lowered = lowered(pool, leaving);
    let mut summary = vec![
        "Remove from the pool:".into(),
        format!("  {}: {how}", describe(facts, leaving)),
        describe_resulting_pool(&sizes, lowered.unwrap_or(pool.copies()), Some(pool)),
    ];
    summary.extend(lowered.map(|lowered| format!(
    "The disks that stay are too few for {}, so the pool is LOWERED to {lowered}. It stays so \
     until `braid redundancy` raises it again.",
    pool.wanted_copies()
)));
    summary
}

/// How many working disks are left without this one.
fn staying(pool: &Pool, leaving: &PoolDevice) -> usize {
    let working = pool.devices.iter().filter(|device| device.is_present());
    working
        .filter(|device| device.devid != leaving.devid)
        .count()
}

/// What the pool is to keep from now on, if that is less. A pool of one disk still wants two copies.
fn lowered(pool: &Pool, leaving: &PoolDevice) -> Option<Redundancy> {
    let wanted = pool.wanted_copies();
    Some(wanted.within(staying(pool, leaving).max(2))).filter(|lowered| *lowered != wanted)
}

pub(super) fn owed(journal: &Journal, facts: &Facts, pool: &Pool, old: &LeavingDevice) -> Planned {
    let mut steps = Vec::new();
    let leaving = pool
        .devices
        .iter()
        .find(|device| journal.intent.is_about(device));
    if let Some(device) = leaving {
        if let Some(other) = pool
            .gone()
            .find(|other| other.devid != old.devid && device.is_present())
        {
            return Err(Refusal::new(
                format!(
                    "{} is missing, so {} is still needed",
                    describe(facts, other),
                    old.name
                ),
                OperationRemedy::Abandon,
            ));
        }
        if let Some(&behind) = facts
            .behind_in_use()
            .first()
            .filter(|_| device.is_present())
        {
            return Err(Refusal::new(
                moves_old_data(facts, behind),
                OperationRemedy::Abandon,
            ));
        }
        let agreed = journal.intent.copies().unwrap_or(pool.wanted_copies());
        let copies = agreed.within(staying(pool, device));
        if copies != agreed && pool.devices.len() > 2 && pool.has_more_than(copies) {
            return Err(Refusal::new(
                format!(
                    "the disks that work are too few for {agreed} without {}",
                    old.name
                ),
                OperationRemedy::Abandon,
            ));
        }
        // While a remove is running, the sizes that btrfs reports are in flux.
        if pool.operation.is_none() {
            space::to_remove(facts, pool, device, copies)?;
        }
        steps.extend(
            pool.has_more_than(copies)
                .then_some(Step::Pool(PoolStep::Reduce(copies))),
        );
        steps.push(Step::Pool(PoolStep::RemoveDevice(
            old.devid,
            old.name.clone(),
        )));
    }
    steps.extend(close(facts, old));
    steps.extend(record_result(journal, facts));
    let count = pool.devices.len() - usize::from(leaving.is_some());
    steps.extend(mirror(
        journal,
        pool,
        count,
        leaving.map(|device| device.devid),
    ));
    Ok(steps.into())
}

pub(super) fn close(facts: &Facts, old: &LeavingDevice) -> impl Iterator<Item = Step> {
    facts
        .mappers
        .iter()
        .filter(|mapper| Some(mapper.uuid) == old.uuid)
        .map(Step::close)
}
