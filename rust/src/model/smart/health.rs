//! The verdict on a disk.

use serde::{Deserialize, Serialize};

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Health {
    /// A few old defects do not change that.
    Passed,
    /// It passes its own assessment, as most disks do until they die, but its defects are many, are
    /// growing, or are sectors that it cannot read.
    Worn,
    /// By its own assessment, or by how many sectors it has lost.
    Failing,
    Asleep,
    #[default]
    Unknown,
}

impl Health {
    pub fn word(self) -> &'static str {
        self.into()
    }

    /// `None` when the disk gave no verdict.
    pub fn has_failed(self) -> Option<bool> {
        match self {
            Self::Failing => Some(true),
            Self::Passed | Self::Worn => Some(false),
            Self::Asleep | Self::Unknown => None,
        }
    }

    /// The worse of two verdicts. No verdict stays none.
    pub fn at_best(self, other: Self) -> Self {
        match (self, other) {
            (Self::Passed, _) | (Self::Worn, Self::Failing) => other,
            _ => self,
        }
    }
}
