//! What a disk says of its own health, and how that changes.

mod defects;
mod history;
mod self_test;

use serde::Serialize;

pub use defects::{Defect, Defects, Growth};
pub use history::{DiskRecord, SmartRecords};
pub use self_test::{LatestTest, TestLength, TestOutcome, TestResult};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, strum::IntoStaticStr)]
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

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Smart {
    pub health: Health,
    pub temperature_celsius: Option<i64>,
    pub power_on_hours: Option<u64>,
    /// Why it fails and what its defects are, or why the health is unknown. Safe to print.
    pub notes: Vec<String>,
    pub defects: Defects,
    /// The disk's own word on it, whoever has started it.
    #[serde(skip)]
    pub latest_test: Option<LatestTest>,
    /// The ATA attributes that count something else on this model than on most.
    #[serde(skip)]
    pub repurposed: Vec<u64>,
}

impl Smart {
    pub fn judge_by(&mut self, growth: &Growth) {
        self.health = self.health.at_best(growth.health());
        self.notes.push(growth.to_string());
    }

    /// ` (pending sectors: 8)`, or nothing.
    pub fn notes_in_brackets(&self) -> String {
        match self.notes.is_empty() {
            true => String::new(),
            false => format!(" ({})", self.notes.join(", ")),
        }
    }
}
