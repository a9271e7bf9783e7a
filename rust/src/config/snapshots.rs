//! The `snapshots` section.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::schedule::Calendar;
use super::values::{Checked, checked_string};
use crate::model::snapshots::retention::Counts;

pub(super) const MOST_KEPT: u32 = 10_000;

checked_string!(
    /// A path in the pool, from its top or absolute.
    PoolPath, pool_path, "^.+$", "a path in the pool"
);

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Snapshots {
    /// Whether to take read-only snapshots of the top level and of every subvolume: on a schedule,
    /// at each unlock and before each sleep. A subvolume that has not changed gets none.
    pub enable: bool,
    /// When to take them, as a systemd calendar expression. The machine does not wake for it.
    pub interval: Calendar,
    /// Subvolumes that get no snapshots, nor do those inside them, by their paths from the top of
    /// the pool. `.` is the top level alone. A plain directory cannot be left out.
    pub exclude: Vec<PoolPath>,
    /// How many snapshots of each subvolume to keep, besides its newest and the pinned ones.
    pub keep: Keep,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Keep {
    /// The first of each of this many hours. Only those with a snapshot count, here and below.
    #[schemars(range(min = 0, max = MOST_KEPT))]
    pub hourly: u32,
    /// The first of each of this many days, in UTC.
    #[schemars(range(min = 0, max = MOST_KEPT))]
    pub daily: u32,
    /// The first of each of this many weeks, from Monday.
    #[schemars(range(min = 0, max = MOST_KEPT))]
    pub weekly: u32,
    /// The first of each of this many months.
    #[schemars(range(min = 0, max = MOST_KEPT))]
    pub monthly: u32,
    /// The first of each of this many years.
    #[schemars(range(min = 0, max = MOST_KEPT))]
    pub yearly: u32,
}

impl Default for Snapshots {
    fn default() -> Self {
        Self {
            enable: false,
            interval: Calendar("hourly".into()),
            exclude: Vec::new(),
            keep: Keep::default(),
        }
    }
}

impl Default for Keep {
    fn default() -> Self {
        Self {
            hourly: 24,
            daily: 30,
            weekly: 8,
            monthly: 12,
            yearly: 0,
        }
    }
}

impl Keep {
    pub fn counts(&self) -> Counts {
        [
            self.hourly,
            self.daily,
            self.weekly,
            self.monthly,
            self.yearly,
        ]
    }
}

impl PoolPath {
    /// From the top of the pool, and empty for that itself. One that is outside stays absolute.
    pub(super) fn within(&self, mount: &Path) -> PathBuf {
        let path = Path::new(self.as_str());
        let parts = path.strip_prefix(mount).unwrap_or(path).iter();
        parts.filter(|it| *it != ".").collect()
    }
}

impl Snapshots {
    /// From the top of the pool, and empty for the top level.
    pub fn excluded(&self, mount: &Path) -> Vec<PathBuf> {
        self.exclude.iter().map(|path| path.within(mount)).collect()
    }

    pub(super) fn check(&self, mount: &Path) -> Result<()> {
        let periods = ["hourly", "daily", "weekly", "monthly", "yearly"];
        for (period, count) in periods.into_iter().zip(self.keep.counts()) {
            ensure!(
                count <= MOST_KEPT,
                "snapshots.keep.{period} is {count}, but must be at most {MOST_KEPT}"
            );
        }
        for path in self.excluded(mount) {
            ensure!(
                path.is_relative(),
                "snapshots.exclude has {}, which is not in the pool at {}",
                path.display(),
                mount.display()
            );
        }
        Ok(())
    }
}

fn pool_path(text: &str) -> Checked {
    if text.is_empty() || text.chars().any(char::is_control) || text.split('/').any(|it| it == "..")
    {
        return Err("write it without .., such as downloads or vm/scratch".into());
    }
    Ok(text.into())
}
