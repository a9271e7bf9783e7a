//! A disk's test of itself.

use std::fmt;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::model::text::{date, printable};

#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    strum::Display,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum TestLength {
    #[default]
    Short,
    /// It reads every sector.
    Long,
}

impl TestLength {
    pub const BOTH: [Self; 2] = [Self::Short, Self::Long];
}

/// How the test that a disk has started last stands. The texts are the disk's, and safe to print.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LatestTest {
    /// With the percentage that is done, where the disk tells.
    Running(Option<u64>),
    Passed,
    Failed(String),
    /// By a command, a reset or a spin-down, which says nothing about the disk.
    Aborted(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", tag = "outcome", content = "detail")]
pub enum TestOutcome {
    Passed,
    Failed(String),
    /// It could not be started, or never reached its end.
    NoVerdict(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TestResult {
    pub length: TestLength,
    pub ended_at: Timestamp,
    #[serde(flatten)]
    pub outcome: TestOutcome,
}

/// Completes a sentence that starts with the disk.
impl fmt::Display for TestResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let test = format!("its {} self-test at {}", self.length, date(self.ended_at));
        f.write_str(&printable(&match &self.outcome {
            TestOutcome::Passed => format!("passed {test}"),
            TestOutcome::Failed(why) => format!("failed {test}: {why}"),
            TestOutcome::NoVerdict(why) => format!("did not complete {test}: {why}"),
        }))
    }
}
