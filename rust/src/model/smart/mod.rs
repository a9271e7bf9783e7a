//! What a disk says of its own health, and how that changes.

mod answer;
mod defects;
mod health;
mod history;
mod self_test;

pub use answer::Smart;
pub use defects::{Defect, Defects, Growth};
pub use health::Health;
pub use history::{DiskRecord, SmartRecords};
pub use self_test::{LatestTest, TestLength, TestOutcome, TestResult};
