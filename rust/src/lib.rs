//! braid: an encrypted btrfs RAID1 NAS.
//!
//! The modules are listed from the bottom up: each imports only from those in the groups before it.

pub mod config;
pub mod model;

#[macro_use]
pub mod system;

pub mod probe;
pub mod state;

pub mod plan;

pub mod alert;
pub mod execute;
pub mod generate;
pub mod power;
pub mod scrub;

pub mod report;

pub mod doctor;
pub mod tui;

pub mod cli;
