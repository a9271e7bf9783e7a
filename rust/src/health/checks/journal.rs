//! Whether an operation awaits `braid recover`.

use super::operation::{UNREADABLE_JOURNAL, UnfinishedOperation};
use super::unknown::ComputationError;
use crate::health::cause::{Cause, CauseKind, CauseType};
use crate::health::check::Check;
use crate::health::disk_rows::{DiskRow, DiskState};
use crate::health::evidence::{Evidence, Operation};
use crate::health::finding::{Finding, Topic};
use crate::model::{
    Command, ExclusiveOp, Intent, KeyRemedy, MemberState, NewDisk, Opener, OperationRemedy, Pool,
    PoolDevice, Presence, Remedy,
};

pub const CHECK: Check = Check {
    find: |evidence| Vec::from_iter(find(evidence)),
    causes: &[],
};

fn find(evidence: &Evidence) -> Option<Finding> {
    match evidence.operation.as_ref()? {
        Operation::Running(_) => None,
        Operation::Unreadable(refusal) => {
            let while_locked = || UnfinishedOperation {
                detail: Some(refusal.problem.clone()),
                ..UnfinishedOperation::default()
            };
            let cause = ComputationError::if_in_service(evidence, &refusal.problem)
                .map(Cause::from)
                .or_else(|| evidence.is_locked().then(|| while_locked().into()));
            let mut finding = Finding::refused(UNREADABLE_JOURNAL, Topic::Journal, refusal);
            if refusal.remedy.command() == Some(Command::Abandon) {
                finding.remedy = match disks_lacking_for_a_mount(evidence) {
                    0 => evidence
                        .pool()
                        .and_then(|pool| cancel_paused_balance(evidence, pool, Opener::Abandon))
                        .map_or(finding.remedy, Remedy::from),
                    _ if evidence.survives_its_losses() => Remedy::Run(
                        Command::AbandonDegraded,
                        "gives it up without the disk that is out",
                    ),
                    _ => OperationRemedy::AttachThenRecover.into(),
                };
            }
            Some(finding.raising(cause))
        }
        Operation::Unfinished(journal) => {
            let cause = UnfinishedOperation::of(evidence, journal);
            let remedy = match evidence.pool() {
                _ if journal.intent.key_change().is_some() => remedy_for_keys(evidence),
                Some(pool) => remedy_while_mounted(evidence, &journal.intent, pool).into(),
                None => remedy_while_locked(evidence, &journal.intent).into(),
            };
            let (kind, problem) = (UnfinishedOperation::TYPE, cause.describe());
            let finding = Finding::critical(kind, Topic::Journal, problem, remedy);
            Some(finding.raising((!evidence.facts.is_rescue()).then_some(cause)))
        }
    }
}

/// A change of keys needs no mount, and every member's header.
fn remedy_for_keys(evidence: &Evidence) -> Remedy {
    let mut members = evidence.facts.membership.disks.keys();
    if members.all(|uuid| evidence.facts.disk(*uuid).is_some()) {
        OperationRemedy::Recover.into()
    } else {
        KeyRemedy::AttachOrFinishWithout.into()
    }
}

fn remedy_while_locked(evidence: &Evidence, intent: &Intent) -> OperationRemedy {
    let leaving = intent.leaving().and_then(|old| old.uuid);
    let mut away = evidence
        .disks
        .iter()
        .filter(|disk| disk.state.is_out() && !disk.is_stale());
    let current = evidence
        .disks
        .iter()
        .find(|disk| disk.state == DiskState::Member(MemberState::Offline) && disk.uuid != leaving);
    let is_being_rejoined = |disk: &DiskRow| {
        matches!(intent, Intent::Rejoin(it) if it.is_quick && disk.uuid == Some(it.uuid))
            && disk.is_stale()
    };
    match (evidence.disks_out(), current) {
        (0, _) => OperationRemedy::Recover,
        (1, _) if evidence.disks.iter().any(is_being_rejoined) => OperationRemedy::Recover,
        _ if evidence.survives_its_losses() => OperationRemedy::RecoverWithoutDisk,
        // Nobody is waiting for the disk that the operation takes out.
        (_, Some(current)) if leaving.is_some() && away.all(|disk| disk.uuid == leaving) => {
            OperationRemedy::ReadmitThenRecover(current.argument(&evidence.facts))
        }
        _ => OperationRemedy::AttachThenRecover,
    }
}

/// What `recover` would say in refusing, as far as a look that wakes no disk can tell.
fn remedy_while_mounted(evidence: &Evidence, intent: &Intent, pool: &Pool) -> OperationRemedy {
    let is_pulled = |device: &PoolDevice| {
        let is_rebuilt = Some(device.devid) == intent.replaced() && pool.gone().count() == 1;
        let is_survived = intent
            .replaced()
            .is_some_and(|rebuilt| pool.can_rebuild_beside_losses(rebuilt));
        device.presence == Presence::Pulled && !is_rebuilt && !is_survived
    };
    let is_needed = |gone: &PoolDevice| match intent {
        Intent::Add {
            already_missing, ..
        } => !already_missing.contains(&gone.devid),
        Intent::Remove { .. } | Intent::RemoveMissing { .. } => {
            let mut working = pool.devices.iter().filter(|device| device.is_present());
            let copies = intent.copies().unwrap_or(pool.wanted_copies());
            let are_too_few =
                pool.devices.len() > 2 && working.clone().count() < copies.disks_needed();
            working.any(|device| intent.is_about(device)) || (are_too_few && intent.is_about(gone))
        }
        Intent::Replace { new, .. } => gone.uuid == Some(new.uuid),
        Intent::Convert { copies } => pool.differs_from(*copies),
        Intent::Create { .. }
        | Intent::Rejoin(_)
        | Intent::ChangeKeys(_)
        | Intent::AddSpare { .. }
        | Intent::RemoveSpare { .. }
        | Intent::Rename { .. } => false,
    };
    let facts = &evidence.facts;
    let has_left = |new: &NewDisk| facts.membership.former.contains(&new.uuid);
    let lacks_its_disk = match intent {
        Intent::Rejoin(rejoining) => facts.disk(rejoining.uuid).is_none(),
        Intent::Rename { uuid, .. } => facts.disk(*uuid).is_none(),
        _ => intent.new_disks().iter().any(|new| {
            facts.disk(new.uuid).is_none() && !facts.disks.iter().any(|disk| new.resembles(disk))
        }),
    };
    let moves_data = matches!(intent, Intent::Convert { .. })
        || (matches!(intent, Intent::Remove { .. })
            && pool
                .devices
                .iter()
                .any(|device| intent.is_about(device) && device.is_present()));
    let would_move_old_data = moves_data && !facts.behind_in_use().is_empty();
    if let Some(cancel) = cancel_paused_balance(evidence, pool, Opener::Recover) {
        cancel
    } else if pool.devices.iter().any(is_pulled) {
        match pool.operation {
            Some(_) => OperationRemedy::Wait,
            None => OperationRemedy::RemountOrAbandon,
        }
    } else if pool.gone().any(is_needed)
        || would_move_old_data
        || intent.new_disks().iter().any(has_left)
    {
        OperationRemedy::Abandon
    } else if lacks_its_disk {
        OperationRemedy::AttachOrAbandon
    } else {
        OperationRemedy::Recover
    }
}

fn cancel_paused_balance(
    evidence: &Evidence,
    pool: &Pool,
    opener: Opener,
) -> Option<OperationRemedy> {
    (pool.operation == Some(ExclusiveOp::BalancePaused)).then(|| {
        OperationRemedy::CancelOwnBalance {
            mount_point: evidence.facts.mount_point.clone(),
            opener,
        }
    })
}

/// `recover` mounts a locked pool first.
fn disks_lacking_for_a_mount(evidence: &Evidence) -> usize {
    evidence.pool().map_or_else(|| evidence.disks_out(), |_| 0)
}
