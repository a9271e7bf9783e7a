//! What the pool's scrubs have read and found.

use std::fmt;
use std::iter::Sum;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::Devid;
use super::text::date;

/// What a scrub has read and found, on one disk or summed over the pool.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counts {
    pub bytes_scrubbed: u64,
    /// Blocks that were unreadable or wrong, and were written again from the other copy.
    pub corrected_errors: u64,
    /// Blocks with no good copy left.
    pub uncorrectable_errors: u64,
    /// Damaged superblock copies, which the kernel counts apart and rewrites at the next commit.
    pub superblock_errors: u64,
}

impl Counts {
    pub fn repaired(&self) -> u64 {
        self.corrected_errors.saturating_add(self.superblock_errors)
    }

    pub fn errors(&self) -> u64 {
        self.corrected_errors
            .saturating_add(self.uncorrectable_errors)
            .saturating_add(self.superblock_errors)
    }
}

impl Sum for Counts {
    fn sum<I: Iterator<Item = Self>>(counts: I) -> Self {
        counts.fold(Self::default(), |a, b| Self {
            bytes_scrubbed: a.bytes_scrubbed.saturating_add(b.bytes_scrubbed),
            corrected_errors: a.corrected_errors.saturating_add(b.corrected_errors),
            uncorrectable_errors: a
                .uncorrectable_errors
                .saturating_add(b.uncorrectable_errors),
            superblock_errors: a.superblock_errors.saturating_add(b.superblock_errors),
        })
    }
}

/// A scrub that read the whole pool.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Finished {
    pub ended_at: Timestamp,
    #[serde(flatten)]
    pub counts: Counts,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    #[default]
    Never,
    Running,
    Finished,
    /// Cancelled, or cut short by a lock, a sleep or a power cut. It carries on later.
    Interrupted,
    Failed,
}

/// The latest scrub, whether or not it reached its end.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub struct Summary {
    pub state: State,
    pub started_at: Option<Timestamp>,
    pub ended_at: Option<Timestamp>,
    /// An estimate, for a scrub that is running or interrupted.
    pub percent: Option<u8>,
    #[serde(flatten)]
    pub counts: Counts,
    /// The devices on which it found errors, once it has finished.
    #[serde(skip)]
    pub faulty: Vec<Devid>,
    /// Why it failed.
    pub failure: Option<String>,
    /// Whether a scrub has been asked for, or begun, and has yet to reach its end.
    pub pending: bool,
    /// The latest scrub that read the whole pool: this one, or an earlier one.
    pub last_finished: Option<Finished>,
}

pub fn describe_errors(counts: Counts) -> String {
    let errors = |count: u64| format!("{count} {}", if count == 1 { "error" } else { "errors" });
    let repaired = counts.repaired();
    match (counts.uncorrectable_errors, repaired) {
        (0, 0) => "no errors".into(),
        (0, repaired) => format!("{} repaired", errors(repaired)),
        (lost, 0) => format!("{} could not be repaired", errors(lost)),
        (lost, repaired) => format!(
            "{} could not be repaired, {repaired} repaired",
            errors(lost)
        ),
    }
}

impl Summary {
    pub fn describe(&self, show_time: impl Fn(Timestamp) -> String) -> String {
        let ended = self.ended_at.map(show_time).unwrap_or_default();
        let (percent, findings) = (self.percent.unwrap_or(0), describe_errors(self.counts));
        let waiting = if self.pending {
            "; one is waiting to start"
        } else {
            ""
        };
        match self.state {
            State::Never => format!("never run{waiting}"),
            State::Running => format!("running, {percent}% done, {findings} so far"),
            State::Finished => format!("finished {ended}, {findings}{waiting}"),
            State::Interrupted => format!("interrupted {ended} at {percent}%, {findings} so far"),
            State::Failed => format!(
                "failed {ended}: {}",
                self.failure.as_deref().unwrap_or_default()
            ),
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(date))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lost_blocks_come_first() {
        for (uncorrectable_errors, corrected_errors, superblock_errors, expected) in [
            (0, 1, 0, "1 error repaired"),
            (0, 2, 1, "3 errors repaired"),
            (1, 0, 0, "1 error could not be repaired"),
            (2, 5, 0, "2 errors could not be repaired, 5 repaired"),
        ] {
            let counts = Counts {
                uncorrectable_errors,
                corrected_errors,
                superblock_errors,
                bytes_scrubbed: 0,
            };
            assert_eq!(describe_errors(counts), expected);
        }
    }
}
