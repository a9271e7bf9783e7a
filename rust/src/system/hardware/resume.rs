//! Noticing that the machine has slept.

use std::time::Duration;

use crate::system::files::read_attribute;
use crate::system::host;

/// The clocks show any sleep of a second or more. The kernel's counts show a shorter suspend too,
/// and one that failed half-way, but no hibernation.
pub struct Sleeps {
    counts: [Option<String>; 2],
    time_asleep: Duration,
}

impl Sleeps {
    pub fn so_far() -> Self {
        let count = |name| read_attribute(format!("/sys/power/suspend_stats/{name}")).ok();
        Self {
            counts: ["success", "fail"].map(count),
            time_asleep: host::time_asleep(),
        }
    }

    /// Since the last time that this was asked.
    pub fn has_resumed(&mut self) -> bool {
        let earlier = std::mem::replace(self, Self::so_far());
        self.counts != earlier.counts
            || self.time_asleep > earlier.time_asleep + Duration::from_secs(1)
    }
}
