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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_loads_whole_and_damage_is_named() {
        store::tests::assert_sample_loads::<UpsMemory>(
            r#"{"silence": {"since": "2026-01-01T00:00:00Z", "began": {"awake_secs": 1, "asleep_secs": 2}, "has_lasted": true},
            "is_battery_worn": false}"#,
        );
    }
}
