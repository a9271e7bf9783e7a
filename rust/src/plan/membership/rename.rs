//! Giving a member or a spare another name: in its LUKS label, the records, its header backup and its
//! mapper.

use super::finish::record_result;
use super::preflight::preflight;
use crate::model::keys::LABELLING_SUBSYSTEM;
use crate::model::{
    Command, DiskName, Facts, Intent, Journal, LuksUuid, Mapper, MountRemedy, NewDisk,
    OperationRemedy, Refusal, Remedy,
};
use crate::plan::{AttachedDisk, DiskStep, MapperStep, Proposal, StateStep, Step};

/// `None` when the two names are the same.
pub fn request(facts: &Facts, from: &DiskName, to: &DiskName) -> Result<Option<Proposal>, Refusal> {
    let pool = preflight(facts, None)?;
    let known = &facts.membership;
    let (uuid, disk) = known
        .spare_named(from)
        .map_or_else(|| known.find(from), Ok)?;
    if from == to {
        return Ok(None);
    }
    known.require_free_name(to)?;
    if facts.header(uuid).is_none() || !(pool.holds(uuid) || known.spare(uuid).is_some()) {
        return Err(Refusal::new(
            format!("{from} is out, and a disk carries its own name"),
            Remedy::Run(Command::Status, "says how to bring it back"),
        ));
    }
    Ok(Some(Proposal {
        intent: Intent::Rename {
            uuid,
            from: from.clone(),
            to: to.clone(),
        },
        summary: vec![format!("Rename {disk} to {to}. No data moves.")],
        warnings: Vec::new(),
    }))
}

/// What the new disk of a replace is called while the old one still has the name.
pub(super) fn interim_name(facts: &Facts, name: &DiskName) -> Result<DiskName, Refusal> {
    let stem: String = name.as_str().chars().take(26).collect();
    let suffixes = std::iter::once(String::new()).chain((2..100).map(|number| number.to_string()));
    let mut names = suffixes.filter_map(|suffix| format!("{stem}-new{suffix}").parse().ok());
    names
        .find(|interim| facts.membership.require_free_name(interim).is_ok())
        .ok_or_else(|| {
            Refusal::by_hand(
                format!("every interim name for {name} is taken"),
                "choose another name.",
            )
        })
}

pub(super) fn steps(
    journal: &Journal,
    facts: &Facts,
    uuid: LuksUuid,
    to: &DiskName,
) -> Result<Vec<Step>, Refusal> {
    let gone = || {
        Refusal::new(
            format!("the disk that is to be called {to} is out"),
            OperationRemedy::AttachOrAbandon,
        )
    };
    let listed = facts.membership.member_or_spare(uuid).ok_or_else(gone)?;
    let (disk, header) = facts.disk(uuid).zip(facts.header(uuid)).ok_or_else(gone)?;
    if let Some(other) = facts
        .mappers
        .iter()
        .find(|open| open.name == to.label() && open.uuid != uuid)
    {
        return Err(Refusal::new(
            format!("the mapper {} is open on another disk", other.name),
            MountRemedy::CloseOtherMapper(other.name.clone()),
        ));
    }
    let place = AttachedDisk {
        name: to.clone(),
        uuid,
        path: disk.path.clone(),
    };
    let mut steps = Vec::from_iter((header.label != to.label()).then(|| {
        Step::Disk(DiskStep::Relabel {
            disk: place,
            subsystem: header.subsystem.clone(),
        })
    }));
    let mut renamed = facts.clone();
    if listed.name != *to {
        if facts.membership.require_free_name(to).is_err() {
            return Err(Refusal::new(
                format!("another disk has been named {to} since"),
                OperationRemedy::Abandon,
            ));
        }
        let members = &mut renamed.membership;
        let entries = members
            .disks
            .get_mut(&uuid)
            .into_iter()
            .chain(members.spares.get_mut(&uuid));
        entries.for_each(|entry| entry.name = to.clone());
        steps.push(Step::State(StateStep::RenameDisk {
            from: listed.name.clone(),
            to: to.clone(),
            uuid,
            members: members.clone(),
        }));
    }
    steps.extend(record_result(journal, &renamed));
    let mapper = facts
        .live_mapper(uuid)
        .filter(|mapper| mapper.name != to.label());
    steps.extend(mapper.map(|mapper| rename_mapper(facts, mapper, to)));
    Ok(steps)
}

fn rename_mapper(facts: &Facts, mapper: &Mapper, to: &DiskName) -> Step {
    Step::Mapper(MapperStep::Rename {
        from: mapper.name.clone(),
        to: to.label(),
        is_device: facts.pool().is_some_and(|pool| pool.uses(mapper)),
    })
}

/// For the dry run of a replace: the first of the steps that follow it.
pub(super) fn foreseen(facts: &Facts, new: &NewDisk, to: &DiskName) -> Option<Step> {
    let is_done = facts
        .header(new.uuid)
        .is_some_and(|header| header.label == to.label());
    let path = new
        .path
        .clone()
        .unwrap_or_else(|| new.hardware.by_id.clone());
    (!is_done).then(|| {
        Step::Disk(DiskStep::Relabel {
            disk: AttachedDisk {
                name: to.clone(),
                uuid: new.uuid,
                path,
            },
            subsystem: LABELLING_SUBSYSTEM.into(),
        })
    })
}
