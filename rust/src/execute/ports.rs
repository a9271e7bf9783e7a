//! Noting where the pool's disks are plugged in, for the day when one of them is dead.
//!
//! A disk moves only by being plugged in, so that and each change of the pool are the times to look.

use anyhow::Result;

use crate::state::{membership, ports};
use crate::system::block::inventory;
use crate::system::flock;

const LOCK: &str = "/run/braid-ports.lock";

/// A failure costs only a hint, and the next look tries again.
pub fn remember() {
    let _ = try_remember();
}

/// For a pool that has stayed mounted since before braid kept its ports.
pub fn remember_once() {
    if !ports::exists() {
        remember();
    }
}

fn try_remember() -> Result<()> {
    // udev announces several disks at once, and the last to look has to be the last to write.
    let _lock = flock::take(LOCK)?;
    let (known, membership) = (ports::load(), membership::load()?);
    if membership.is_empty() {
        return Ok(());
    }
    let seen = known.after_seeing(&inventory::drives()?, &membership);
    if seen != known || !ports::exists() {
        ports::save(&seen)?;
    }
    Ok(())
}
