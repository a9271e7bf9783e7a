//! What a disk answers at one look.

use serde::{Deserialize, Serialize};

use super::defects::{Defects, Growth};
use super::health::Health;
use super::self_test::LatestTest;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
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
