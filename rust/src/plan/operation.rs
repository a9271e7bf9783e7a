//! What all changes of membership share: the preflight, the way in, and the way out.

use super::admit::{Access, Transit};
use super::records::{self, Attendance, Rewrite};
use super::unlock::{bring_up, no_pool, require_free_mount_point};
use super::{Plan, Planned, Step, add, create, rejoin, remove, replace};
use crate::model::text::bytes;
use crate::model::{
    Devid, ExclusiveOp, Facts, Intent, Journal, LuksUuid, Member, Membership, Milestone, Pool, PoolDevice, Presence,
    Refusal, Token, capacity,
};

/// What a person allows `recover` to do on the way.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Recovery {
    pub allow_degraded: bool,
    pub cancel_balance: bool,
}

impl Recovery {
    pub(super) fn access(&self) -> Access {
        Access { allow_degraded: self.allow_degraded, ..Access::default() }
    }
}

impl Transit {
    pub(super) fn of(journal: &Journal) -> Self {
        let intent = &journal.intent;
        let rebuilding = match intent {
            Intent::Rejoin { uuid, .. } if journal.has(Milestone::StaleCopyDiscarded) => Some(*uuid),
            _ => None,
        };
        Self {
            joining: intent.new_disks().iter().map(|disk| (disk.uuid, disk.name.clone())).collect(),
            leaving: intent.leaving().and_then(|old| old.uuid).into_iter().collect(),
            replacing: rebuilding.is_some() || matches!(intent, Intent::Replace { .. }),
            rebuilding,
        }
    }
}

/// The steps still owed to the journalled intent. While the pool is locked, the list ends with mounting it.
pub fn owed(journal: &Journal, facts: &Facts, recovery: &Recovery) -> Planned {
    require_free_mount_point(facts)?;
    if let Intent::Create { disks, formatting } = &journal.intent
        && !journal.has(Milestone::FilesystemMade)
    {
        return create::from_blank(journal, facts, disks, formatting);
    }
    if facts.membership.is_empty() && !matches!(journal.intent, Intent::Create { .. }) {
        return Err(no_pool());
    }
    let Some(pool) = facts.pool() else {
        return bring_up(facts, &recovery.access(), &Transit::of(journal)).map_err(for_recover);
    };
    require_writable(facts, pool, "braid recover")?;
    require_no_pulled_disk(facts, pool, replaced(&journal.intent), "braid recover")?;

    let mut plan = Plan::default();
    // Only once: pool.json would put back into a token the absence that a finished rejoin has just taken out.
    if !Attendance::of(pool).is_noted_in(&facts.membership) {
        plan.steps = records::dropouts(facts, &Attendance::of(pool));
    }
    plan.steps.extend(let_kernel_finish(facts, pool, recovery)?);
    let rest = match &journal.intent {
        Intent::Create { .. } => settle(journal, facts).into(),
        Intent::Add { disks, formatting, already_missing } => {
            add::owed(journal, facts, pool, disks, formatting, already_missing)?
        }
        Intent::Remove { old } | Intent::RemoveMissing { old } => remove::owed(journal, facts, pool, old)?,
        Intent::Replace { old, new, formatting } => replace::owed(journal, facts, pool, old, new, formatting)?,
        Intent::Rejoin { name, uuid, devid } => rejoin::owed(journal, facts, pool, name, *uuid, *devid)?,
    };
    plan.steps.extend(rest.steps);
    plan.warnings = rest.warnings;
    Ok(plan)
}

/// With a journal pending, `recover` is the command that opens the pool.
pub(super) fn for_recover(mut refusal: Refusal) -> Refusal {
    if refusal.next.contains("--allow-degraded") {
        refusal.next = "check its cables, or go on without it: `braid recover --allow-degraded`.".into();
    }
    refusal
}

fn replaced(intent: &Intent) -> Option<Devid> {
    match intent {
        Intent::Replace { old, .. } => Some(old.devid),
        Intent::Rejoin { devid, .. } => Some(*devid),
        _ => None,
    }
}

/// Deals with what the kernel still does, or holds, from before an interruption.
fn let_kernel_finish(facts: &Facts, pool: &Pool, recovery: &Recovery) -> Result<Option<Step>, Refusal> {
    if pool.replace.is_some_and(|replace| replace.suspended) {
        return Ok(Some(Step::Cancel(ExclusiveOp::DeviceReplace)));
    }
    match pool.operation {
        Some(ExclusiveOp::BalancePaused) => cancel_paused_balance(facts, recovery).map(Some),
        other => Ok(other.map(Step::Await)),
    }
}

pub(super) fn cancel_paused_balance(facts: &Facts, recovery: &Recovery) -> Result<Step, Refusal> {
    if recovery.cancel_balance {
        return Ok(Step::Cancel(ExclusiveOp::BalancePaused));
    }
    Err(Refusal::new(
        "a balance is paused, and one that was interrupted is not safe to resume. The pool is mounted and usable.",
        format!(
            "look at `btrfs balance status {}` and the kernel log; then `braid recover --cancel-balance` cancels it \
             and does what is left.",
            facts.mount_word()
        ),
    ))
}

/// The mounted pool, if a change may start on it. `replaced` may have been pulled.
pub(super) fn preflight(facts: &Facts, replaced: Option<Devid>) -> Result<&Pool, Refusal> {
    let pool = mounted_pool(facts)?;
    require_writable(facts, pool, "braid unlock")?;
    require_no_pulled_disk(facts, pool, replaced, "braid unlock")?;
    let mount = facts.mount_word();
    let busy = match (pool.operation, pool.replace) {
        (Some(ExclusiveOp::BalancePaused), _) => {
            Some(("a balance is paused".into(), format!("`btrfs balance cancel {mount}`, then try again.")))
        }
        (Some(operation), _) => Some((
            format!("btrfs is busy with a {operation}"),
            "try again when `braid status` no longer shows it.".into(),
        )),
        (None, Some(_)) => {
            Some(("a replace is suspended".into(), format!("`btrfs replace cancel {mount}`, then try again.")))
        }
        (None, None) => None,
    };
    if let Some((problem, next)) = busy {
        return Err(Refusal { problem, next, degraded: false });
    }
    for (uuid, member) in facts.membership.by_name() {
        if let Some(Token::Newer { version }) = facts.header(uuid).map(|header| &header.token) {
            let problem = format!("the braid token on {} has version {version}: a newer braid wrote it", member.name);
            return Err(Refusal::new(problem, "upgrade braid."));
        }
    }
    Ok(pool)
}

pub(super) fn mounted_pool(facts: &Facts) -> Result<&Pool, Refusal> {
    require_free_mount_point(facts)?;
    if facts.membership.is_empty() {
        return Err(no_pool());
    }
    let flag = if facts.standings().values().all(|standing| *standing == crate::model::Standing::Offline) {
        ""
    } else {
        " --allow-degraded"
    };
    facts.pool().ok_or_else(|| Refusal::new("the pool is locked", format!("`braid unlock{flag}`, then try again.")))
}

fn require_writable(facts: &Facts, pool: &Pool, reopen: &str) -> Result<(), Refusal> {
    if !pool.read_only {
        return Ok(());
    }
    let why = if facts.is_rescue() { "it was unlocked with --read-only" } else { "`journalctl -k` says why" };
    Err(Refusal::new(format!("the pool is read-only ({why})"), format!("`braid lock`, then `{reopen}`.")))
}

fn require_no_pulled_disk(facts: &Facts, pool: &Pool, except: Option<Devid>, reopen: &str) -> Result<(), Refusal> {
    let pulled = pool.devices.iter().find(|device| device.presence == Presence::Pulled && Some(device.devid) != except);
    let Some(device) = pulled else { return Ok(()) };
    let name = device_name(facts, device);
    let remount = format!("`braid lock`, then `{reopen} --allow-degraded` lets btrfs notice");
    Err(Refusal::new(
        format!("{} is gone, and btrfs has not noticed: it would go on putting data there", describe(facts, device)),
        if reopen == "braid recover" {
            format!("{remount}. `braid recover --abandon` gives the operation up.")
        } else {
            format!(
                "`braid replace --old {name} --new NAME=DISK`, or `braid rejoin {name}` once it is back. Or {remount}."
            )
        },
    ))
}

pub(super) fn device_name(facts: &Facts, device: &PoolDevice) -> String {
    device.uuid.map_or_else(|| format!("devid {}", device.devid), |uuid| facts.membership.name_of(uuid))
}

/// A device with its model, serial number and size.
pub(super) fn describe(facts: &Facts, device: &PoolDevice) -> String {
    match device.uuid.and_then(|uuid| facts.membership.disks.get(&uuid)) {
        Some(member) => format!("{} ({}, {})", member.name, bytes(device.size), member.hardware),
        None => format!("devid {} ({})", device.devid, bytes(device.size)),
    }
}

/// What a pool of these sizes is like, for a confirmation.
pub(super) fn outlook(sizes: &[u64]) -> String {
    let usable = bytes(capacity::usable(sizes));
    match sizes.len() {
        1 => format!(
            "The pool will have one disk, with {usable} and NO redundancy: if that disk fails, its data is lost."
        ),
        count => format!("The pool will have {count} disks in RAID1, with {usable} usable."),
    }
}

/// pool.json as it will be once the intent is reached.
pub(super) fn membership_after(journal: &Journal, facts: &Facts) -> Membership {
    let mut wanted = records::known(facts);
    for new in journal.intent.new_disks() {
        let hardware = facts.disk(new.uuid).map_or(&new.hardware, |disk| &disk.hardware);
        wanted.disks.entry(new.uuid).or_insert_with(|| Member {
            devid: facts.pool().and_then(|pool| pool.device_of(new.uuid)).map(|device| device.devid),
            added_at: Some(journal.started_at),
            ..Member::new(new.name.clone(), hardware.clone())
        });
    }
    if let Some(uuid) = journal.intent.leaving().and_then(|old| old.uuid) {
        wanted.retire(uuid);
    }
    if let Intent::Rejoin { uuid, .. } = &journal.intent {
        wanted.forgive(*uuid);
    }
    wanted
}

/// Once btrfs has the members that the intent asks for, makes every record say so.
pub(super) fn settle(journal: &Journal, facts: &Facts) -> Vec<Step> {
    let intent = &journal.intent;
    let mut wanted = membership_after(journal, facts);
    let gone_for_good = replaced(intent).or(intent.leaving().map(|old| old.devid));
    let gone: Vec<_> =
        facts.pool().into_iter().flat_map(Pool::gone).filter(|gone| Some(gone.devid) != gone_for_good).collect();
    let absent: Vec<LuksUuid> = gone.iter().filter_map(|device| device.uuid).collect();
    let joins = |uuid: &LuksUuid| intent.new_disks().iter().any(|new| new.uuid == *uuid);
    let works = |uuid: &LuksUuid| facts.header(*uuid).is_some() && facts.pool().is_some_and(|pool| pool.holds(*uuid));
    let rejoins = |uuid: &LuksUuid| matches!(intent, Intent::Rejoin { uuid: back, .. } if back == uuid);
    let attendance = Attendance {
        present: wanted
            .disks
            .keys()
            .copied()
            .filter(|uuid| !absent.contains(uuid) && (works(uuid) || joins(uuid) || rejoins(uuid)))
            .collect(),
        unknown_absent: gone.len() > absent.len(),
        absent,
    };
    attendance.note_in(&mut wanted, facts);

    let forget = match intent {
        Intent::Create { .. } => Step::ForgetAllAcks,
        _ => Step::ForgetAcks {
            disks: intent.new_disks().iter().map(|new| new.uuid).collect(),
            devids: gone_for_good.into_iter().collect(),
        },
    };
    let forget = Some(forget).filter(|_| !journal.has(Milestone::AcksForgotten));
    forget.into_iter().chain(records::write(facts, &wanted, &attendance, Rewrite::Everything)).collect()
}

/// The soft balance, when the pool will have `count` working disks and some chunk has one copy.
pub(super) fn mirror(pool: &Pool, count: usize, except: Option<Devid>) -> Option<Step> {
    let whole = pool.gone().all(|device| Some(device.devid) == except);
    (whole && count > 1 && pool.chunks.iter().any(|chunks| !chunks.profile.survives_a_disk())).then_some(Step::Mirror)
}
