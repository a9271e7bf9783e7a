//! `braid unlock`, on a locked pool and on a mounted one.

use super::access::{Access, PendingChange};
use super::open_and_mount::open_and_mount;
use super::spares::open_spares;
use crate::model::text::list;
use crate::model::{
    Command, Disk, Facts, Header, Intent, Journal, Mapper, MountRemedy, Opener, Pool, Refusal,
    Remedy, Token, discovery,
};
use crate::plan::records::{self, DiskPresence};
use crate::plan::{MountStep, Plan, Planned, Step};

/// `journal` is the unfinished operation, if any. The caller allows one only with `--read-only` or
/// `--keep`.
pub fn unlock(facts: &Facts, access: &Access, journal: Option<&Journal>) -> Planned {
    let mut pending_change = journal.map(PendingChange::of).unwrap_or_default();
    if access.is_journal_unreadable && !access.read_only {
        pending_change.joining = PendingChange::guessed(facts).joining;
    }
    match facts.pool() {
        Some(pool) => already_mounted(facts, pool, access, &pending_change),
        None => {
            let planned = open_and_mount(facts, access, &pending_change, Opener::Unlock);
            let is_degraded = |plan: &Plan| matches!(plan.steps.last(), Some(Step::Mount(MountStep::Mount(mount))) if mount.degraded);
            // An old pool.json does no harm as long as the mount is whole, or writes nothing.
            if planned
                .as_ref()
                .map_or(true, |plan| is_degraded(plan) && !access.read_only)
                && let Some(outdated) = discovery::outdated_pool_json(facts, journal)
            {
                let degraded = planned.map_or_else(|refusal| refusal.degraded, |_| true);
                return Err(Refusal {
                    degraded,
                    ..outdated
                });
            }
            let mut plan =
                planned.map_err(|refusal| mention_unlisted(facts, &pending_change, refusal))?;
            if !access.read_only {
                plan.steps.extend(open_spares(facts));
            }
            plan.warnings
                .extend(journal.and_then(|journal| half_rejoined(facts, journal, &plan)));
            Ok(plan)
        }
    }
}

/// If the refusal is for lack of disks, and attached disks that pool.json does not list could be
/// members, advises `braid discover` first. That happens when the pool was discovered with disks
/// away, or was changed on another machine.
pub fn mention_unlisted(
    facts: &Facts,
    pending_change: &PendingChange,
    mut refusal: Refusal,
) -> Refusal {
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
            known.member_or_spare(header.uuid).is_none()
                && !known.former.contains(&header.uuid)
                && pending_change
                    .joining
                    .iter()
                    .all(|(uuid, _)| *uuid != header.uuid)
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

fn already_mounted(
    facts: &Facts,
    pool: &Pool,
    access: &Access,
    pending_change: &PendingChange,
) -> Planned {
    if let Some(name) = &access.keep {
        let (keep, _) = facts.membership.find(name)?;
        let members = || facts.membership.disks.keys().copied();
        let went_on_alone = |uuid| match facts.header(uuid).map(|header| &header.token) {
            Some(Token::Valid { record, .. }) => record
                .absences(members())
                .keys()
                .any(|other| pool.holds(*other) && Some(*other) != pending_change.rebuilding),
            other => matches!(other, Some(Token::Invalid { .. })),
        };
        let has_left = pending_change.leaving.contains(&keep) && pool.device_of(keep).is_none();
        if !(pool.holds(keep) || has_left)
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
    if let Some(name) = &access.readmit
        && !pool.holds(facts.membership.find(name)?.0)
    {
        return Err(Refusal::new(
            "the pool is mounted, and --readmit works only while it is locked",
            MountRemedy::LockThen(Command::UnlockReadmitting(name.into())),
        ));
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
            steps.extend(open_spares(facts));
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
    unheld.map(Step::close).collect()
}

/// For a mount with a disk whose quick rejoin has stopped, perhaps in the middle of a file.
fn half_rejoined(facts: &Facts, journal: &Journal, plan: &Plan) -> Option<String> {
    let Intent::Rejoin(rejoining) = &journal.intent else {
        return None;
    };
    let name = &rejoining.name;
    let has_it = |step: &Step| matches!(step, Step::Mount(MountStep::Mount(mount)) if mount.mappers.contains(&name.label()));
    let is_half_done = rejoining.is_quick && facts.stale().contains_key(&rejoining.uuid);
    (is_half_done && plan.steps.iter().any(has_it)).then(|| {
        format!("the rejoin of {name} was interrupted, so a NOCOW file on it may be part old and part new")
    })
}
