//! The entry point of every journalled change: from its journal to the steps that are still
//! owed.

use super::finish::record_result;
use super::preflight::{require_no_hung_disk, require_no_pulled_disk, require_writable};
use super::{
    add, convert, create, outdated, quick_rejoin, rejoin, remove, rename, replace, room, spare,
    verify,
};
use crate::model::{
    ExclusiveOp, Facts, Intent, Journal, Milestone, Opener, OperationRemedy, Pool, Refusal,
};
use crate::plan::mounting::access::PendingChange;
use crate::plan::mounting::open_and_mount::open_and_mount;
use crate::plan::mounting::unlock::mention_unlisted;
use crate::plan::preconditions::{no_pool, require_current_pool_json, require_free_mount_point};
use crate::plan::records::{self, DiskPresence};
use crate::plan::{Plan, Planned, PoolStep, Recovery, Step, keys};

/// The steps still owed to the journalled intent. For a change of members on a locked pool, the
/// list ends with mounting it.
pub fn owed(journal: &Journal, facts: &Facts, recovery: &Recovery) -> Planned {
    if let Intent::ChangeKeys(change) = &journal.intent {
        return keys::owed(change, facts, recovery.allow_degraded);
    }
    require_free_mount_point(facts)?;
    require_current_pool_json(facts, Some(journal))?;
    outdated::require_current(journal, facts)?;
    if let Intent::Create {
        disks, formatting, ..
    } = &journal.intent
        && !journal.has(Milestone::FilesystemMade)
    {
        return create::from_blank(journal, facts, disks, formatting);
    }
    if facts.membership.is_empty() && !matches!(journal.intent, Intent::Create { .. }) {
        return Err(no_pool());
    }
    let Some(pool) = facts.pool() else {
        if let Intent::Rejoin(rejoining) = &journal.intent
            && rejoining.is_quick
        {
            return quick_rejoin::while_locked(journal, facts, rejoining, recovery);
        }
        let pending_change = PendingChange::of(journal);
        return open_and_mount(facts, &recovery.access(), &pending_change, Opener::Recover)
            .map_err(|refusal| mention_unlisted(facts, &pending_change, refusal));
    };
    require_no_hung_disk(facts)?;
    require_writable(facts, pool, Opener::Recover)?;
    if let Some(update) = records::unlisted_dropouts(facts) {
        return Ok(update.into_steps().into());
    }
    match owed_while_mounted(journal, facts, pool, recovery) {
        // It would stand in the way of the lock or the abandon that the refusal asks for.
        Err(_) if pool.operation == Some(ExclusiveOp::BalancePaused) => {
            Ok(vec![cancel_paused_balance(facts, recovery, Opener::Recover)?].into())
        }
        planned => planned,
    }
}

fn owed_while_mounted(
    journal: &Journal,
    facts: &Facts,
    pool: &Pool,
    recovery: &Recovery,
) -> Planned {
    require_no_pulled_disk(facts, pool, journal.intent.replaced(), Opener::Recover)?;

    let mut plan = Plan::default();
    // Skipped when pool.json has the absences already. A finished rejoin clears its absence from
    // the tokens before pool.json, and `records::dropouts` would copy it back from pool.json.
    if !DiskPresence::of(pool).is_noted_in(&facts.membership) {
        plan.steps = records::dropouts(facts, &DiskPresence::of(pool)).into_steps();
    } else {
        plan.steps
            .extend(records::disks_behind(facts).map(Step::State));
    }
    plan.steps.extend(let_kernel_finish(facts, pool, recovery)?);
    plan.steps
        .extend(verify::name_doubtful_files(journal, facts, pool));
    let mut rest = match &journal.intent {
        Intent::Create { .. } => record_result(journal, facts).into(),
        Intent::Add {
            disks,
            formatting,
            already_missing,
        } => add::owed(journal, facts, pool, disks, formatting, already_missing)?,
        Intent::Remove { old, .. } | Intent::RemoveMissing { old, .. } => {
            remove::owed(journal, facts, pool, old)?
        }
        Intent::Replace {
            old,
            new,
            formatting,
            ..
        } => replace::owed(journal, facts, pool, old, new, formatting)?,
        Intent::Rejoin(rejoining) => rejoin::owed(journal, facts, pool, rejoining)?,
        Intent::Convert { copies } => convert::owed(journal, facts, pool, *copies)?,
        Intent::AddSpare { new, formatting } => {
            spare::owed_to_add(journal, facts, new, formatting)?
        }
        Intent::RemoveSpare { uuid, .. } => spare::owed_to_remove(journal, facts, *uuid)?,
        Intent::Rename { uuid, to, .. } => rename::steps(journal, facts, *uuid, to)?.into(),
        Intent::ChangeKeys(_) => Plan::default(),
    };
    room::make_first(facts, pool, &mut rest.steps)?;
    plan.steps.extend(rest.steps);
    plan.warnings = rest.warnings;
    Ok(plan)
}

/// The step for a btrfs operation left from before an interruption: a running one is awaited, and a
/// suspended replace or a paused balance is cancelled.
fn let_kernel_finish(
    facts: &Facts,
    pool: &Pool,
    recovery: &Recovery,
) -> Result<Option<Step>, Refusal> {
    if pool.replace.is_some_and(|replace| replace.suspended) {
        return Ok(Some(Step::Pool(PoolStep::Cancel(
            ExclusiveOp::DeviceReplace,
        ))));
    }
    match pool.operation {
        Some(ExclusiveOp::BalancePaused) => {
            cancel_paused_balance(facts, recovery, Opener::Recover).map(Some)
        }
        other => Ok(other.map(|running| Step::Pool(PoolStep::Await(running)))),
    }
}

pub(super) fn cancel_paused_balance(
    facts: &Facts,
    recovery: &Recovery,
    opener: Opener,
) -> Result<Step, Refusal> {
    if recovery.cancel_balance {
        return Ok(Step::Pool(PoolStep::Cancel(ExclusiveOp::BalancePaused)));
    }
    Err(Refusal::new(
        "a balance is paused, and one that was interrupted is not safe to resume. The pool is \
         mounted and usable.",
        OperationRemedy::CancelOwnBalance {
            mount_point: facts.mount_point.clone(),
            opener,
        },
    ))
}
