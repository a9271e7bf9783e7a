//! The disks' SMART self-tests.

mod job;
mod one_disk;
mod round;

pub use job::{scheduled, status};
pub use one_disk::{Ending, Subject, obstacle, subjects, test};
pub use round::{count_defects, run_round};
