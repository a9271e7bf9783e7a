//! From any state to no mount and no mapper.

use std::path::PathBuf;
use std::time::Duration;

use crate::model::text::{list, printable};
use crate::model::{ExclusiveOp, MountRemedy, OpenPool, OperationRemedy, Refusal};
use crate::plan::records::RecordUpdate;
use crate::plan::{MapperStep, MountStep, PoolStep, Step, Unmounting};

/// A service that has just been stopped can hold the mount for a moment.
const PATIENCE: Duration = Duration::from_secs(2);
/// At shutdown there is no second attempt, and a balance's process can hold the mount for a while.
const SHUTDOWN_PATIENCE: Duration = Duration::from_secs(30);

/// The steps of a lock, in their order. Each stage is taken from a fresh plan, since the one before
/// changes the facts.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct LockPlan {
    pub stop_consumers: Vec<String>,
    /// `None` when no disk has dropped out unrecorded.
    pub record_dropouts: Option<RecordUpdate>,
    /// Pauses or cancels what btrfs is busy with.
    pub halt: Option<PoolStep>,
    pub unmount: Vec<Unmounting>,
    pub close: Vec<String>,
}

impl LockPlan {
    pub fn is_locked_already(&self) -> bool {
        self.unmount.is_empty() && self.close.is_empty()
    }

    pub fn into_steps(self) -> Vec<Step> {
        let mut steps: Vec<_> = self
            .stop_consumers
            .into_iter()
            .map(|unit| Step::Mount(MountStep::StopConsumer(unit)))
            .collect();
        steps.extend(
            self.record_dropouts
                .into_iter()
                .flat_map(RecordUpdate::into_steps),
        );
        steps.extend(self.halt.map(Step::Pool));
        steps.extend(
            self.unmount
                .into_iter()
                .map(|unmounting| Step::Mount(MountStep::Unmount(unmounting))),
        );
        steps.extend(
            self.close
                .into_iter()
                .map(|mapper| Step::Mapper(MapperStep::Close(mapper))),
        );
        steps
    }
}

/// `for_shutdown` is the stop of braid-online.service, after which there is no second attempt.
pub fn lock(
    open_pool: &OpenPool,
    consumers: &[String],
    dropouts: Option<RecordUpdate>,
    for_shutdown: bool,
) -> Result<LockPlan, Refusal> {
    match (open_pool.operation, for_shutdown) {
        (None, _) | (_, true) => {}
        (Some(ExclusiveOp::BalancePaused), false) => {
            return Err(Refusal::new(
                "a balance is paused, so the pool stays unlocked",
                OperationRemedy::CancelAnyBalanceAndLock(
                    open_pool.mounts.first().cloned().unwrap_or_default(),
                ),
            ));
        }
        (Some(operation), false) => {
            return Err(Refusal::new(
                format!("btrfs is busy with a {operation}, so the pool stays unlocked"),
                OperationRemedy::WaitAndRetry,
            ));
        }
    }
    if !open_pool.nested.is_empty() {
        let nested = list(
            open_pool
                .nested
                .iter()
                .map(|path| printable(&path.to_string_lossy())),
        );
        return Err(Refusal::new(
            format!("another filesystem is mounted inside the pool, at {nested}"),
            MountRemedy::UnmountNested,
        ));
    }
    Ok(LockPlan {
        stop_consumers: consumers.into(),
        record_dropouts: dropouts,
        halt: halt_for_shutdown(open_pool),
        unmount: unmounts(open_pool, for_shutdown),
        close: mappers_to_close(open_pool),
    })
}

/// A replace or a remove cannot be paused. Cancelled, each leaves the data where it is whole, and
/// `braid recover` starts it again. The other operations end by themselves in a moment.
pub fn halt_for_shutdown(open_pool: &OpenPool) -> Option<PoolStep> {
    match open_pool.operation? {
        ExclusiveOp::Balance => Some(PoolStep::PauseBalance),
        long @ (ExclusiveOp::DeviceReplace | ExclusiveOp::DeviceRemove) => {
            Some(PoolStep::Cancel(long))
        }
        ExclusiveOp::BalancePaused
        | ExclusiveOp::DeviceAdd
        | ExclusiveOp::Resize
        | ExclusiveOp::SwapActivate => None,
    }
}

/// The last stage, which is never refused: once the pool is unmounted, all that can be closed is.
pub fn mappers_to_close(open_pool: &OpenPool) -> Vec<String> {
    open_pool
        .mappers
        .iter()
        .map(|mapper| mapper.name.clone())
        .collect()
}

/// Children go before their parents. A mount that looks busy goes first of all, so that a lock
/// which fails takes no bind mount from a share even briefly.
fn unmounts(open_pool: &OpenPool, for_shutdown: bool) -> Vec<Unmounting> {
    let mut targets: Vec<_> = open_pool.mounts.iter().rev().collect();
    targets.sort_by_key(|target| !open_pool.busy_leaves.contains(target));
    let unmounting = |(index, target): (usize, &PathBuf)| Unmounting {
        target: target.clone(),
        patience: if for_shutdown {
            SHUTDOWN_PATIENCE
        } else {
            PATIENCE
        },
        // Nothing is put back at shutdown, nor once the last mount has gone.
        is_undoable: !for_shutdown && index + 1 < open_pool.mounts.len(),
    };
    targets.into_iter().enumerate().map(unmounting).collect()
}
