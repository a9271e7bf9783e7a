//! The short way of a rejoin, which erases nothing and takes time by what the disk has missed.
//!
//! btrfs takes a disk back only at a mount, and reads from it at once. So the pool is unmounted, the
//! disk gets what has changed of the data without checksums, and all are mounted. Its other old blocks
//! fail their checksums, and a scrub of the chunks that have changed repairs them.

use super::finish::mirror;
use crate::model::{
    Absence, Copied, Facts, Journal, LuksUuid, MemberState, Milestone, Opener, Pool, Presence,
    Refusal, Rejoining, ShortWay, Token,
};
use crate::plan::keys::carry;
use crate::plan::mounting::access::{Access, PendingChange, Recovery};
use crate::plan::mounting::open_and_mount::{open_and_mount, opening};
use crate::plan::{
    AttachedDisk, MapperStep, MountStep, Mounting, Plan, Planned, PoolStep, Returning, StateStep,
    Step,
};

/// The disk's absence, or why the records alone rule the short way out.
pub(super) fn absence(facts: &Facts, uuid: LuksUuid) -> Result<Absence, String> {
    let name = |uuid| facts.membership.name_of(uuid);
    let members = || facts.membership.disks.keys().copied();
    let is_pulled = facts
        .pool()
        .and_then(|pool| pool.device_of(uuid))
        .is_some_and(|device| device.presence == Presence::Pulled);
    let stale = facts.stale();
    let absence = stale
        .get(&uuid)
        .copied()
        .or_else(|| is_pulled.then(|| facts.absence_from_now(uuid)));
    let Some(absence) = absence.filter(|absence| absence.left_by.is_some()) else {
        return Err("it is not on record how far the pool was when the disk left".into());
    };
    let went_on_without = facts.went_on_without(uuid);
    let has_diverged = went_on_without
        .keys()
        .any(|other| facts.went_on_without(*other).contains_key(&uuid));
    let has_bad_token = |uuid: &LuksUuid| {
        facts.header(*uuid).is_some_and(|header| {
            matches!(header.token, Token::Invalid { .. } | Token::Newer { .. })
        })
    };
    if absence.has_own_writes || has_diverged {
        Err("it was written to apart from the other disks".into())
    } else if facts.header(uuid).is_none() {
        Err("its LUKS header cannot be read".into())
    } else if let Some(behind) = members()
        .find(|member| facts.is_behind(*member) && (*member == uuid || !stale.contains_key(member)))
    {
        Err(format!(
            "{} may lack writes that were made while it was in use",
            name(behind)
        ))
    } else if let Some(other) = members().find(has_bad_token) {
        Err(format!("the braid token on {} cannot be used", name(other)))
    } else if facts
        .pool()
        .is_some_and(|pool| pool.gone().count() > facts.losses_survived())
    {
        Err("too many disks are out".into())
    } else if facts.pool().is_some_and(|pool| {
        pool.chunks
            .iter()
            .any(|chunks| !chunks.profile.keeps_whole_copies())
    }) {
        Err("the pool has striped chunks".into())
    } else {
        Ok(absence)
    }
}

/// Whether a locked pool can go the short way without being mounted degraded first.
pub(super) fn is_possible_while_locked(facts: &Facts, uuid: LuksUuid) -> bool {
    let has_devid = facts
        .known_membership()
        .disks
        .get(&uuid)
        .is_some_and(|member| member.devid.is_some());
    let is_current =
        |(other, state): (LuksUuid, MemberState)| other == uuid || state == MemberState::Offline;
    has_devid && facts.member_states().into_iter().all(is_current) && absence(facts, uuid).is_ok()
}

/// `None` where the ordinary steps of a rejoin come next.
pub(super) fn while_mounted(
    journal: &Journal,
    facts: &Facts,
    pool: &Pool,
    rejoining: &Rejoining,
) -> Result<Option<Vec<Step>>, Refusal> {
    let uuid = rejoining.uuid;
    let is_untouched = rejoining.is_quick
        && !journal.has(Milestone::StaleCopyDiscarded)
        && !journal.has(Milestone::RebuiltDiskReadmitted);
    let steps = match (journal.short_way, pool.holds(uuid), facts.disk(uuid)) {
        _ if !is_untouched => return Ok(None),
        (Some(ShortWay::Copied(copied)), true, _) if journal.verification.is_none() => {
            vec![scrub(rejoining, copied)]
        }
        (None, false, Some(disk)) => {
            let absence = match absence(facts, uuid) {
                Ok(absence) => absence,
                Err(why) => return Ok(Some(vec![Step::State(StateStep::GiveUpShortWay(why))])),
            };
            // All but the first are planned again once the pool is unmounted.
            let place = AttachedDisk {
                name: rejoining.name.clone(),
                uuid,
                path: disk.path.clone(),
            };
            let current = facts
                .mappers
                .iter()
                .filter(|mapper| mapper.is_live() && pool.uses(mapper));
            let mappers = Vec::from_iter(
                current
                    .map(|mapper| mapper.name.clone())
                    .chain([rejoining.name.label()]),
            );
            let mut steps = vec![Step::Mount(MountStep::Release)];
            if facts.live_mapper(uuid).is_none() {
                steps.push(Step::Mapper(MapperStep::Open(vec![opening(
                    facts,
                    place,
                    rejoining.name.label(),
                    false,
                )?])));
            }
            steps.push(copy(facts, rejoining, absence, &mappers));
            steps.push(Step::Mount(MountStep::Mount(Mounting {
                mappers,
                degraded: pool.gone().count() > 1,
                ..Mounting::default()
            })));
            steps.extend(after_the_mount(facts, rejoining)?);
            steps.extend(mirror(
                journal,
                pool,
                pool.devices.len(),
                Some(rejoining.devid),
            ));
            steps
        }
        _ => return Ok(None),
    };
    Ok(Some(steps))
}

pub(super) fn while_locked(
    journal: &Journal,
    facts: &Facts,
    rejoining: &Rejoining,
    recovery: &Recovery,
) -> Planned {
    let mut pending_change = PendingChange::of(journal);
    let others = facts
        .membership
        .disks
        .keys()
        .filter(|other| **other != rejoining.uuid);
    let generation = others
        .filter_map(|other| Some(facts.live_mapper(*other)?.superblock?.generation))
        .max();
    let is_due = match journal.short_way {
        None => {
            !journal.has(Milestone::RebuiltDiskReadmitted)
                && !journal.has(Milestone::StaleCopyDiscarded)
        }
        Some(ShortWay::Copied(copied)) => {
            generation.is_none_or(|now| now == copied.pool_generation)
                && !journal.has(Milestone::StaleCopyDiscarded)
        }
        Some(ShortWay::GivenUp) => false,
    };
    if !is_due || facts.header(rejoining.uuid).is_none() {
        return mount_without(facts, rejoining, recovery, &pending_change, Opener::Recover);
    }
    let give_up = |why: String| Ok(vec![Step::State(StateStep::GiveUpShortWay(why))].into());
    let absence = match journal
        .short_way
        .is_none()
        .then(|| absence(facts, rejoining.uuid))
        .transpose()
    {
        Ok(absence) => absence,
        Err(why) => return give_up(why),
    };
    // This readmission is no reason for the disk to stay behind.
    pending_change.awaiting_check = None;
    let mut steps = match mount(
        facts,
        rejoining,
        recovery,
        &pending_change,
        Opener::Recover,
        true,
    ) {
        Ok(plan) => plan.steps,
        // Where a mount without it is refused too, it is not this disk that stands in the way.
        Err(refusal) => {
            return mount_without(facts, rejoining, recovery, &pending_change, Opener::Recover)
                .and_then(|_| give_up(refusal.problem));
        }
    };
    if let (Some(absence), Some(Step::Mount(MountStep::Mount(mounting)))) = (absence, steps.last())
    {
        let copy = copy(facts, rejoining, absence, &mounting.mappers);
        let opened = steps
            .iter()
            .position(|step| matches!(step, Step::Mapper(MapperStep::Open(_))));
        let closed = steps
            .iter()
            .take_while(|step| matches!(step, Step::Mapper(MapperStep::Close(_))));
        steps.insert(opened.map_or(closed.count(), |at| at + 1), copy);
    }
    Ok(Plan::from(
        [steps, after_the_mount(facts, rejoining)?].concat(),
    ))
}

/// Mounts the pool as it was before the rejoin.
pub(super) fn mount_without(
    facts: &Facts,
    rejoining: &Rejoining,
    recovery: &Recovery,
    pending_change: &PendingChange,
    opener: Opener,
) -> Planned {
    mount(facts, rejoining, recovery, pending_change, opener, false)
}

/// The pool may lack the disks that it lacked before the rejoin. Any other takes `--allow-degraded`.
fn mount(
    facts: &Facts,
    rejoining: &Rejoining,
    recovery: &Recovery,
    pending_change: &PendingChange,
    opener: Opener,
    readmits: bool,
) -> Planned {
    let plan = |allow_degraded| {
        let readmit = readmits
            .then(|| facts.membership.disks.get(&rejoining.uuid))
            .flatten()
            .map(|member| member.name.clone());
        open_and_mount(
            facts,
            &Access {
                allow_degraded,
                readmit,
                ..Access::default()
            },
            pending_change,
            opener,
        )
    };
    let lenient = plan(true)?;
    let Some(Step::Mount(MountStep::Mount(mounting))) = lenient.steps.last() else {
        return Ok(lenient);
    };
    let is_as_before = facts.membership.disks.iter().all(|(uuid, member)| {
        let mapper = facts
            .live_mapper(*uuid)
            .map_or(member.name.label(), |mapper| mapper.name.clone());
        *uuid == rejoining.uuid
            || rejoining.also_out.contains(uuid)
            || mounting.mappers.contains(&mapper)
    });
    if is_as_before {
        Ok(lenient)
    } else {
        plan(recovery.allow_degraded)
    }
}

fn copy(facts: &Facts, rejoining: &Rejoining, absence: Absence, mounted: &[String]) -> Step {
    let own = facts
        .live_mapper(rejoining.uuid)
        .map_or(rejoining.name.label(), |mapper| mapper.name.clone());
    let mut mappers = Vec::from_iter(mounted.iter().filter(|name| **name != own).cloned());
    mappers.insert(0, own);
    Step::Mapper(MapperStep::CopyMissed(Returning {
        name: rejoining.name.clone(),
        uuid: rejoining.uuid,
        absence,
        mappers,
    }))
}

fn scrub(rejoining: &Rejoining, copied: Copied) -> Step {
    Step::Pool(PoolStep::ScrubMissed {
        name: rejoining.name.clone(),
        uuid: rejoining.uuid,
        copied,
    })
}

/// For a dry run, and so that the key which they need is asked for at the start.
fn after_the_mount(facts: &Facts, rejoining: &Rejoining) -> Result<Vec<Step>, Refusal> {
    let mut steps = vec![scrub(rejoining, Copied::default())];
    if let Some(disk) = facts.disk(rejoining.uuid) {
        let place = AttachedDisk {
            name: rejoining.name.clone(),
            uuid: rejoining.uuid,
            path: disk.path.clone(),
        };
        steps.extend(carry::steps(facts, &place, false)?);
    }
    Ok(steps)
}
