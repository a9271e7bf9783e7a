//! Keeping the figure of what snapshots alone hold, for the alert about space.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;
use jiff::SignedDuration;

use crate::model::snapshots::{Held, Usage};
use crate::probe::snapshots::{PoolTop, measure};
use crate::state::snapshots;
use crate::system::host;

/// The monitor has other things to watch. A run of snapshots takes as long as it needs.
const MONITOR_PATIENCE: Duration = Duration::from_secs(5);

pub fn measure_and_note(top: &PoolTop, patience: Option<Duration>) -> Result<Usage> {
    let (fsid, generation) = (top.pool.fsid, top.filesystem.generation()?);
    let started = Instant::now();
    let usage = measure(top, patience.map(|patience| started + patience));
    let held = Held {
        fsid,
        bytes: usage.as_ref().ok().map(|usage| usage.snapshots_alone),
        measured_at: host::now(),
        generation,
        is_slow: started.elapsed() >= MONITOR_PATIENCE,
    };
    snapshots::save_held(&held).unwrap_or_else(|error| warning!("{error:#}"));
    usage
}

fn is_recent(held: &Held) -> bool {
    host::now().duration_since(held.measured_at).abs() < SignedDuration::from_hours(24)
}

/// For the monitor, on a pool that is short of space. A pool that has not changed is not read, nor one
/// that was too large for its patience within the last day.
pub fn refresh(mount: &Path) {
    let Ok(top) = PoolTop::open(mount) else {
        return;
    };
    let is_good = |held: Held| {
        top.filesystem
            .generation()
            .is_ok_and(|now| now == held.generation)
            || (is_recent(&held) && held.is_slow)
    };
    if !snapshots::held(top.pool.fsid).is_some_and(is_good) {
        let _ = measure_and_note(&top, Some(MONITOR_PATIENCE));
    }
}
