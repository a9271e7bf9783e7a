//! Alerts: things that happened and that a person has to acknowledge, and the messages about them.
//!
//! `observe` gathers, `health` judges, and `latch` remembers. Every surface shows what [`current`]
//! returns. `mail` fills the outbox, and a `courier` has `send` deliver it.

pub mod ack;
mod beeper;
pub mod courier;
mod latch;
pub mod mail;
pub mod monitor;
mod observe;
mod send;
pub mod smartd;
#[cfg(test)]
mod tests;
mod units;

pub use ack::excuse_source_of_replace;
pub use latch::stored;
pub use observe::{current, evidence, operation};
pub use send::read_secret;
pub use smartd::watch_new_disks;
pub use units::{
    ALERT_UNIT, Courier, MONITOR_TIMER, SMARTD_UNIT, check_again_later, check_now, check_soon,
    check_soon_for_messages, sound, start_auto_replace,
};

/// The same whatever the causes are.
pub const BANNER: &str =
    "ALERT: the pool needs attention. `braid ack` acknowledges this and stops the beeper.";
