//! The fan that cools the disks, and what its service knows of them.

use std::fmt;
use std::path::PathBuf;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{DiskName, Hardware};

pub const UNIT: &str = "braid-fan-control.service";
/// The highest value of a PWM output.
pub const FULL_SPEED: u8 = u8::MAX;

/// When something was first seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Onset {
    /// For people.
    pub at: Timestamp,
    /// For arithmetic: the time awake since the boot, which no sleep and no wrong clock moves.
    pub awake_secs: u64,
}

impl Onset {
    pub fn secs_until(self, now: Self) -> u64 {
        now.awake_secs.saturating_sub(self.awake_secs)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Heat {
    Celsius(i64),
    Asleep,
    /// It has no sensor, or does not answer.
    Unknown,
}

impl Heat {
    pub fn celsius(self) -> Option<i64> {
        match self {
            Self::Celsius(degrees) => Some(degrees),
            Self::Asleep | Self::Unknown => None,
        }
    }
}

/// A disk that the fan is there for.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CooledDisk {
    /// `None` for one outside the pool.
    pub name: Option<DiskName>,
    pub path: PathBuf,
    pub hardware: Hardware,
    pub heat: Heat,
    pub overheated_since: Option<Onset>,
}

impl CooledDisk {
    /// Its name, or else its path.
    pub fn label(&self) -> String {
        (self.name.as_ref()).map_or_else(|| self.path.display().to_string(), ToString::to_string)
    }
}

/// Why the fan does not follow the disks.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FanFault {
    pub since: Onset,
    pub detail: String,
}

/// What the service leaves for the monitor, which may ask no disk itself.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FanRecord {
    /// The output that the service has taken over.
    pub output: Option<PathBuf>,
    /// When the service last looked at the disks. `None` while it is not running.
    pub looked: Option<Onset>,
    pub disks: Vec<CooledDisk>,
    pub fault: Option<FanFault>,
    /// Since when the fan has stood still although it is driven.
    pub still_since: Option<Onset>,
}

impl FanRecord {
    pub const NOT_RUNNING: &str = "its service is not running";

    /// One fault that follows another is as old as the first.
    pub fn note_fault(&mut self, detail: impl fmt::Display, now: Onset) {
        self.fault = Some(FanFault {
            since: self.fault.as_ref().map_or(now, |fault| fault.since),
            detail: detail.to_string(),
        });
    }

    pub fn hottest(&self) -> Option<(&CooledDisk, i64)> {
        let known = (self.disks.iter()).filter_map(|disk| Some((disk, disk.heat.celsius()?)));
        known.max_by_key(|(_, degrees)| *degrees)
    }
}

/// What the fan's chip says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FanReading {
    /// The value of the PWM output.
    pub duty: u8,
    /// Otherwise the chip or the firmware sets the speed.
    pub is_manual: bool,
    /// `None` for a fan that reports no speed.
    pub rpm: Option<u32>,
}

impl FanReading {
    pub fn percent(self) -> u32 {
        (u32::from(self.duty) * 100 + 127) / u32::from(FULL_SPEED)
    }

    /// Whether it stands still at a value at which it should turn.
    pub fn is_still(self, max_stop: u8) -> bool {
        self.rpm == Some(0) && self.duty > max_stop
    }
}

/// All that a health check knows of the fan.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FanStatus {
    pub now: Onset,
    pub interval_secs: u64,
    pub max_stop: u8,
    /// `None` when the service is not running, and no check has noted that yet.
    pub record: Option<FanRecord>,
    /// `None` when the chip cannot be read.
    pub reading: Option<FanReading>,
}

impl FanStatus {
    /// The record, unless the service has ended or is stuck: its temperatures are then old.
    pub fn current_record(&self) -> Option<&FanRecord> {
        let is_recent = |looked: Onset| looked.secs_until(self.now) <= 2 * self.interval_secs + 60;
        (self.record.as_ref()).filter(|record| record.looked.is_some_and(is_recent))
    }

    pub fn disks(&self) -> &[CooledDisk] {
        self.current_record().map_or(&[], |record| &record.disks)
    }

    pub fn fault(&self) -> Option<FanFault> {
        let fault = |since, detail: &str| FanFault {
            since,
            detail: detail.into(),
        };
        match &self.record {
            None => Some(fault(self.now, FanRecord::NOT_RUNNING)),
            Some(record) if record.fault.is_some() => record.fault.clone(),
            Some(_) if self.current_record().is_some() => None,
            Some(record) => Some(fault(
                record.looked.unwrap_or(self.now),
                "its service is stuck",
            )),
        }
    }
}

#[cfg(test)]
pub mod examples {
    use super::*;
    use crate::model::examples::{THEN, name};

    pub fn ago(secs: u64) -> Onset {
        Onset {
            at: THEN,
            awake_secs: 1000 - secs,
        }
    }

    /// At half speed, with one disk awake and one asleep.
    pub fn working() -> FanStatus {
        let disk = |number, heat| CooledDisk {
            name: Some(name(number)),
            path: format!("/dev/sd{number}").into(),
            hardware: Hardware {
                by_id: format!("/dev/disk/by-id/ata-{number}").into(),
                ..Hardware::default()
            },
            heat,
            overheated_since: None,
        };
        FanStatus {
            now: ago(0),
            interval_secs: 30,
            max_stop: 60,
            record: Some(FanRecord {
                looked: Some(ago(5)),
                disks: vec![disk(1, Heat::Celsius(34)), disk(2, Heat::Asleep)],
                ..FanRecord::default()
            }),
            reading: Some(FanReading {
                duty: 128,
                is_manual: true,
                rpm: Some(900),
            }),
        }
    }
}
