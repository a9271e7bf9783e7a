//! Changing who is a member. Each change has a `request`, which refuses it or proposes its intent,
//! and an `owed`, which gives the steps from any state to that intent.

pub mod abandon;
pub mod add;
pub mod auto_replace;
pub mod convert;
mod create;
mod describe;
pub mod discover;
mod failing;
mod finish;
pub mod luks_args;
pub(super) mod new_disk_health;
pub mod new_disks;
pub mod operation;
mod outdated;
mod preflight;
mod quick_rejoin;
pub mod rejoin;
pub mod remove;
pub mod rename;
pub mod replace;
mod room;
mod space;
pub mod spare;
pub mod verify;
