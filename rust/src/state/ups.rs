//! What is known of the UPS in this boot.

use std::path::Path;

use anyhow::Result;

use super::store;
use crate::model::ups::UpsMemory;
use crate::system::flock::{self, Held};

const MEMORY: &str = "/run/braid-ups.json";
const ON_BATTERY: &str = "/run/braid-on-battery.lock";

pub fn memory() -> UpsMemory {
    let stored = store::load(Path::new(MEMORY));
    stored.ok().flatten().unwrap_or_default()
}

/// It writes only what is news.
pub fn remember(now: &UpsMemory) -> Result<()> {
    match memory() == *now {
        true => Ok(()),
        false => store::save(Path::new(MEMORY), now),
    }
}

/// While this lives, background jobs wait and the machine stays awake. It is a lock, so that it
/// cannot outlive the process that watches for the power's return.
pub struct OnBattery {
    _held: Held,
}

impl OnBattery {
    /// Completes "since …".
    pub const REASON: &str = "the UPS is on battery";

    pub fn declare() -> Result<Self> {
        flock::take(ON_BATTERY).map(|held| Self { _held: held })
    }

    pub fn is_declared() -> bool {
        flock::is_taken(ON_BATTERY)
    }
}
