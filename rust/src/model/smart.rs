//! What a disk says of its own health.

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Health {
    Passed,
    /// It passes its own assessment, as most disks do until they die, but has defects.
    Worn,
    Failing,
    Asleep,
    Unknown,
}

impl Health {
    pub fn word(self) -> &'static str {
        self.into()
    }

    /// Whether the disk has failed its own assessment. `None` when it gave no verdict.
    pub fn has_failed(self) -> Option<bool> {
        match self {
            Self::Failing => Some(true),
            Self::Passed | Self::Worn => Some(false),
            Self::Asleep | Self::Unknown => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Smart {
    pub health: Health,
    pub temperature_celsius: Option<i64>,
    pub power_on_hours: Option<u64>,
    /// The defects, or why the health is unknown. Safe to print.
    pub notes: Vec<String>,
}
