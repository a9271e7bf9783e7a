//! How the pool is. One pure function, [`judge::findings`], turns [`Evidence`] into [`Finding`]s.
//!
//! Alerts latch what the findings raise. Status, doctor, metrics and the dashboard only render
//! them.

mod acks;
mod alert;
mod alert_disk;
mod cause;
mod check;
mod checks;
mod disk_rows;
mod evidence;
#[cfg(test)]
pub mod examples;
mod finding;
mod judge;
mod next_step;
mod severity;
mod status;
#[cfg(test)]
mod tests;

pub use acks::Acks;
pub use alert::Alert;
pub use alert_disk::AlertDisk;
pub use cause::Cause;
pub use checks::backups::findings as backup_findings;
pub use checks::destinations::DestinationFailing;
pub use checks::device_errors::DeviceErrors;
pub use checks::operation::OperationFailed;
pub use checks::smart::SmartdAlert;
pub use checks::space::shortage;
pub use checks::unknown::ComputationError;
pub use checks::ups::findings as ups_findings;
pub use disk_rows::{DiskRow, DiskState, SpareState};
pub use evidence::{Evidence, Operation};
pub use finding::{Finding, Topic};
pub use judge::{ack_needs_saving, acknowledge, expire_acks, is_over, new_causes, problems, risks};
pub use next_step::next_step;
pub use severity::Severity;
pub use status::Status;
