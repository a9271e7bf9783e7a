//! braid: an encrypted btrfs RAID1 NAS.
//!
//! The modules are listed from the bottom up: each imports only from those in the groups before it.
//! All but `cli` are private, so that the compiler reports whatever nothing uses.

mod config;
mod model;

#[macro_use]
mod system;

mod probe;
mod state;

mod plan;

mod alert;
mod execute;
mod generate;
mod power;
mod scrub;

mod report;

mod doctor;
mod tui;

pub mod cli;
