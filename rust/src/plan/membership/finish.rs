//! The last steps of every change of membership: updating the records, and giving every chunk its
//! copies.

use crate::model::{
    Devid, Facts, Intent, Journal, LuksUuid, Member, Membership, Milestone, Pool, Redundancy,
    VerifiedCopy,
};
use crate::plan::records::{self, DiskPresence, Rewrite};
use crate::plan::{PoolStep, StateStep, Step};

/// pool.json as it will be once the intent is reached.
fn membership_after(journal: &Journal, facts: &Facts) -> Membership {
    let mut wanted = facts.known_membership();
    for new in journal.intent.new_disks() {
        let hardware = facts
            .disk(new.uuid)
            .map_or(&new.hardware, |disk| &disk.hardware);
        let listed = match journal.intent {
            Intent::AddSpare { .. } => &mut wanted.spares,
            _ => &mut wanted.disks,
        };
        listed.entry(new.uuid).or_insert_with(|| Member {
            devid: facts
                .pool()
                .and_then(|pool| pool.device_of(new.uuid))
                .map(|device| device.devid),
            added_at: Some(journal.started_at),
            ..Member::new(new.name.clone(), hardware.clone())
        });
    }
    match &journal.intent {
        Intent::Replace { new, .. } => _ = wanted.spares.remove(&new.uuid),
        Intent::RemoveSpare { uuid, .. } => wanted.retire(*uuid),
        _ => {}
    }
    wanted.copies = journal.intent.copies().or(wanted.copies);
    if let Some(uuid) = journal.intent.leaving().and_then(|old| old.uuid) {
        wanted.retire(uuid);
    }
    if let Intent::Rejoin(rejoining) = &journal.intent {
        wanted.clear_absence(rejoining.uuid);
    }
    if let Some(rebuilt) = journal.intent.rebuilt() {
        let device = facts.pool().and_then(|pool| pool.device_of(rebuilt));
        let is_current = journal.verified_copy() == Some(VerifiedCopy::Current)
            && !journal.has(Milestone::RebuiltDiskReadmitted)
            && device.is_some_and(|device| device.errors.failed_writes() == 0);
        match wanted.disks.get_mut(&rebuilt) {
            Some(member) if is_current => member.behind_since = None,
            _ => wanted.note_behind(rebuilt, facts.now),
        }
    }
    wanted
}

/// Once btrfs has the members that the intent asks for, makes every record say so.
pub(super) fn record_result(journal: &Journal, facts: &Facts) -> Vec<Step> {
    let intent = &journal.intent;
    let mut wanted = membership_after(journal, facts);
    // A devid that has passed to some other disk says nothing of that disk.
    let is_anothers = |devid: &Devid| {
        let device = facts.pool().and_then(|pool| pool.device(*devid));
        intent.replaced().is_none() && device.is_some_and(|device| !intent.is_about(device))
    };
    let gone_for_good = intent
        .replaced()
        .or(intent.leaving().map(|old| old.devid))
        .filter(|devid| !is_anothers(devid));
    let gone: Vec<_> = facts
        .pool()
        .into_iter()
        .flat_map(Pool::gone)
        .filter(|gone| Some(gone.devid) != gone_for_good)
        .collect();
    let absent: Vec<LuksUuid> = gone.iter().filter_map(|device| device.uuid).collect();
    let joins = |uuid: &LuksUuid| intent.new_disks().iter().any(|new| new.uuid == *uuid);
    let works = |uuid: &LuksUuid| {
        facts.header(*uuid).is_some() && facts.pool().is_some_and(|pool| pool.holds(*uuid))
    };
    let rejoins =
        |uuid: &LuksUuid| matches!(intent, Intent::Rejoin(rejoining) if rejoining.uuid == *uuid);
    let presence = DiskPresence {
        present: wanted
            .disks
            .keys()
            .copied()
            .filter(|uuid| !absent.contains(uuid) && (works(uuid) || joins(uuid) || rejoins(uuid)))
            .collect(),
        unknown_absent: gone.len() > absent.len(),
        absent,
    };
    presence.note_in(&mut wanted, facts);

    let forget = match intent {
        Intent::Create { .. } => Step::State(StateStep::ForgetAllAcks),
        _ => Step::State(StateStep::ForgetAcks {
            disks: intent.new_disks().iter().map(|new| new.uuid).collect(),
            devids: gone_for_good.into_iter().collect(),
            must_succeed: intent.adds_devices(),
        }),
    };
    let forget =
        Some(forget).filter(|_| intent.changes_devices() && !journal.has(Milestone::AcksForgotten));
    forget
        .into_iter()
        .chain(records::write(facts, &wanted, &presence, Rewrite::Everything).into_steps())
        .collect()
}

/// A `Mirror` step, if some chunk has fewer copies than `count` working disks are to hold. No device
/// may be gone but `except`, which the operation removes or rebuilds.
pub(super) fn mirror(
    journal: &Journal,
    pool: &Pool,
    count: usize,
    except: Option<Devid>,
) -> Option<Step> {
    let whole = pool.gone().all(|device| Some(device.devid) == except);
    let copies: Redundancy = journal
        .intent
        .copies()
        .unwrap_or(pool.wanted_copies())
        .within(count);
    (whole && pool.has_fewer_than(copies)).then_some(Step::Pool(PoolStep::Mirror(copies)))
}
