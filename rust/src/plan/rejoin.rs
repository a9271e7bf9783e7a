//! Making a stale member current. It is rebuilt whole, because a scrub cannot heal files that have no checksums.

use super::format::clear_target;
use super::operation::{describe, mirror, mounted_pool, preflight, settle};
use super::replace::{grow, is_rebuilding};
use super::unlock::{no_pool, opening};
use super::{Place, Planned, Proposal, Step};
use crate::model::text::{date, list};
use crate::model::{Devid, DiskName, Facts, Intent, Journal, LuksUuid, Mapper, Milestone, Pool, Refusal, Standing};

/// The member, if it can be rejoined as far as a locked pool tells. `None` when it is current already.
pub fn stale_member(facts: &Facts, name: &DiskName) -> Result<Option<LuksUuid>, Refusal> {
    if facts.membership.is_empty() {
        return Err(no_pool());
    }
    let (uuid, member) = facts.membership.find(name)?;
    match facts.standings().get(&uuid) {
        Some(Standing::Present) => return Ok(None),
        // Only the superblocks tell whether a disk dropped out unrecorded.
        Some(Standing::Stale(_) | Standing::Offline) => {}
        other => {
            return Err(Refusal::new(
                format!("{member} {}", other.map(Standing::explain).unwrap_or_default()),
                format!("attach it, or `braid replace --old {name} --new NAME=DISK`."),
            ));
        }
    }
    let without = facts.went_on_without(uuid);
    let is_out = facts.pool().is_none_or(|pool| !pool.holds(uuid));
    let serving = |other: &&LuksUuid| facts.pool().is_some_and(|pool| pool.holds(**other));
    let rivals: Vec<_> = without.keys().filter(serving).map(|other| facts.membership.name_of(*other)).collect();
    if let (true, Some(rival), Some(since)) =
        (is_out, rivals.first(), without.values().map(|absence| absence.since).min())
    {
        return Err(Refusal::new(
            format!(
                "{name} has diverged: it has gone on without {} since {}, and a rejoin would drop what was written to it",
                list(&rivals),
                date(since)
            ),
            format!(
                "`braid lock`; read it with `braid unlock --read-only --keep {name}`; then choose with `braid unlock \
                 --keep {rival}` or `braid unlock --keep {name}`."
            ),
        ));
    }
    Ok(Some(uuid))
}

/// `None` when the member is current already.
pub fn request(facts: &Facts, name: &DiskName) -> Result<Option<Proposal>, Refusal> {
    let Some(uuid) = stale_member(facts, name)? else { return Ok(None) };
    let Some(device) = mounted_pool(facts)?.device_of(uuid).filter(|device| !device.is_present()) else {
        return Err(Refusal::new(
            format!("{name} is stale, and yet the pool was mounted with it"),
            format!("`braid lock`, then `braid rejoin {name}`."),
        ));
    };
    preflight(facts, Some(device.devid))?;
    let summary = vec![
        "Rejoin a stale disk:".into(),
        format!("  {}: its old contents are ERASED, and rebuilt from the other disks", describe(facts, device)),
        "First every file is read back, to make sure that the stale copy is not needed.".into(),
    ];
    Ok(Some(Proposal {
        intent: Intent::Rejoin { name: name.clone(), uuid, devid: device.devid },
        summary,
        warnings: Vec::new(),
    }))
}

pub(super) fn owed(
    journal: &Journal,
    facts: &Facts,
    pool: &Pool,
    name: &DiskName,
    uuid: LuksUuid,
    devid: Devid,
) -> Planned {
    let live = facts.live_mapper(uuid);
    let dead: Vec<_> = facts.mappers.iter().filter(|mapper| mapper.uuid == uuid && !mapper.is_live()).collect();
    let (pinned, loose): (Vec<&Mapper>, Vec<_>) = dead.iter().partition(|mapper| pool.uses(mapper));
    // btrfs keeps the dead mapper, and with it the name, until the replace ends.
    let free_name =
        if pinned.iter().any(|dead| dead.name == name.label()) { Mapper::interim_name(name) } else { name.label() };
    let discarded = journal.has(Milestone::StaleCopyDiscarded);
    let mapper = live.filter(|_| discarded).map_or(free_name, |mapper| mapper.name.clone());

    let mut steps: Vec<_> = loose.iter().map(|mapper| Step::Close(mapper.name.clone())).collect();
    if !pool.holds(uuid) && !is_rebuilding(pool, uuid) {
        let Some((disk, header)) = facts.disk(uuid).and_then(|disk| Some((disk, disk.header()?))) else {
            return Err(Refusal::new(format!("{name} is not attached"), "attach it, and try again."));
        };
        let place = Place { name: name.clone(), uuid, path: disk.path.clone() };
        if discarded {
            steps.extend(clear_target(facts, uuid));
        } else {
            steps.extend(live.map(|mapper| Step::Close(mapper.name.clone())));
            steps.push(Step::DiscardStale { disk: place.clone(), data_offset: header.data_offset });
        }
        if live.is_none() || !discarded {
            steps.push(Step::Open(vec![opening(facts, place, mapper.clone(), false)?]));
        }
        steps.push(Step::Replace { devid, mapper: mapper.clone() });
    }
    steps.extend(pinned.iter().map(|mapper| Step::Close(mapper.name.clone())));
    steps.extend((mapper == Mapper::interim_name(name)).then(|| Step::Rename { from: mapper, to: name.label() }));
    steps.extend(live.and_then(|mapper| grow(pool, devid, mapper.size)));
    steps.extend(settle(journal, facts));
    steps.extend(mirror(pool, pool.devices.len(), Some(devid)));
    Ok(steps.into())
}
