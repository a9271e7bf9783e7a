//! Pure functions from an intent and the facts to the steps still owed, or to a refusal.
//!
//! A command executes the first step and plans again, a dry run prints the list, and `recover` is
//! nothing more than planning the journalled intent again.

mod corrections;
pub mod keys;
mod membership;
pub mod messages;
mod mounting;
mod planned;
mod preconditions;
pub mod records;
mod step;
#[cfg(test)]
mod tests;

pub use membership::abandon::abandon;
pub use membership::add::request as add;
pub use membership::discover;
pub use membership::luks_args::check_luks_args;
pub use membership::new_disks::OfferedDisk;
pub use membership::operation::owed;
pub use membership::rejoin::{
    forget_outdated_read_back, request as rejoin, stale_member, unlock_without,
};
pub use membership::remove::{request as remove, request_missing as remove_missing};
pub use membership::replace::request as replace;
pub use membership::verify::shortfall;
pub use mounting::access::{Access, Recovery};
pub use mounting::lock::{lock, mappers_to_close};
pub use mounting::unattended::UnattendedUnlock;
pub use mounting::unlock::unlock;
pub use planned::{Plan, Planned, Proposal};
pub use step::{
    AttachedDisk, DiskStep, KeyUse, MapperStep, MountStep, Mounting, OldPoolJson, OnFailure,
    Opening, PoolStep, Recheck, Risk, StateStep, Step, StepId, Unmounting, Verifying,
};
