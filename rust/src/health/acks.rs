//! What a person has seen, and need not be told again: the contents of acked-stats.json.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::model::{Devid, ErrorCounters};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Acks {
    pub devices: BTreeMap<Devid, DeviceAck>,
    #[serde(default)]
    pub pool: PoolAck,
    /// The key of each acknowledged cause that has no field of its own above. It goes when the
    /// cause does.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub causes: BTreeSet<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct DeviceAck {
    pub device_stats: ErrorCounters,
    pub missing_acked: bool,
    pub stale_acked: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct PoolAck {
    /// The `Pool::mount_id` of the mount whose turning read-only has been acknowledged.
    pub read_only: Option<String>,
    pub single_chunks: bool,
    pub low_space: Option<Shortage>,
    /// The end of the latest scrub whose errors have been acknowledged.
    pub scrub_ended_at: Option<Timestamp>,
    /// The end of the scrub whose failure is known. Earlier releases noted that in `scrub_ended_at`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scrub_failed_at: Option<Timestamp>,
    /// When device errors were last acknowledged. The repairs of a scrub that began before then
    /// raise no alert of their own.
    pub device_errors_at: Option<Timestamp>,
    pub scrub_overdue_at: Option<Timestamp>,
    /// The first few days on which the pool was in use with its scrub late.
    pub scrub_late_on: Vec<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub snapshots_overdue_at: Option<Timestamp>,
    /// The first few hours in which the pool was in use with its snapshots late.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub snapshots_late_on: Vec<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub self_tests_overdue_at: Option<Timestamp>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub self_tests_late_on: Vec<Timestamp>,
}

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, strum::Display,
)]
#[serde(rename_all = "snake_case")]
pub enum Shortage {
    Low,
    Critical,
}

impl Acks {
    pub fn device(&self, devid: Devid) -> DeviceAck {
        self.devices.get(&devid).copied().unwrap_or_default()
    }

    pub fn device_mut(&mut self, devid: Devid) -> &mut DeviceAck {
        self.devices.entry(devid).or_default()
    }
}
