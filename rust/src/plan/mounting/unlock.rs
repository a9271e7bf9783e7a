//! From any state of the mappers to a mounted pool.

use super::access::{Access, PendingChange};
use super::candidates::Selection;
use super::devices::MountDevices;
use super::refusals::too_many_gone;
use super::select::select_mountable;
use crate::model::text::list;
use crate::model::{
    AbsentDisk, Command, Disk, DiskName, Facts, Header, Journal, LuksUuid, Mapper, MemberState,
    Milestone, MountRemedy, Mounted, Opener, Pool, RecordRemedy, Refusal, Remedy, Token,
};
use crate::plan::records::{self, DiskPresence, Rewrite};
use crate::plan::{
    AttachedDisk, DiskStep, MapperStep, MountStep, Mounting, Opening, Plan, Planned, StateStep,
    Step,
};

/// `journal` is an unfinished operation, which only a read-only unlock goes past.
pub fn unlock(facts: &Facts, access: &Access, journal: Option<&Journal>) -> Planned {
    match facts.pool() {
        Some(pool) => already_mounted(facts, pool, access),
        None => open_and_mount(
            facts,
            access,
            &journal.map(PendingChange::of).unwrap_or_default(),
            Opener::Unlock,
        )
        .map_err(|refusal| {
            if journal.is_none() {
                mention_unlisted(facts, refusal)
            } else {
                refusal
            }
        }),
    }
}

/// A pool that was discovered with disks away, or changed on another machine, has members that pool.json lacks.
fn mention_unlisted(facts: &Facts, mut refusal: Refusal) -> Refusal {
    let known = &facts.membership;
    let unlisted = facts
        .disks
        .iter()
        .filter_map(Disk::header)
        .filter(|header| {
            let fsids = header
                .token
                .record()
                .and_then(|record| record.fsid)
                .zip(known.fsid);
            !known.disks.contains_key(&header.uuid)
                && !known.former.contains(&header.uuid)
                && fsids.is_none_or(|(its, ours)| its == ours)
        });
    let unlisted = list(
        unlisted
            .filter_map(Header::name)
            .filter(|name| known.named(name).is_none()),
    );
    if refusal.degraded && !unlisted.is_empty() {
        refusal.remedy = Box::new(Remedy::DiscoverFirst {
            unlisted,
            otherwise: refusal.remedy,
        });
    }
    refusal
}

fn already_mounted(facts: &Facts, pool: &Pool, access: &Access) -> Planned {
    if let Some(name) = &access.keep {
        let (keep, _) = facts.membership.find(name)?;
        let members = || facts.membership.disks.keys().copied();
        let went_on_alone = |uuid| match facts.header(uuid).map(|header| &header.token) {
            Some(Token::Valid { record, .. }) => record
                .absences(members())
                .keys()
                .any(|other| pool.holds(*other)),
            other => matches!(other, Some(Token::Invalid { .. })),
        };
        if !pool.holds(keep)
            || (!access.read_only && members().any(|uuid| !pool.holds(uuid) && went_on_alone(uuid)))
        {
            let again = if access.read_only {
                Command::UnlockReadOnlyKeeping(name.into())
            } else {
                Command::UnlockKeeping(name.into())
            };
            return Err(Refusal::new(
                "the pool is mounted, and --keep chooses only while it is locked",
                MountRemedy::LockThen(again),
            ));
        }
    }
    match (access.read_only, facts.is_rescue(), pool.read_only) {
        (true, true, _) => Ok(Plan::default()),
        (true, false, _) => Err(Refusal::new(
            "the pool is unlocked for writing already",
            MountRemedy::LockThen(Command::UnlockReadOnly),
        )),
        (false, true, _) | (false, _, true) => Err(Refusal::new(
            "the pool is mounted read-only",
            MountRemedy::LockThen(Command::Unlock),
        )),
        (false, false, false) => {
            let mut steps = records::dropouts(facts, &DiskPresence::of(pool)).into_steps();
            steps.extend(close_unheld(facts, pool, |mapper| {
                facts.membership.disks.contains_key(&mapper.uuid)
            }));
            Ok(steps.into())
        }
    }
}

/// Closes those of the chosen mappers that the mounted pool does not use.
pub fn close_unheld(facts: &Facts, pool: &Pool, chosen: impl Fn(&Mapper) -> bool) -> Vec<Step> {
    let unheld = facts
        .mappers
        .iter()
        .filter(|mapper| chosen(mapper) && !pool.uses(mapper));
    unheld
        .map(|mapper| Step::Mapper(MapperStep::Close(mapper.name.clone())))
        .collect()
}

pub fn require_free_mount_point(facts: &Facts) -> Result<(), Refusal> {
    let Mounted::Foreign(other) = &facts.mounted else {
        return Ok(());
    };
    let mount = facts.mount_word();
    Err(Refusal::new(
        format!("something else is mounted at {mount}: {other}"),
        MountRemedy::UnmountOther(facts.mount_point.clone()),
    ))
}

pub fn no_pool() -> Refusal {
    Refusal::new(
        "this machine knows no pool: there is no pool.json",
        RecordRemedy::AdoptOrCreatePool,
    )
}

/// How to open an attached disk under `mapper`, which must be free by then.
pub fn opening(
    facts: &Facts,
    disk: AttachedDisk,
    mapper: String,
    read_only: bool,
) -> Result<Opening, Refusal> {
    let is_in_the_way =
        |other: &&Mapper| other.name == mapper && other.uuid != disk.uuid && !other.is_half_made();
    if let Some(other) = facts.mappers.iter().find(is_in_the_way) {
        return Err(Refusal::new(
            format!(
                "the mapper {mapper} is open on another disk, with LUKS UUID {}",
                other.uuid
            ),
            MountRemedy::CloseOtherMapper(mapper),
        ));
    }
    // For a disk that is yet to be formatted this is a guess; it is planned again once it has a header.
    let kdf_memory = facts
        .header(disk.uuid)
        .and_then(|header| header.key_slots.values().max().copied())
        .unwrap_or(0);
    Ok(Opening {
        disk,
        mapper,
        read_only,
        kdf_memory,
    })
}

pub fn open_and_mount(
    facts: &Facts,
    access: &Access,
    journalled: &PendingChange,
    opener: Opener,
) -> Planned {
    require_free_mount_point(facts)?;
    let mut pending_change = journalled.clone();
    if facts.membership.is_empty() && pending_change.joining.is_empty() {
        return Err(no_pool());
    }
    pending_change.joining.retain(|(uuid, _)| {
        !facts.membership.disks.contains_key(uuid)
            && facts
                .header(*uuid)
                .is_some_and(|header| !header.key_slots.is_empty())
    });
    let selection = select_mountable(facts, access, &pending_change)?;
    let members = selection
        .selected
        .iter()
        .filter_map(|uuid| Some((*uuid, facts.membership.disks.get(uuid)?.name.clone())));
    let wanted: Vec<(LuksUuid, DiskName)> = members
        .chain(pending_change.joining.iter().cloned())
        .collect();
    let is_wanted = |uuid| wanted.iter().any(|(wanted, _)| *wanted == uuid);
    let is_ours = |mapper: &Mapper| {
        is_wanted(mapper.uuid) || facts.membership.disks.contains_key(&mapper.uuid)
    };
    let is_reusable = |mapper: &Mapper| mapper.is_live() && mapper.read_only == access.read_only;

    let unusable = facts
        .mappers
        .iter()
        .filter(|mapper| is_ours(mapper) && !is_reusable(mapper));
    let mut steps: Vec<_> = unusable
        .map(|mapper| Step::Mapper(MapperStep::Close(mapper.name.clone())))
        .collect();
    let (mut open, mut openings) = (Vec::new(), Vec::new());
    for (uuid, name) in &wanted {
        match (
            facts
                .mappers
                .iter()
                .find(|mapper| mapper.uuid == *uuid && is_reusable(mapper)),
            facts.disk(*uuid),
        ) {
            (Some(mapper), _) => open.push(mapper),
            (None, Some(disk)) => {
                let place = AttachedDisk {
                    name: name.clone(),
                    uuid: *uuid,
                    path: disk.path.clone(),
                };
                openings.push(opening(facts, place, name.label(), access.read_only)?);
            }
            (None, None) => {}
        }
    }

    let devices = if openings.is_empty() {
        MountDevices::from_superblocks(facts, &open)?
    } else {
        MountDevices::from_pool_json(facts, &pending_change, &wanted, &selection)
    };
    let presence = devices.presence(facts);
    let faults = devices.faults(facts, &selection, &presence);
    if devices.missing_count > 1 && !access.read_only {
        return Err(too_many_gone(&faults));
    }
    if devices.missing_count > 0
        && !(access.allow_degraded || access.read_only || access.keep.is_some())
    {
        return Err(refuse_degraded(
            facts, &selection, &presence, &faults, opener,
        ));
    }

    // The key is proved by opening before any token is written.
    steps.extend((!openings.is_empty()).then_some(Step::Mapper(MapperStep::Open(openings))));
    if !access.read_only && !facts.membership.is_empty() {
        steps.extend(record_absences(facts, &selection, &presence));
    }
    // Whatever has been rebuilt on a disk that is away is stale from this mount on.
    if !access.read_only
        && pending_change
            .rebuilding
            .is_some_and(|uuid| !is_wanted(uuid))
    {
        steps.push(Step::State(StateStep::Retract(
            Milestone::StaleCopyDiscarded,
        )));
    }
    // btrfs takes every device of the filesystem that it has seen, named in the mount options or not.
    let would_join_the_mount = |mapper: &&Mapper| {
        let same_filesystem = mapper
            .superblock
            .is_some_and(|superblock| Some(superblock.fsid) == devices.fsid);
        devices.stale_targets.contains(&mapper.name)
            || (!is_wanted(mapper.uuid)
                && if is_ours(mapper) {
                    is_reusable(mapper)
                } else {
                    same_filesystem
                })
    };
    steps.extend(
        facts
            .mappers
            .iter()
            .filter(would_join_the_mount)
            .map(|mapper| Step::Mapper(MapperStep::Close(mapper.name.clone()))),
    );
    steps.push(Step::Mount(MountStep::Mount(Mounting {
        mappers: devices
            .mappers
            .iter()
            .map(|(_, name)| name.clone())
            .collect(),
        degraded: devices.missing_count > 0,
        may_lack_target: devices.may_lack_target(journalled),
        replace_target: devices.replace_target,
        read_only: access.read_only,
        salvage: devices.missing_count > 1,
    })));
    let warnings = warnings(facts, access, &selection, devices.missing_count, &faults);
    Ok(Plan {
        steps,
        warnings,
        data_loss_warning: selection.data_loss_warning.filter(|_| !access.read_only),
    })
}

fn record_absences(facts: &Facts, selection: &Selection, presence: &DiskPresence) -> Vec<Step> {
    let mut wanted = selection.membership.clone();
    presence.note_in(&mut wanted, facts);
    if selection.overruled.is_empty() {
        let whole = presence.absent.is_empty() && !presence.unknown_absent;
        return if whole {
            Vec::new()
        } else {
            records::write(facts, &wanted, presence, Rewrite::Absences).into_steps()
        };
    }
    let everyone = DiskPresence {
        present: selection.overruled.clone(),
        ..presence.clone()
    };
    let mut steps = records::write(facts, &wanted, &everyone, Rewrite::Everything).into_steps();
    // The disks that stay are written first: a crash in between leaves the choice open, and never unrecorded.
    steps.sort_by_key(|step| !matches!(step, Step::Disk(DiskStep::WriteToken { disk, .. }) if selection.selected.contains(&disk.uuid)));
    steps
}

fn refuse_degraded(
    facts: &Facts,
    selection: &Selection,
    presence: &DiskPresence,
    faults: &str,
    opener: Opener,
) -> Refusal {
    let member_states = facts.member_states();
    let absent = presence.absent.first().and_then(|uuid| {
        Some((
            selection.membership.disks.get(uuid)?,
            member_states.get(uuid)?,
        ))
    });
    let absent = match absent {
        Some((member, MemberState::Stale(_) | MemberState::Offline)) => {
            AbsentDisk::Stale(member.name.clone())
        }
        Some((member, MemberState::DamagedHeader)) => AbsentDisk::DamagedHeader {
            name: member.name.clone(),
            device: member.hardware.by_id.clone(),
        },
        Some((member, MemberState::ForeignHeader)) => {
            AbsentDisk::ForeignHeader(member.name.clone())
        }
        Some((_, MemberState::Duplicate)) => AbsentDisk::Duplicate,
        Some((member, _)) => AbsentDisk::Missing(member.name.clone()),
        None => AbsentDisk::Unlisted,
    };
    let risk = "Without it the pool has no redundancy: one more failure loses data.";
    Refusal::degraded(
        format!("refusing to mount the pool degraded:\n{faults}\n{risk}"),
        MountRemedy::MakeWholeOrGoDegraded { absent, opener },
    )
}

fn warnings(
    facts: &Facts,
    access: &Access,
    selection: &Selection,
    missing_count: usize,
    faults: &str,
) -> Vec<String> {
    let stale = facts.stale();
    let old = list(
        selection
            .selected
            .iter()
            .filter(|uuid| stale.contains_key(uuid))
            .map(|uuid| facts.membership.name_of(*uuid)),
    );
    let cautions = [
        (
            missing_count == 1 && !access.read_only,
            format!("the pool is degraded, with no redundancy:\n{faults}"),
        ),
        (
            missing_count == 1 && access.read_only,
            format!("reading without a disk:\n{faults}"),
        ),
        (
            missing_count > 1,
            format!(
                "more disks are gone than RAID1 survives, so some files cannot be read:\n{faults}"
            ),
        ),
        (
            access.read_only && !old.is_empty(),
            format!("the pool has gone on without {old}, so what is read may be old"),
        ),
    ];
    cautions
        .into_iter()
        .filter(|(applies, _)| *applies)
        .map(|(_, caution)| caution)
        .collect()
}
