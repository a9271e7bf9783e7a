//! What every change of membership needs of the pool.

use super::unlock::{no_pool, require_free_mount_point};
use super::words::{describe, device_name};
use crate::model::{Devid, ExclusiveOp, Facts, Pool, Presence, Refusal, Standing, Token};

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
    let flag = if facts.standings().values().all(|standing| *standing == Standing::Offline) {
        ""
    } else {
        " --allow-degraded"
    };
    facts.pool().ok_or_else(|| Refusal::new("the pool is locked", format!("`braid unlock{flag}`, then try again.")))
}

pub(super) fn require_writable(facts: &Facts, pool: &Pool, reopen: &str) -> Result<(), Refusal> {
    if !pool.read_only {
        return Ok(());
    }
    let why = if facts.is_rescue() { "it was unlocked with --read-only" } else { "`journalctl -k` says why" };
    Err(Refusal::new(format!("the pool is read-only ({why})"), format!("`braid lock`, then `{reopen}`.")))
}

pub(super) fn require_no_pulled_disk(
    facts: &Facts,
    pool: &Pool,
    except: Option<Devid>,
    reopen: &str,
) -> Result<(), Refusal> {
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
