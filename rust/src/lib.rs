//! braid: an encrypted btrfs RAID1 NAS.
//!
//! Each module imports only from those before it in `tests/layering.rs`, which enforces that order.
//! All but `cli` are private, so that the compiler reports whatever nothing uses.

#[macro_use]
mod system;

mod alert;
pub mod cli;
mod config;
mod doctor;
mod execute;
mod generate;
mod health;
mod jobs;
mod model;
mod plan;
mod power;
mod probe;
mod report;
mod state;
mod tui;
