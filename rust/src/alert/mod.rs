//! Alerts: things that happened and that a person has to acknowledge.
//!
//! `observe` gathers, `detect` decides, and `latch` remembers. Every surface shows what [`current`] returns.

pub mod ack;
mod baseline;
mod detect;
mod latch;
pub mod monitor;
pub mod notify;
mod observe;
mod overdue;
pub mod smartd;
mod space;
#[cfg(test)]
mod tests;

use anyhow::Result;

pub use smartd::watch_new_disks;
pub use space::shortage;

use crate::config::Config;
use crate::model::{Alert, Facts};
use crate::state::acks;
use crate::state::alerts::AlertFiles;
use crate::system::systemd::Systemd;
use latch::Findings;

pub const ALERT_UNIT: &str = "braid-alert.service";
pub const MONITOR_TIMER: &str = "braid-monitor.timer";
pub const SMARTD_UNIT: &str = "braid-smartd.service";

/// The same whatever the causes are.
pub const BANNER: &str = "ALERT: the pool needs attention. `braid ack` acknowledges this and stops the beeper.";

/// What awaits `braid ack`: what is latched, and what a monitor cycle would add. It changes nothing.
pub fn current(config: &Config, facts: Result<&Facts, &anyhow::Error>) -> Vec<Alert> {
    let mut findings = Findings::default();
    examine(config, facts, &mut findings);
    findings.with_stored(&AlertFiles::default(), None)
}

/// What is latched or flagged, without a look at the pool.
pub fn stored() -> Vec<Alert> {
    Findings::default().with_stored(&AlertFiles::default(), None)
}

/// Adds what is wrong with the pool and not yet acknowledged. Returns the baselines if they need saving.
fn examine(config: &Config, facts: Result<&Facts, &anyhow::Error>, findings: &mut Findings) -> Option<acks::Acks> {
    let facts = facts.map_err(|error| findings.fail(error)).ok()?;
    let seen = observe::pool(config, facts, findings)?;
    let stored = findings.unless_failed(acks::load())?;
    let acks = baseline::reconcile(stored.clone(), &seen);
    findings.causes.extend(detect::causes(&seen, &acks));
    (acks != stored).then_some(acks)
}

/// Starts the beeper and the alert command, where they are installed.
pub fn sound() -> Result<()> {
    let systemd = Systemd::connect()?;
    if systemd.exists(ALERT_UNIT)? { systemd.start_no_block(ALERT_UNIT) } else { Ok(()) }
}
