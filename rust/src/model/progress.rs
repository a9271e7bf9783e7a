//! How far a long step has come.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::text::bytes;
use super::{ExclusiveOp, Pool};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Progress {
    pub what: String,
    pub done_bytes: u64,
    pub total_bytes: u64,
    /// Known only to the process that has watched the step.
    pub bytes_per_second: Option<u64>,
}

impl Progress {
    /// Of a step whose size is not known yet.
    pub fn beginning(what: &str) -> Self {
        Self {
            what: what.into(),
            done_bytes: 0,
            total_bytes: 0,
            bytes_per_second: None,
        }
    }

    /// What the kernel alone can tell of the running operation.
    pub fn of(pool: &Pool) -> Option<Self> {
        let share = |done: u64, of: u64| {
            (u128::from(pool.used()) * u128::from(done) / u128::from(of.max(1))) as u64
        };
        let done_bytes = match (pool.operation?, pool.replace, pool.balance) {
            (ExclusiveOp::DeviceReplace, Some(replace), _) => share(replace.permille, 1000),
            (_, _, Some((done, expected))) => share(done, expected),
            _ => 0,
        };
        Some(Self {
            what: pool.operation?.to_string(),
            done_bytes,
            total_bytes: pool.used(),
            bytes_per_second: None,
        })
    }

    pub fn percent(&self) -> u64 {
        (self.done_bytes.saturating_mul(100) / self.total_bytes.max(1)).min(100)
    }

    pub fn time_left(&self) -> Option<Duration> {
        self.total_bytes
            .saturating_sub(self.done_bytes)
            .checked_div(self.bytes_per_second?)
            .map(Duration::from_secs)
    }

    /// `12.00 MiB of 1.00 GiB, 4.00 MiB/s, 4 minutes left`
    pub fn figures(&self) -> String {
        let amount = format!("{} of {}", bytes(self.done_bytes), bytes(self.total_bytes));
        match (self.bytes_per_second, self.time_left()) {
            (Some(rate), Some(left)) => format!(
                "{amount}, {}/s, {} left",
                bytes(rate),
                indicatif::HumanDuration(left)
            ),
            _ => amount,
        }
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.total_bytes == 0 {
            return f.write_str(&self.what);
        }
        write!(f, "{}: {}%, {}", self.what, self.percent(), self.figures())
    }
}
