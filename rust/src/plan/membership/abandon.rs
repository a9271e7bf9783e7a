//! Giving an operation up: nothing is destroyed, and the records are made to say what btrfs really
//! holds.

use super::operation::cancel_paused_balance;
use super::outdated::has_filesystem_on_record;
use super::quick_rejoin;
use crate::model::{
    Command, ExclusiveOp, Facts, Intent, Journal, LuksUuid, Mapper, Member, Membership, Milestone,
    MountRemedy, Opener, Pool, Refusal, VerifiedCopy, discovery,
};
use crate::plan::mounting::access::PendingChange;
use crate::plan::mounting::open_and_mount::open_and_mount;
use crate::plan::mounting::unlock::{close_unheld, mention_unlisted};
use crate::plan::preconditions::{require_current_pool_json, require_free_mount_point};
use crate::plan::records::{self, DiskPresence, Rewrite};
use crate::plan::{Plan, Planned, PoolStep, Recovery, StateStep, Step};

/// `journal` is `None` when it cannot be read.
pub fn abandon(journal: Option<&Journal>, facts: &Facts, recovery: &Recovery) -> Planned {
    require_free_mount_point(facts)?;
    if journal.is_some() {
        require_current_pool_json(facts, journal)?;
    }
    let pending_change = journal.map_or_else(|| PendingChange::guessed(facts), PendingChange::of);
    // Without pool.json nothing would keep a stale disk out of the mount, or name a missing one.
    let is_create = journal.is_some_and(|one| matches!(one.intent, Intent::Create { .. }));
    let mut joining = pending_change.joining.iter();
    if facts.membership.is_empty()
        && !is_create
        && joining.any(|(uuid, _)| facts.record(*uuid).is_some())
    {
        let found = discovery::find(facts, journal)?;
        return Ok(vec![Step::State(StateStep::CorrectMembers(found))].into());
    }
    let Some(pool) = facts.pool() else {
        let never_got_a_filesystem = |journal: &&Journal| {
            journal.lacks_filesystem()
                && !has_filesystem_on_record(journal.intent.new_disks(), facts)
        };
        if let Some(journal) = journal.filter(never_got_a_filesystem) {
            let is_new = |mapper: &&Mapper| {
                journal
                    .intent
                    .new_disks()
                    .iter()
                    .any(|new| new.uuid == mapper.uuid)
            };
            return Ok(Plan::from(Vec::from_iter(
                facts.mappers.iter().filter(is_new).map(Step::close),
            )));
        }
        if facts.membership.is_empty() && has_no_filesystem_to_mount(facts, &pending_change) {
            return Ok(Plan::default());
        }
        if let Some(Intent::Rejoin(rejoining)) = journal.map(|journal| &journal.intent)
            && rejoining.is_quick
        {
            return quick_rejoin::mount_without(
                facts,
                rejoining,
                recovery,
                &pending_change,
                Opener::Abandon,
            );
        }
        return open_and_mount(facts, &recovery.access(), &pending_change, Opener::Abandon)
            .map_err(|refusal| mention_unlisted(facts, &pending_change, refusal));
    };
    if facts.is_rescue() || (pool.read_only && pool.replace.is_some()) {
        return Err(Refusal::new(
            "the pool is read-only",
            MountRemedy::LockThen(Command::Abandon),
        ));
    }
    let mut steps = Vec::from_iter(end_btrfs_operation(facts, pool, recovery)?);
    let mut presence = DiskPresence::of(pool);
    let mut wanted = membership_from_btrfs(journal, facts, pool, &pending_change, &mut presence);
    presence.note_in(&mut wanted, facts);
    presence
        .present
        .retain(|uuid| facts.header(*uuid).is_some());

    let joined: Vec<_> = wanted
        .disks
        .keys()
        .copied()
        .filter(|uuid| pending_change.joining.iter().any(|(new, _)| new == uuid))
        .collect();
    if !joined.is_empty() && journal.is_some_and(|journal| !journal.has(Milestone::AcksForgotten)) {
        let must_succeed = journal.is_some_and(|journal| journal.intent.adds_devices());
        steps.push(Step::State(StateStep::ForgetAcks {
            disks: joined,
            devids: Vec::new(),
            must_succeed,
        }));
    }
    steps.extend(records::write(facts, &wanted, &presence, Rewrite::Everything).into_steps());
    steps.extend(close_unheld(facts, pool, |mapper| {
        wanted.former.contains(&mapper.uuid) || wanted.disks.contains_key(&mapper.uuid)
    }));
    Ok(steps.into())
}

/// Whether an interrupted create has no filesystem to mount: each of its disks is unformatted, not
/// attached, or open with no superblock.
fn has_no_filesystem_to_mount(facts: &Facts, pending_change: &PendingChange) -> bool {
    let is_empty = |uuid: LuksUuid| {
        facts
            .header(uuid)
            .is_none_or(|header| header.key_slots.is_empty())
            || facts
                .live_mapper(uuid)
                .is_some_and(|mapper| mapper.superblock.is_none())
    };
    pending_change
        .joining
        .iter()
        .all(|(uuid, _)| is_empty(*uuid))
}

/// The step that cancels btrfs' running operation, or waits for one that is brief.
fn end_btrfs_operation(
    facts: &Facts,
    pool: &Pool,
    recovery: &Recovery,
) -> Result<Option<Step>, Refusal> {
    Ok(match (pool.operation, pool.replace) {
        _ if pool.read_only => None,
        (_, Some(_)) => Some(Step::Pool(PoolStep::Cancel(ExclusiveOp::DeviceReplace))),
        (Some(ExclusiveOp::BalancePaused), _) => {
            Some(cancel_paused_balance(facts, recovery, Opener::Abandon)?)
        }
        (Some(long @ (ExclusiveOp::Balance | ExclusiveOp::DeviceRemove)), _) => {
            Some(Step::Pool(PoolStep::Cancel(long)))
        }
        (brief, _) => brief.map(|brief| Step::Pool(PoolStep::Await(brief))),
    })
}

/// The membership that matches the mounted filesystem: disks that have joined it are added, and
/// those that are not in it are retired. A joined disk that is away is added to `presence.absent`.
fn membership_from_btrfs(
    journal: Option<&Journal>,
    facts: &Facts,
    pool: &Pool,
    pending_change: &PendingChange,
    presence: &mut DiskPresence,
) -> Membership {
    let mut wanted = facts.known_membership();
    let (was_added, already_missing) = match journal.map(|journal| &journal.intent) {
        Some(Intent::Create { .. }) => (true, &[][..]),
        Some(Intent::Add {
            already_missing, ..
        }) => (true, already_missing.as_slice()),
        _ => (false, &[][..]),
    };
    let mut unnamed = pool
        .gone()
        .filter(|device| device.uuid.is_none() && !already_missing.contains(&device.devid));
    for (uuid, name) in pending_change
        .joining
        .iter()
        .filter(|(uuid, _)| !facts.membership.disks.contains_key(uuid))
    {
        let new = journal.and_then(|journal| {
            journal
                .intent
                .new_disks()
                .iter()
                .find(|new| new.uuid == *uuid)
        });
        // A device that btrfs misses and pool.json cannot name is the disk that was added and is
        // now away.
        let is_away = was_added && facts.live_mapper(*uuid).is_none();
        let Some(device) = pool
            .device_of(*uuid)
            .or_else(|| is_away.then(|| unnamed.next()).flatten())
        else {
            // It never joined, so it is listed in `former`. The exceptions are disks that no journal
            // names: one with a braid token may belong to another pool, and one without may be
            // the device that btrfs misses.
            let may_be_the_missing_one = pool.gone().any(|device| device.uuid.is_none());
            let is_spare = facts.membership.spare(*uuid).is_some();
            if !is_spare
                && (new.is_some() || (facts.record(*uuid).is_none() && !may_be_the_missing_one))
            {
                wanted.retire(*uuid);
            }
            continue;
        };
        let hardware = facts
            .disk(*uuid)
            .map(|disk| &disk.hardware)
            .or(new.map(|new| &new.hardware))
            .cloned();
        let member = Member::new(name.clone(), hardware.unwrap_or_default());
        let added_at = journal.map(|journal| journal.started_at);
        let had_its_devid = |(_, old): &(&LuksUuid, &Member)| old.devid == Some(device.devid);
        if let Some((&replaced, _)) = facts.membership.disks.iter().find(had_its_devid)
            && pool.device_of(replaced).is_none()
        {
            wanted.retire(replaced);
        }
        wanted.former.retain(|former| former != uuid);
        wanted.spares.remove(uuid);
        wanted.disks.insert(
            *uuid,
            Member {
                devid: Some(device.devid),
                added_at,
                ..member
            },
        );
        if device.uuid.is_none() {
            presence.absent.push(*uuid);
            presence.unknown_absent = pool.gone().count() > presence.absent.len();
        }
    }
    if !presence.unknown_absent {
        let left = facts
            .membership
            .disks
            .keys()
            .filter(|uuid| pool.device_of(**uuid).is_none());
        left.for_each(|uuid| wanted.retire(*uuid));
    }
    if let Some(rebuilt) = pending_change.rebuilding.filter(|uuid| pool.holds(*uuid)) {
        wanted.clear_absence(rebuilt);
    }
    // A rebuild that has not been checked may have gaps. Without a journal, any disk that has
    // joined may have been rebuilt.
    let unchecked: Vec<_> = match journal {
        Some(journal) if journal.verified_copy() == Some(VerifiedCopy::Current) => Vec::new(),
        Some(journal) => Vec::from_iter(journal.intent.rebuilt()),
        None => pending_change
            .joining
            .iter()
            .map(|(uuid, _)| *uuid)
            .filter(|_| !facts.membership.is_empty())
            .collect(),
    };
    for uuid in unchecked.into_iter().filter(|uuid| pool.holds(*uuid)) {
        wanted.note_behind(uuid, facts.now);
    }
    wanted
}
