//! Alerts: things that happened and that a person has to acknowledge.
//!
//! `observe` gathers, `health` judges, and `latch` remembers. Every surface shows what [`current`]
//! returns.

pub mod ack;
mod latch;
pub mod monitor;
pub mod notify;
mod observe;
pub mod smartd;
#[cfg(test)]
mod tests;
mod units;

pub use observe::{current, evidence, operation, stored};
pub use smartd::watch_new_disks;
pub use units::{ALERT_UNIT, MONITOR_TIMER, SMARTD_UNIT, check_soon, sound};

/// The same whatever the causes are.
pub const BANNER: &str =
    "ALERT: the pool needs attention. `braid ack` acknowledges this and stops the beeper.";
