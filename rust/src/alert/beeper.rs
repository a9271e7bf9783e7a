//! The speaker, which beeps less and less often until the alert is acknowledged.

use std::collections::BTreeSet;
use std::thread;
use std::time::{Duration, Instant};

use super::latch;
use crate::plan::messages::{AlertIdentity, doubling_pause, identity};
use crate::system::hardware::speaker::Speaker;

const LOOK_EVERY: Duration = Duration::from_millis(500);

/// Also puts each new alert in the journal. It returns between two beeps once `is_over` says so.
pub fn run(may_beep: bool, is_over: impl Fn() -> bool) {
    let mut speaker = may_beep
        .then(Speaker::open)
        .and_then(|opened| opened.map_err(|error| note!("{error:#}")).ok());
    let mut heard = BTreeSet::<AlertIdentity>::new();
    let (mut beeps, mut last_beep) = (0, Instant::now());
    while !is_over() {
        let alerts = latch::stored();
        // The service keeps running if a smartd warning arrives during an ack.
        heard.retain(|(key, _)| alerts.iter().any(|alert| alert.cause.key() == *key));
        for alert in alerts.iter().filter(|alert| heard.insert(identity(alert))) {
            note!("ALERT: {}. {}", alert.cause, alert.cause.action());
            beeps = 0;
        }
        if !alerts.is_empty() && last_beep.elapsed() >= doubling_pause(beeps).unsigned_abs() {
            if let Some(Err(error)) = speaker.as_mut().map(Speaker::beep) {
                note!("{error:#}");
            }
            (beeps, last_beep) = (beeps.saturating_add(1), Instant::now());
        }
        thread::sleep(LOOK_EVERY);
    }
}
