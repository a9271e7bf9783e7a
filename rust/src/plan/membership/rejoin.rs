//! Making a member current. A stale one gets what it has missed by [`quick_rejoin`], or else is rebuilt
//! whole. One that is only behind stays in the pool, unless a file without checksums differs on it.

use super::describe::{describe, device_name};
use super::finish::{mirror, record_result};
use super::new_disks::clear_target;
use super::preflight::{mounted_pool, preflight};
use super::quick_rejoin;
use super::replace::{grow, is_rebuilding};
use super::verify::check_rebuilt;
use crate::model::text::{date, list};
use crate::model::{
    Command, DiskName, DiskRemedy, Facts, Intent, Journal, LuksUuid, Mapper, MemberState,
    Milestone, MountRemedy, OperationRemedy, Pool, Refusal, Rejoining, Token, VerifiedCopy,
};
use crate::plan::keys::carry;
use crate::plan::mounting::open_and_mount::opening;
use crate::plan::mounting::unlock::unlock;
use crate::plan::preconditions::{no_pool, require_current_pool_json};
use crate::plan::{
    Access, AttachedDisk, DiskStep, MapperStep, MountStep, Planned, PoolStep, Proposal, StateStep,
    Step, Verifying,
};

/// The member, if it can be rejoined as far as a locked pool tells. `None` when it is current
/// already.
pub fn stale_member(facts: &Facts, name: &DiskName) -> Result<Option<LuksUuid>, Refusal> {
    if facts.membership.is_empty() {
        return Err(no_pool());
    }
    require_current_pool_json(facts, None)?;
    let (uuid, member) = facts.membership.find(name)?;
    match facts.member_states().get(&uuid) {
        Some(MemberState::Present) => return Ok(None),
        // Only the superblocks tell whether a disk dropped out unrecorded.
        Some(MemberState::Stale(_) | MemberState::Behind | MemberState::Offline) => {}
        other => {
            return Err(Refusal::new(
                format!(
                    "{member} {}",
                    other.map(MemberState::explain).unwrap_or_default()
                ),
                DiskRemedy::ReconnectAndRejoin {
                    disk: name.into(),
                    unlock_first: false,
                },
            ));
        }
    }
    require_not_diverged(facts, name, uuid)?;
    Ok(Some(uuid))
}

/// Refuses a disk that may hold writes of its own, made while it was mounted apart from the current
/// disks. Only `unlock --keep` may give those up.
fn require_not_diverged(facts: &Facts, name: &DiskName, uuid: LuksUuid) -> Result<(), Refusal> {
    let Some(pool) = facts.pool().filter(|pool| !pool.holds(uuid)) else {
        return Ok(());
    };
    let mut without = facts.went_on_without(uuid);
    without.retain(|other, _| pool.holds(*other));
    let problem = match (
        without.values().map(|absence| absence.since).min(),
        facts.header(uuid).map(|one| &one.token),
    ) {
        (Some(since), _) => format!(
            "{name} has diverged: it has gone on without {} since {}, and a rejoin would drop \
             what was written to it",
            list(without.keys().map(|other| facts.membership.name_of(*other))),
            date(since)
        ),
        (None, Some(Token::Invalid { cause, .. })) => format!(
            "the braid token on {name} is not valid ({cause}), so braid cannot tell whether a \
             rejoin would drop what was written to it"
        ),
        (None, _) => return Ok(()),
    };
    let serving = facts
        .membership
        .by_name()
        .into_iter()
        .find(|(other, _)| pool.holds(*other));
    let serving = serving.map_or(name, |(_, member)| &member.name);
    Err(Refusal::new(
        problem,
        DiskRemedy::GiveUpItsChanges {
            disk: name.into(),
            serving: serving.into(),
        },
    ))
}

/// Whether [`unlock_without`] has to come before [`request`].
pub fn needs_unlock_first(facts: &Facts, uuid: LuksUuid, way: Way) -> bool {
    facts.pool().is_none()
        && (way != Way::Quick || !quick_rejoin::is_possible_while_locked(facts, uuid))
}

/// Unlocks the pool for a rejoin. The mount may be degraded by the lack of `name`, but not by the
/// lack of any other disk.
pub fn unlock_without(facts: &Facts, name: &DiskName) -> Planned {
    let degraded = unlock(
        facts,
        &Access {
            allow_degraded: true,
            ..Access::default()
        },
        None,
    )?;
    let lacks_another = |step: &Step| match step {
        Step::Mount(MountStep::Mount(mount)) => {
            mount.degraded && mount.mappers.contains(&name.label())
        }
        _ => false,
    };
    if degraded.steps.iter().any(lacks_another) {
        unlock(facts, &Access::default(), None)
    } else {
        Ok(degraded)
    }
}

/// How a stale disk is to be made current.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    /// The short way, where it can be shown to be right.
    Quick,
    Full,
    /// A rebuild, even if some files cannot be read from the other disks.
    AcceptingDamage,
}

/// `None` when the member is current already.
pub fn request(facts: &Facts, name: &DiskName, way: Way) -> Result<Option<Proposal>, Refusal> {
    let Some(uuid) = stale_member(facts, name)? else {
        return Ok(None);
    };
    let rejoining = |devid, is_quick| {
        let gone = facts
            .pool()
            .into_iter()
            .flat_map(Pool::gone)
            .filter_map(|device| device.uuid);
        Intent::Rejoin(Rejoining {
            name: name.clone(),
            uuid,
            devid,
            accept_damage: way == Way::AcceptingDamage,
            is_quick,
            also_out: gone.filter(|other| is_quick && *other != uuid).collect(),
        })
    };
    if facts.pool().is_none()
        && !needs_unlock_first(facts, uuid, way)
        && let Some(member) = facts.known_membership().disks.get(&uuid)
        && let Some(devid) = member.devid
    {
        return Ok(Some(Proposal {
            intent: rejoining(devid, true),
            summary: quick_summary(member, false),
            warnings: Vec::new(),
        }));
    }
    let is_stale = facts.stale().contains_key(&uuid);
    let Some(device) = mounted_pool(facts)?
        .device_of(uuid)
        .filter(|device| !device.is_present() || !is_stale)
    else {
        return Err(Refusal::new(
            format!("{name} is stale, and yet the pool was mounted with it"),
            MountRemedy::LockThen(Command::Rejoin(name.into())),
        ));
    };
    preflight(facts, Some(device.devid))?;
    let disk = describe(facts, device);
    let short_way =
        (way == Way::Quick && !device.is_present()).then(|| quick_rejoin::absence(facts, uuid));
    let is_quick = matches!(short_way, Some(Ok(_)));
    let mut summary = if is_quick {
        quick_summary(&disk, true)
    } else if device.is_present() {
        vec![
            "Make a disk that is behind current:".into(),
            format!("  {disk}: it is compared with the other disks, and all are scrubbed"),
            "Only if a NOCOW file differs is it then ERASED, and rebuilt from the others.".into(),
        ]
    } else {
        vec![
            "Rejoin a stale disk:".into(),
            format!("  {disk}: its old contents are ERASED, and rebuilt from the other disks"),
            "First every file is read back, to make sure that the stale copy is not needed.".into(),
        ]
    };
    if let Some(Err(why)) = short_way {
        summary.push(format!(
            "Copying only what it has missed is not possible: {why}."
        ));
    }
    Ok(Some(Proposal {
        intent: rejoining(device.devid, is_quick),
        summary,
        warnings: facts
            .behind_in_use()
            .into_iter()
            .filter(|other| *other != uuid)
            .map(|other| {
                format!(
                    "{} is behind too, so NOCOW files that differ are listed as damaged",
                    facts.membership.name_of(other)
                )
            })
            .collect(),
    }))
}

fn quick_summary(disk: &impl std::fmt::Display, is_mounted: bool) -> Vec<String> {
    let outage = "The pool is unmounted for seconds, or for minutes if large NOCOW files have changed. \
                  The services that use it stop and start again. With --full it stays in use.";
    let lines = [
        Some("Rejoin a stale disk:".into()),
        Some(format!(
            "  {disk}: it gets what it has missed, and nothing is erased"
        )),
        is_mounted.then(|| outage.into()),
        Some(
            "If that cannot be shown to be right, every file is read back, and the disk is \
             then ERASED and rebuilt."
                .into(),
        ),
    ];
    lines.into_iter().flatten().collect()
}

pub(super) fn owed(
    journal: &Journal,
    facts: &Facts,
    pool: &Pool,
    rejoining: &Rejoining,
) -> Planned {
    if let Some(steps) = quick_rejoin::while_mounted(journal, facts, pool, rejoining)? {
        return Ok(steps.into());
    }
    let &Rejoining {
        ref name,
        uuid,
        devid,
        accept_damage,
        ..
    } = rejoining;
    let live = facts.live_mapper(uuid);
    let dead: Vec<_> = facts
        .mappers
        .iter()
        .filter(|mapper| mapper.uuid == uuid && !mapper.is_live())
        .collect();
    let (dead_in_use, dead_unused): (Vec<&Mapper>, Vec<_>) =
        dead.iter().partition(|mapper| pool.uses(mapper));
    // btrfs holds the dead mapper of a pulled disk open until the replace ends, so its name is
    // taken and the disk is opened under an interim one.
    let free_name = Mapper::free_name(name, &dead_in_use);
    let discarded = journal.has(Milestone::StaleCopyDiscarded);
    let is_read_back = journal
        .read_back
        .as_ref()
        .is_some_and(|done| done.still_holds(pool.mount_id.as_ref(), facts.now));
    let is_catching_up = pool.holds(uuid) && !discarded;
    if is_catching_up && let Some(step) = catch_up(journal, facts, pool, rejoining, is_read_back) {
        return Ok(vec![step].into());
    }
    let mapper = live
        .filter(|_| discarded || is_catching_up)
        .map_or(free_name, |mapper| mapper.name.clone());

    let mut steps: Vec<_> = dead_unused
        .iter()
        .map(|mapper| Step::close(mapper))
        .collect();
    if !pool.holds(uuid) && !is_rebuilding(pool, uuid) {
        let Some((disk, header)) = facts
            .disk(uuid)
            .and_then(|disk| Some((disk, disk.header()?)))
        else {
            return Err(Refusal::new(
                format!("{name} is not attached"),
                OperationRemedy::AttachOrAbandon,
            ));
        };
        if let Some(other) = pool.gone().find(|other| other.devid != devid)
            && pool.gone().count() > facts.losses_survived()
        {
            return Err(Refusal::new(
                format!(
                    "{} is out too, so {name} holds the only copy of some data",
                    device_name(facts, other)
                ),
                MountRemedy::AttachAll,
            ));
        }
        // The disk may have been used elsewhere since the journal was written.
        require_not_diverged(facts, name, uuid)?;
        let place = AttachedDisk {
            name: name.clone(),
            uuid,
            path: disk.path.clone(),
        };
        let superblock = live.and_then(|mapper| mapper.superblock);
        if discarded && superblock.is_some_and(|found| found.devid == devid) {
            // It was rebuilt and has dropped out again, so it holds a stale copy once more.
            let read_back = Step::Pool(PoolStep::ReadBack {
                stale: name.clone(),
                accept_damage,
            });
            let retract = Step::State(StateStep::Retract(Milestone::StaleCopyDiscarded));
            return Ok(vec![if is_read_back { retract } else { read_back }].into());
        }
        if discarded {
            steps.extend(clear_target(facts, uuid));
        } else {
            // A disk that dropped out after its rebuild may hold writes that another has missed.
            let may_be_needed = !journal.is_stale_copy_gone || !facts.behind_in_use().is_empty();
            if !is_read_back && may_be_needed {
                // It goes first, so that nothing has been changed if it fails and the rejoin is
                // called off.
                steps.insert(
                    0,
                    Step::Pool(PoolStep::ReadBack {
                        stale: name.clone(),
                        accept_damage,
                    }),
                );
            }
            steps.extend(live.map(Step::close));
            steps.push(Step::Disk(DiskStep::DiscardStale {
                disk: place.clone(),
                data_offset: header.data_offset,
            }));
        }
        if live.is_none() || !discarded {
            steps.push(Step::Mapper(MapperStep::Open(vec![opening(
                facts,
                place,
                mapper.clone(),
                false,
            )?])));
        }
        steps.push(Step::Pool(PoolStep::Replace {
            devid,
            old: name.to_string(),
            mapper: mapper.clone(),
            prefers_source: false,
        }));
    }
    steps.extend(dead_in_use.iter().map(|mapper| Step::close(mapper)));
    let is_interim = mapper != name.label() && Mapper::proper_name(&mapper) == name.label();
    steps.extend(is_interim.then(|| {
        Step::Mapper(MapperStep::Rename {
            from: mapper,
            to: name.label(),
            is_device: true,
        })
    }));
    steps.extend(live.and_then(|mapper| grow(pool, devid, name, mapper.size)));
    if let Some(disk) = facts.disk(uuid).filter(|disk| disk.header().is_some()) {
        let (name, path) = (name.clone(), disk.path.clone());
        steps.extend(carry::steps(
            facts,
            &AttachedDisk { name, uuid, path },
            false,
        )?);
    }
    steps.extend(record_result(journal, facts));
    steps.extend(check_rebuilt(journal, pool, name, uuid));
    steps.extend(mirror(journal, pool, pool.devices.len(), Some(devid)));
    Ok(steps.into())
}

/// For `recover`: a read-back proves nothing if another disk may have missed writes since.
pub fn forget_outdated_read_back(journal: &mut Journal, facts: &Facts) {
    let rebuilt = journal.intent.rebuilt();
    if facts
        .behind_in_use()
        .into_iter()
        .any(|uuid| Some(uuid) != rebuilt)
    {
        journal.read_back = None;
    }
}

/// The next step for a disk that is behind and still in use. What follows depends on its result.
fn catch_up(
    journal: &Journal,
    facts: &Facts,
    pool: &Pool,
    rejoining: &Rejoining,
    is_read_back: bool,
) -> Option<Step> {
    let can_be_spared = pool.can_rebuild_beside_losses(rejoining.devid);
    match journal.verified_copy() {
        Some(VerifiedCopy::Current | VerifiedCopy::Unproven) => None,
        Some(VerifiedCopy::Differs) if !can_be_spared => None,
        Some(VerifiedCopy::Differs) if is_read_back => {
            let mapper = facts.live_mapper(rejoining.uuid)?;
            Some(Step::Mapper(MapperStep::Disconnect(mapper.name.clone())))
        }
        Some(VerifiedCopy::Differs) | None => Some(Step::Pool(PoolStep::Verify(Verifying {
            name: rejoining.name.clone(),
            uuid: rejoining.uuid,
            compares_copies: true,
            precedes_rebuild: true,
        }))),
    }
}
