//! The `self_test` section: when the disks test themselves.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::schedule::Calendar;
use crate::model::smart::TestLength;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SelfTest {
    /// Whether the members and spares run their SMART self-tests on a schedule, one disk at a time,
    /// and have their defects counted once a day.
    pub enable: bool,
    /// When to run the short test, which takes a few minutes for each disk, as a systemd calendar
    /// expression. With null there is none.
    pub short: Option<Calendar>,
    /// When to run the long test, which reads the whole disk and takes about two hours for each
    /// terabyte. With null there is none.
    pub long: Option<Calendar>,
}

impl Default for SelfTest {
    fn default() -> Self {
        Self {
            enable: false,
            short: Some(Calendar("Sun 02:00".into())),
            long: Some(Calendar("*-01,04,07,10-15 02:00".into())),
        }
    }
}

impl SelfTest {
    /// `None` when that test is not scheduled.
    pub fn schedule(&self, length: TestLength) -> Option<&Calendar> {
        let calendar = match length {
            TestLength::Short => &self.short,
            TestLength::Long => &self.long,
        };
        calendar.as_ref().filter(|_| self.enable)
    }
}
