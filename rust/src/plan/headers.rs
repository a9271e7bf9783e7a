//! Exporting the header backups, and restoring one.
//!
//! Neither has a journal. Each can simply be repeated, and a header may have to be restored before
//! an unfinished operation can go on.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::keys::{attached_members, renew_backups, require_not_rescue};
use super::planned::{Plan, Planned};
use super::preconditions::no_pool;
use super::step::{AttachedDisk, DiskStep, StateStep, Step};
use crate::model::keys::KeyKind;
use crate::model::text::{bytes, list};
use crate::model::{
    Command, Content, Disk, DiskName, DiskRemedy, Facts, Hardware, Header, Intent, KeyRemedy,
    LuksUuid, Refusal, Remedy, StoredHeader, paths,
};

/// Where a member's backup goes in `directory`.
pub fn exported_path(directory: &Path, name: &DiskName) -> PathBuf {
    directory.join(paths::header_backup(name).file_name().unwrap_or_default())
}

/// `existing` are the files that are in the way. Only an earlier copy of the same disk's header is
/// overwritten.
pub fn export(facts: &Facts, directory: &Path, existing: &[StoredHeader]) -> Planned {
    if facts.membership.is_empty() {
        return Err(no_pool());
    }
    let mut plan = Plan::default();
    if !facts.is_rescue() {
        plan.steps = renew_backups(facts, &attached_members(facts), &[], false);
    }
    let mut with_other_keys = Vec::new();
    for (uuid, member) in facts.membership.by_name() {
        let (name, to) = (member.name.clone(), exported_path(directory, &member.name));
        match existing
            .iter()
            .find(|it| it.path == to)
            .map(|it| &it.header)
        {
            None => {}
            Some(Some(old)) if old.uuid == uuid => {
                let is_kept =
                    |now: &Header| old.key_slots.iter().all(|it| now.key_slots.holds(&it.id));
                with_other_keys
                    .extend((!facts.header(uuid).is_some_and(is_kept)).then_some(&member.name));
            }
            Some(_) => {
                return Err(Refusal::by_hand(
                    format!(
                        "{} is there already, and is no header of {name}",
                        to.display()
                    ),
                    "move it away, or choose another directory.",
                ));
            }
        }
        let has_backup = facts.backups.contains_key(&uuid);
        if has_backup || (facts.header(uuid).is_some() && !facts.is_rescue()) {
            plan.steps
                .push(Step::State(StateStep::ExportHeader { name, to }));
        }
    }
    plan.data_loss_warning = (!with_other_keys.is_empty()).then(|| {
        format!(
            "The earlier copy for {} in {} may have keys that the new one lacks, and is REPLACED.",
            list(with_other_keys),
            directory.display()
        )
    });
    Ok(plan)
}

/// A restore that has passed the checks that need no key.
pub struct Restoration {
    pub target: Disk,
    pub backup: Header,
    /// The header on the disk already shows that the backup holds the key of its data.
    pub is_known_to_fit: bool,
    pub summary: Vec<String>,
    pub plan: Plan,
}

pub struct RestoreRequest<'a> {
    pub name: &'a DiskName,
    pub from: &'a StoredHeader,
    /// braid's own backup of that disk, which `from` may be.
    pub own_backup: Option<&'a Header>,
    /// The disk that the person named, if any.
    pub disk: Option<&'a Disk>,
    pub unfinished: Option<&'a Intent>,
}

pub fn restore(facts: &Facts, request: &RestoreRequest) -> Result<Restoration, Refusal> {
    require_not_rescue(facts)?;
    let (name, from) = (request.name, request.from.path.display());
    let (uuid, hardware) = identify(facts, request)?;
    let backup = match &request.from.header {
        Some(header) if header.uuid == uuid && !header.key_slots.is_empty() => header,
        other => {
            let fault = match other {
                None => "is not a file that holds a whole LUKS2 header".into(),
                Some(header) if header.uuid == uuid => "holds no key".into(),
                Some(header) => format!(
                    "is the header of another disk, '{}' with LUKS UUID {}",
                    header.label, header.uuid
                ),
            };
            let remedy = KeyRemedy::RestoreFromCopy(name.clone());
            return Err(Refusal::new(format!("{from} {fault}"), remedy));
        }
    };
    let target = find_target(facts, request, uuid, hardware)?;
    let present = target.header();
    let own = request.own_backup.filter(|own| own.uuid == uuid);
    let latest = present.filter(|header| header.uuid == uuid).or(own);
    let disk = AttachedDisk {
        name: name.clone(),
        uuid,
        path: target.path.clone(),
    };

    let mut plan = Plan::default();
    let is_only_there = |header: &&Header| own != Some(*header) && backup != *header;
    plan.steps
        .extend(present.filter(is_only_there).map(|header| {
            let uuid = header.uuid;
            Step::State(StateStep::KeepHeaderAside(AttachedDisk {
                uuid,
                ..disk.clone()
            }))
        }));
    plan.steps.push(Step::Disk(DiskStep::RestoreHeader {
        name: name.clone(),
        target: target.clone().into(),
        from: request.from.path.clone(),
    }));
    // An old token would bring back absences that are over, and forget later ones.
    let record = latest.and_then(|header| header.token.record());
    if let Some(record) = record.filter(|record| backup.token.record() != Some(record)) {
        plan.steps.push(Step::Disk(DiskStep::WriteToken {
            disk: disk.clone(),
            replaces: backup.token.ids(),
            record: record.clone().into(),
        }));
    }
    plan.steps.push(Step::State(StateStep::BackUpHeader(disk)));
    plan.warnings = Vec::from_iter(latest.and_then(|latest| other_keys(name, backup, latest)));

    let lost = match &target.content {
        Content::Luks(header) if header.uuid == uuid => "its header",
        Content::Luks(_) => "the header of ANOTHER LUKS volume",
        _ => "what is at its start",
    };
    let digest = |header: &Header| header.key_slots.data_key_digest.clone();
    Ok(Restoration {
        is_known_to_fit: present.is_some_and(|header| {
            header.uuid == uuid && digest(header).is_some() && digest(header) == digest(backup)
        }),
        summary: vec![
            format!("Restore the header of {name} from {from}:"),
            format!(
                "  {} ({}): {lost} is OVERWRITTEN",
                target.hardware,
                bytes(target.size)
            ),
            "First braid makes sure that the backup opens, and is this disk's.".into(),
        ],
        target: target.clone(),
        backup: backup.clone(),
        plan,
    })
}

/// A member, a disk that an unfinished operation was adding, or without pool.json the disk that the
/// copy is of.
fn identify<'a>(
    facts: &'a Facts,
    request: &RestoreRequest<'a>,
) -> Result<(LuksUuid, &'a Hardware), Refusal> {
    let mut joining = request.unfinished.into_iter().flat_map(Intent::new_disks);
    match joining.find(|new| new.name == *request.name) {
        Some(new) => Ok((new.uuid, &new.hardware)),
        None if facts.membership.is_empty() => {
            let label = request.name.label();
            let copy = (request.from.header.as_ref()).filter(|header| header.label == label);
            let named = copy.zip(request.disk);
            named.map(|(copy, disk)| (copy.uuid, &disk.hardware)).ok_or_else(|| {
                Refusal::by_hand(
                    format!("there is no pool.json, so nothing says which disk {} is", request.name),
                    format!("give --disk DISK, and --from FILE with the copy of the header of {label}."),
                )
            })
        }
        None => (facts.membership.find(request.name)).map(|(uuid, it)| (uuid, &it.hardware)),
    }
}

/// The disk that was named, or that has this identity, or that is where this member was.
fn find_target<'a>(
    facts: &'a Facts,
    request: &RestoreRequest<'a>,
    uuid: LuksUuid,
    hardware: &Hardware,
) -> Result<&'a Disk, Refusal> {
    let name = request.name;
    let open_on = facts.live_mapper(uuid).and_then(|it| it.backing.as_ref());
    let at = |is_it: &dyn Fn(&Disk) -> bool| facts.disks.iter().find(|disk| is_it(disk));
    let claims = facts.disks.iter().filter(|disk| disk.uuid() == Some(uuid));
    if request.disk.is_none() && open_on.is_none() && claims.count() > 1 {
        let problem = format!("two disks carry the LUKS UUID of {name}");
        return Err(Refusal::new(problem, DiskRemedy::UnplugCopy));
    }
    let target = (request.disk)
        .or_else(|| at(&|disk| Some(&disk.path) == open_on))
        .or_else(|| facts.disk(uuid))
        .or_else(|| at(&|disk| disk.hardware.by_id == hardware.by_id));
    let Some(target) = target else {
        return Err(Refusal::new(
            format!("{name} ({hardware}) is not attached"),
            Remedy::Run(
                Command::HeaderRestoreTo(name.into()),
                "takes any path to it, if it is attached under another name",
            ),
        ));
    };
    let other = (target.uuid().filter(|other| *other != uuid))
        .and_then(|other| facts.membership.disks.get(&other));
    other.map_or(Ok(target), |other| {
        Err(Refusal::new(
            format!("{} is {}, not {name}", target.path.display(), other.name),
            KeyRemedy::FindDiskOrReplace(name.clone()),
        ))
    })
}

/// A warning, if the backup is from before a change of keys.
fn other_keys(name: &DiskName, backup: &Header, latest: &Header) -> Option<String> {
    let only_in = |one: &Header, other: &Header| {
        let slots = one
            .key_slots
            .iter()
            .filter(|it| !other.key_slots.holds(&it.id));
        let kinds: BTreeSet<KeyKind> = slots.map(|slot| slot.kind).collect();
        list(kinds)
    };
    let effects = [
        ("brings back an earlier", only_in(backup, latest)),
        ("lacks the later", only_in(latest, backup)),
    ];
    let effects = effects.iter().filter(|(_, kinds)| !kinds.is_empty());
    let effects = Vec::from_iter(effects.map(|(verb, kinds)| format!("{verb} {kinds}")));
    let is_passphrase_lost =
        (latest.key_slots.of(KeyKind::Passphrase)).any(|slot| !backup.key_slots.holds(&slot.id));
    let mend = match is_passphrase_lost {
        true => {
            " For the passphrase, give `braid key change-passphrase` the earlier one as the \
             current, and today's as the new one."
        }
        false => "",
    };
    (!effects.is_empty()).then(|| {
        format!(
            "this backup of {name} {}. Afterwards, `braid key list` shows where the disks differ, \
             and `braid key remove` takes a key off again.{mend}",
            effects.join(", and ")
        )
    })
}
