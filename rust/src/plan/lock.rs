//! From any state to no mount and no mapper.

use super::{Planned, Step};
use crate::model::text::{list, printable};
use crate::model::{ExclusiveOp, Holdings, Refusal};

/// `for_shutdown` is the stop of braid-online.service, after which there is no second attempt.
pub fn owed(holdings: &Holdings, for_shutdown: bool) -> Planned {
    let mut steps = Vec::new();
    match (holdings.operation, for_shutdown) {
        (None, _) | (Some(ExclusiveOp::BalancePaused), true) => {}
        (Some(ExclusiveOp::Balance), true) => steps.push(Step::PauseBalance),
        (Some(ExclusiveOp::BalancePaused), false) => {
            return Err(Refusal::new(
                "a balance is paused, so the pool stays unlocked",
                "`braid recover --cancel-balance` if it is braid's, otherwise `btrfs balance cancel`; then `braid lock`.",
            ));
        }
        (Some(operation), _) => {
            return Err(Refusal::new(
                format!("btrfs is busy with a {operation}, so the pool stays unlocked"),
                "`braid status` shows how far it is; lock the pool when it ends.",
            ));
        }
    }
    if !holdings.nested.is_empty() {
        let nested = list(holdings.nested.iter().map(|path| printable(&path.to_string_lossy())));
        return Err(Refusal::new(
            format!("another filesystem is mounted inside the pool, at {nested}"),
            "unmount it, then `braid lock`.",
        ));
    }
    steps.extend(holdings.mounts.iter().rev().cloned().map(Step::Unmount));
    steps.extend(holdings.mappers.iter().map(|mapper| Step::Close(mapper.name.clone())));
    Ok(steps.into())
}
