//! Taking one step: its re-check, the step itself, and its note in the journal.
#![deny(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

mod commands;
pub mod compact;
pub mod disk;
pub mod key;
mod long;
pub mod mapper;
pub mod mount;
mod perform;
pub mod pool;
pub mod progress;
mod quick_rejoin;
mod read_back;
pub mod recheck;
mod scrub;
pub mod state;
mod verify;
