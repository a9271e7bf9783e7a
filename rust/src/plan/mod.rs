//! Pure functions from an intent and the facts to the steps still owed, or to a refusal.
//!
//! A command executes the first step and plans again, a dry run prints the list, and `recover` is
//! nothing more than planning the journalled intent again.

pub mod backups;
mod corrections;
pub mod fans;
pub mod folders;
pub mod headers;
pub mod keys;
pub mod locate;
mod membership;
pub mod messages;
mod mounting;
mod planned;
pub mod power;
mod preconditions;
pub mod records;
pub mod snapshots;
mod step;
#[cfg(test)]
mod tests;

pub use membership::abandon::abandon;
pub use membership::add::request as add;
pub use membership::auto_replace;
pub use membership::convert::request as convert;
pub use membership::discover;
pub use membership::luks_args::{check_kdf_args, check_luks_args};
pub use membership::new_disk_health::judge as judge_new_disk;
pub use membership::new_disks::OfferedDisk;
pub use membership::operation::owed;

pub use membership::rejoin::{
    Way, forget_outdated_read_back, needs_unlock_first, request as rejoin, stale_member,
    unlock_without,
};
pub use membership::remove::{request as remove, request_missing as remove_missing};
pub use membership::rename::request as rename;
pub use membership::replace::{request as replace, request_spare as replace_with_spare};
pub use membership::spare::{add as add_spare, remove as remove_spare};
pub use membership::verify::shortfall;
pub use mounting::access::{Access, Recovery};
pub use mounting::lock::{halt_for_shutdown, lock, mappers_to_close};
pub use mounting::spares::open_spares;
pub use mounting::unattended::UnattendedUnlock;
pub use mounting::unlock::unlock;
pub use planned::{Plan, Planned, Proposal};
pub use preconditions::no_pool;
pub use step::{
    Adding, AttachedDisk, DiskStep, KeyRole, KeyStep, KeyUse, MapperStep, MountStep, Mounting,
    OldPoolJson, OnFailure, Opening, PoolStep, Recheck, Removing, Returning, Risk, StateStep, Step,
    StepId, Unmounting, Verifying,
};
