//! What is known of the snapshots without reading the pool.

use std::fmt;
use std::path::PathBuf;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::catalog::Catalog;
use crate::model::ids::Fsid;
use crate::model::text::{count, date};

/// Every health check reads the record, which therefore stays small.
const LATEST_LISTED: usize = 24;

/// The contents of snapshots.json.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct SnapshotRecord {
    pub fsid: Option<Fsid>,
    /// How many moments have a snapshot.
    pub count: usize,
    pub newest: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub oldest: Option<Timestamp>,
    /// The last [`LATEST_LISTED`] of those moments, newest first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub latest: Vec<Timestamp>,
    /// When every subvolume was last known to be in a snapshot as it was.
    pub last_run_at: Option<Timestamp>,
    /// Of the scheduled runs since then.
    pub failure: Option<RunFailure>,
    pub quiet: Option<Quiet>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RunFailure {
    pub since: Timestamp,
    pub detail: String,
}

/// A run found nothing to do. While the pool is at this transaction and the settings are these, no
/// later run has to read it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Quiet {
    pub generation: u64,
    pub settings: String,
}

impl SnapshotRecord {
    pub fn count_in(&mut self, catalog: &Catalog) {
        let moments = catalog.moments();
        (self.count, self.newest) = (moments.len(), moments.last().map(|it| it.name.0));
        self.oldest = moments.first().map(|it| it.name.0);
        let newest_first = moments.iter().rev().map(|it| it.name.0);
        self.latest = newest_first.take(LATEST_LISTED).collect();
    }
}

impl fmt::Display for SnapshotRecord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.newest {
            Some(newest) => write!(
                f,
                "{}, the newest of {}",
                count(self.count, "snapshot"),
                date(newest)
            ),
            None => f.write_str("none yet"),
        }
    }
}

/// The last measurement of the data that only snapshots hold.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Held {
    pub fsid: Fsid,
    /// `None` when there was no time to find out.
    pub bytes: Option<u64>,
    pub measured_at: Timestamp,
    pub generation: u64,
    /// The pool has too many files for the monitor to measure it.
    pub is_slow: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Usage {
    /// Each subvolume's path and its data on disk. What two of them share counts for both.
    pub subvolumes: Vec<(PathBuf, u64)>,
    pub snapshots_alone: u64,
    pub metadata: u64,
}
