//! The way into every change of membership: from its journal to the steps that it is still owed.

use super::admit::{Access, Transit};
use super::preflight::{require_no_pulled_disk, require_writable};
use super::records::{self, Attendance};
use super::settle::settle;
use super::unlock::{bring_up, no_pool, require_free_mount_point};
use super::{Plan, Planned, Step, add, create, rejoin, remove, replace};
use crate::model::{ExclusiveOp, Facts, Intent, Journal, Milestone, Pool, Refusal};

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
    require_no_pulled_disk(facts, pool, journal.intent.replaced(), "braid recover")?;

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
