//! What every change of membership needs of the pool.

use super::describe::{describe, device_name};
use crate::model::{
    Devid, DiskRemedy, ExclusiveOp, Facts, LuksUuid, MemberState, MountRemedy, Opener,
    OperationRemedy, Pool, Presence, RecordRemedy, Refusal, Remedy, Token,
};
use crate::plan::preconditions::{no_pool, require_current_pool_json, require_free_mount_point};

/// The mounted pool, if a change may start on it. A pulled disk is a reason to refuse, unless it is
/// `replaced`, the device that the change rebuilds.
pub(super) fn preflight(facts: &Facts, replaced: Option<Devid>) -> Result<&Pool, Refusal> {
    let pool = mounted_pool(facts)?;
    require_no_hung_disk(facts)?;
    require_writable(facts, pool, Opener::Unlock)?;
    require_no_pulled_disk(facts, pool, replaced, Opener::Unlock)?;
    let mount_point = facts.mount_point.clone();
    match (pool.operation, pool.replace) {
        (Some(ExclusiveOp::BalancePaused), _) => {
            return Err(Refusal::new(
                "a balance is paused",
                OperationRemedy::CancelBalance(mount_point),
            ));
        }
        (Some(operation), _) => {
            return Err(Refusal::new(
                format!("btrfs is busy with a {operation}"),
                OperationRemedy::WaitAndRetry,
            ));
        }
        (None, Some(_)) => {
            return Err(Refusal::new(
                "a replace is suspended",
                OperationRemedy::CancelReplace(mount_point),
            ));
        }
        (None, None) => {}
    }
    for (uuid, member) in facts.membership.by_name() {
        if let Some(Token::Newer { version }) = facts.header(uuid).map(|header| &header.token) {
            let problem = format!(
                "the braid token on {} has version {version}: a newer braid wrote it",
                member.name
            );
            return Err(Refusal::new(problem, RecordRemedy::Upgrade));
        }
    }
    Ok(pool)
}

pub(super) fn mounted_pool(facts: &Facts) -> Result<&Pool, Refusal> {
    require_free_mount_point(facts)?;
    if facts.membership.is_empty() {
        return Err(no_pool());
    }
    require_current_pool_json(facts, None)?;
    let allow_degraded = facts
        .member_states()
        .values()
        .any(|member_state| *member_state != MemberState::Offline);
    facts.pool().ok_or_else(|| {
        Refusal::new(
            "the pool is locked",
            MountRemedy::UnlockAndRetry { allow_degraded },
        )
    })
}

pub(super) fn require_writable(facts: &Facts, pool: &Pool, opener: Opener) -> Result<(), Refusal> {
    if !pool.read_only {
        return Ok(());
    }
    let why = if facts.is_rescue() {
        "it was unlocked with --read-only"
    } else {
        "`journalctl -k` says why"
    };
    Err(Refusal::new(
        format!("the pool is read-only ({why})"),
        MountRemedy::LockThen(opener.command()),
    ))
}

/// Every commit writes to every disk, so even a replace of the hung disk would wait for it.
pub(super) fn require_no_hung_disk(facts: &Facts) -> Result<(), Refusal> {
    let is_idle_spare = |uuid: LuksUuid| {
        let is_in_use = facts
            .pool()
            .zip(facts.live_mapper(uuid))
            .is_some_and(|(pool, mapper)| pool.uses(mapper));
        facts.membership.spare(uuid).is_some() && !is_in_use
    };
    let Some((&uuid, lasted)) = facts.hung.iter().find(|(uuid, _)| !is_idle_spare(**uuid)) else {
        return Ok(());
    };
    let mapper = facts.live_mapper(uuid);
    let name = mapper.and_then(|mapper| mapper.disk_name());
    let disk = name.map_or_else(
        || facts.membership.argument_for(uuid),
        |name| (&name).into(),
    );
    Err(Refusal::new(
        format!(
            "{disk} has not answered for {} seconds, and btrfs would wait for it",
            lasted.as_secs()
        ),
        DiskRemedy::ReviveOrUnplug {
            disk,
            can_be_spared: facts.can_do_without(uuid),
        },
    ))
}

pub(super) fn require_no_pulled_disk(
    facts: &Facts,
    pool: &Pool,
    except: Option<Devid>,
    opener: Opener,
) -> Result<(), Refusal> {
    // A rebuild moves no chunk, so the other disks that are out do not matter while enough are left.
    if except.is_some_and(|rebuilt| pool.can_rebuild_beside_losses(rebuilt)) {
        return Ok(());
    }
    let mut gone = pool.gone();
    if let Some(rebuilt) = gone.find(|device| Some(device.devid) == except)
        && let Some(other) = pool.gone().find(|other| other.devid != rebuilt.devid)
        && pool.gone().count() > facts.losses_survived()
        && rebuilt.presence == Presence::Pulled
    {
        let problem = format!(
            "{} is out too, so {} holds the only copy of some data",
            device_name(facts, other),
            device_name(facts, rebuilt)
        );
        return Err(Refusal::new(problem, MountRemedy::AttachAll));
    }
    let pulled = pool
        .devices
        .iter()
        .find(|device| device.presence == Presence::Pulled && Some(device.devid) != except);
    let Some(device) = pulled else { return Ok(()) };
    let remedy: Remedy = match opener {
        Opener::Recover | Opener::Abandon => OperationRemedy::RemountOrAbandon.into(),
        Opener::Unlock => DiskRemedy::ReplaceOrRemount(facts.argument_for(device)).into(),
    };
    Err(Refusal::new(
        format!(
            "{} is gone, and btrfs has not noticed: it would go on putting data there",
            describe(facts, device)
        ),
        remedy,
    ))
}
