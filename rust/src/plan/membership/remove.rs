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
    LuksUuid, OperationRemedy, Pool, PoolDevice, Refusal, Remedy, SoundnessRemedy,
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
            intent: Intent::Remove { old },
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
        },
        summary,
        warnings: Vec::new(),
    })
}

fn moves_old_data(facts: &Facts, behind: LuksUuid) -> String {
    format!(
        "{} is behind, so moving data now could give up a good copy for an old one",
        facts.membership.name_of(behind)
    )
}

pub fn request_missing(facts: &Facts, devid: Option<Devid>) -> Result<Proposal, Refusal> {
    let pool = preflight(facts, None)?;
    let device = missing_device(pool, devid)?;
    if pool.devices.len() == 2 && is_mirrored(pool) {
        let name = device_name(facts, device);
        return Err(Refusal::new(
            format!("RAID1 needs two disks, so {name} cannot be dropped from a pool of two"),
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
        },
        summary,
        warnings: (errors_warning(facts, pool, device.devid).into_iter())
            .chain(failing::warning(facts, pool, device.devid))
            .collect(),
    })
}

/// The device that `--missing-id` names, or the only one that it could name.
pub(super) fn missing_device(pool: &Pool, devid: Option<Devid>) -> Result<&PoolDevice, Refusal> {
    let gone: Vec<_> = pool.gone().collect();
    let choice = format!(
        "pass --missing-id with one of: {}.",
        list(gone.iter().map(|device| device.devid))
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
    let staying: Vec<_> = pool
        .devices
        .iter()
        .filter(|device| device.devid != leaving.devid)
        .map(|device| device.size)
        .collect();
    vec![
        "Remove from the pool:".into(),
        format!("  {}: {how}", describe(facts, leaving)),
        describe_resulting_pool(&staying),
    ]
}

fn is_mirrored(pool: &Pool) -> bool {
    pool.chunks
        .iter()
        .any(|chunks| chunks.profile.survives_a_disk())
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
        // While a remove is running, the sizes that btrfs reports are in flux.
        if pool.operation.is_none() {
            space::to_remove(facts, pool, device)?;
        }
        steps.extend(
            (pool.devices.len() == 2 && is_mirrored(pool))
                .then_some(Step::Pool(PoolStep::Unmirror)),
        );
        steps.push(Step::Pool(PoolStep::RemoveDevice(old.devid)));
    }
    steps.extend(close(facts, old));
    steps.extend(record_result(journal, facts));
    let staying = pool.devices.len() - usize::from(leaving.is_some());
    steps.extend(mirror(pool, staying, leaving.map(|device| device.devid)));
    Ok(steps.into())
}

pub(super) fn close(facts: &Facts, old: &LeavingDevice) -> impl Iterator<Item = Step> {
    facts
        .mappers
        .iter()
        .filter(|mapper| Some(mapper.uuid) == old.uuid)
        .map(Step::close)
}
