//! What a disk counts against itself, and how bad a count or its growth is.

use std::collections::BTreeMap;
use std::fmt;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::health::Health;
use crate::model::text::{date, list};

/// A disk that has lost a few sectors can serve for years. One that loses this many at once is
/// rarely done.
const MANY: u64 = 100;

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, strum::IntoStaticStr,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Defect {
    ReallocatedSectors,
    GrownDefects,
    PendingSectors,
    UncorrectableSectors,
    UncorrectableErrors,
    /// In an ATA disk's error log.
    LoggedUncorrectableReads,
    UncorrectedReads,
    UncorrectedWrites,
    UncorrectedVerifies,
    MediaErrors,
    /// Damage on the way between the disk and the machine, which the disk is seldom to blame for.
    CableErrors,
}

impl Defect {
    pub fn word(self) -> &'static str {
        self.into()
    }

    /// The others count attempts, of which one bad sector can cause any number.
    fn counts_sectors(self) -> bool {
        self <= Self::UncorrectableSectors
    }
}

impl fmt::Display for Defect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::LoggedUncorrectableReads => f.write_str("uncorrectable reads in its error log"),
            Self::CableErrors => f.write_str("cable (CRC) errors"),
            _ => f.write_str(&self.word().replace('_', " ")),
        }
    }
}

/// A count that the disk does not keep is left out.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Defects(pub BTreeMap<Defect, u64>);

impl Defects {
    /// From one look, which cannot tell old defects from new.
    pub fn health(&self) -> Health {
        let each = self.0.iter().map(|(defect, count)| match (defect, *count) {
            (Defect::PendingSectors, MANY..) => Health::Failing,
            (Defect::PendingSectors, 1..) => Health::Worn,
            (Defect::CableErrors, _) | (_, ..MANY) => Health::Passed,
            _ => Health::Worn,
        });
        each.fold(Health::Passed, Health::at_best)
    }

    pub fn notes(&self) -> impl Iterator<Item = String> {
        let found = self.0.iter().filter(|(_, count)| **count > 0);
        found.map(|(defect, count)| format!("{defect}: {count}"))
    }
}

/// By how much some counts have risen.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Growth {
    pub by: BTreeMap<Defect, u64>,
    /// The last look that found none of it.
    pub since: Timestamp,
    /// The look that found the latest of it.
    pub seen_at: Timestamp,
}

impl Growth {
    pub fn is_of_the_cable(&self) -> bool {
        self.by.contains_key(&Defect::CableErrors)
    }

    pub fn health(&self) -> Health {
        let each = self.by.iter().map(|(defect, rise)| match defect {
            Defect::CableErrors => Health::Passed,
            _ if defect.counts_sectors() && *rise >= MANY => Health::Failing,
            _ => Health::Worn,
        });
        each.fold(Health::Passed, Health::at_best)
    }
}

/// `pending sectors up by 8 since DATE`
impl fmt::Display for Growth {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let each = (self.by.iter()).map(|(defect, rise)| format!("{defect} up by {rise}"));
        write!(f, "{} since {}", list(each), date(self.since))
    }
}
