//! Who may change the pool and the alert state, and when.
//!
//! An operation holds the [`PoolLock`] from before its first read of state to its end. A monitor
//! cycle or an ack holds the [`AlertLock`], and the pool lock too unless its holder has declared a
//! [`LongStep`].

use std::io::Write;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};

use super::store;
use crate::model::{OperationRemedy, Progress, Refusal};
use crate::system::files;
use crate::system::flock::{self, Held, try_take};
use crate::system::host::wait_for;

const POOL: &str = "/run/braid-pool.lock";
const ALERT: &str = "/run/braid-watch.lock";
const LONG_STEP: &str = "/run/braid-long-step.lock";
const COORDINATOR: &str = "/run/braid-stop-coordinator.lock";
const PROGRESS: &str = "/run/braid-progress.json";

/// How long to wait for a monitor cycle or an ack. One takes milliseconds, or seconds when it has a
/// disk's absence to record.
const ALERT_PATIENCE: Duration = Duration::from_secs(30);
const DONE: &str = "done\n";

/// The refusal of a command that finds another at work.
pub fn busy() -> anyhow::Error {
    Refusal::new(
        "another braid operation is already in progress",
        OperationRemedy::WaitAndRetry,
    )
    .into()
}

/// The right to read and change the pool's state.
pub struct PoolLock {
    _held: Held,
}

impl PoolLock {
    /// `None` when another operation keeps it for all of `patience`. A monitor cycle or an ack is
    /// always waited for.
    pub fn within(patience: Duration) -> Result<Option<Self>> {
        wait_for(patience, || {
            let Some(_alert_lock) = wait_for(ALERT_PATIENCE, || try_take(ALERT))? else {
                return Ok(None);
            };
            Ok(try_take(POOL)?.map(|held| Self { _held: held }))
        })
    }

    /// Whether the pool lock is held, other than by a monitor cycle or an ack. It does not try to
    /// take the lock, since that could make an operation that is just starting fail as busy.
    pub fn is_held_by_an_operation() -> bool {
        let [pool, alert_lock] = flock::holders([POOL, ALERT]);
        pool.is_some() && pool != alert_lock
    }
}

/// The right to read and change the alert state.
pub struct AlertLock {
    // Released in this order, so that an operation that gets the alert lock finds the pool lock
    // free.
    pool: Option<Held>,
    _alert_lock: Held,
}

impl AlertLock {
    /// `None` when an operation keeps it busy for all of `patience`. Another monitor cycle or ack
    /// is always waited for.
    pub fn within(patience: Duration) -> Result<Option<Self>> {
        wait_for(patience, || {
            let Some(alert_lock) = wait_for(ALERT_PATIENCE, || try_take(ALERT))? else {
                return Ok(None);
            };
            let pool = try_take(POOL)?;
            Ok((pool.is_some() || LongStep::is_running()).then_some(Self {
                pool,
                _alert_lock: alert_lock,
            }))
        })
    }

    /// False while an operation is in a [`LongStep`]: only that operation may then change the
    /// members and their records.
    pub fn holds_pool_lock(&self) -> bool {
        self.pool.is_some()
    }
}

/// While this lives, the operation only waits on the kernel: it touches no state, so a monitor
/// cycle or an ack may run.
pub struct LongStep(Option<Held>);

impl LongStep {
    pub fn begin() -> Result<Self> {
        files::remove(Path::new(PROGRESS))?;
        wait_for(ALERT_PATIENCE, || try_take(LONG_STEP))?
            .map(|held| Self(Some(held)))
            .ok_or_else(busy)
    }

    pub fn is_running() -> bool {
        flock::is_taken(LONG_STEP)
    }

    /// The process of the operation.
    pub fn holder() -> Option<u32> {
        flock::holders([LONG_STEP])[0]
    }

    /// Shows other shells how far the step is.
    pub fn publish(&self, progress: &Progress) {
        let _ = store::save(Path::new(PROGRESS), progress);
    }

    pub fn progress() -> Option<Progress> {
        store::load(Path::new(PROGRESS))
            .ok()
            .flatten()
            .filter(|_| Self::is_running())
    }
}

impl Drop for LongStep {
    /// Lets no new monitor cycle or ack start, then waits for the one that may be running.
    fn drop(&mut self) {
        self.0.take();
        let _ = flock::wait_out(ALERT);
    }
}

/// Lets `braid lock` stop braid-online.service although that unit's ExecStop is `braid lock` again.
pub struct StopCoordinator(Held);

impl StopCoordinator {
    pub fn take() -> Result<Self> {
        Self::try_take()?.ok_or_else(busy)
    }

    fn try_take() -> Result<Option<Self>> {
        let Some(held) = try_take(COORDINATOR)? else {
            return Ok(None);
        };
        held.set_len(0)
            .with_context(|| format!("cannot reset {COORDINATOR}"))?;
        Ok(Some(Self(held)))
    }

    /// For ExecStop. `None` when a plain `braid lock` has done the work, and is now waiting for
    /// this very stop.
    pub fn take_unless_done(patience: Duration) -> Result<Option<Self>> {
        let outcome = wait_for(patience, || match Self::try_take()? {
            Some(coordinator) => Ok(Some(Some(coordinator))),
            None => Ok(
                (files::read_limited(Path::new(COORDINATOR), 64)? == DONE.as_bytes())
                    .then_some(None),
            ),
        })?;
        outcome.with_context(|| {
            format!(
                "another `braid lock` did not finish within {} seconds",
                patience.as_secs()
            )
        })
    }

    pub fn mark_done(&mut self) -> Result<()> {
        self.0
            .write_all(DONE.as_bytes())
            .with_context(|| format!("cannot write {COORDINATOR}"))
    }
}
