//! Waking at a given moment, on a clock whose alarm may not reach that far.

use std::io::{self, ErrorKind};
use std::path::Path;

use anyhow::{Context, Result};
use jiff::Timestamp;

use crate::system::hardware::rtc;
use crate::system::{files, flock};

/// A PC's alarm reaches a year, a month or a day ahead, and only a refusal tells which.
const REACHES_SECS: [i64; 2] = [27 * 24 * 3600, 23 * 3600];

/// An alarm that goes off while the machine is still on its way into sleep wakes nothing.
const SOONEST_SECS: i64 = 30;

/// Holds the alarm that [`wake_for_job`] has set, to tell it from anybody else's.
const OWN_ALARM: &str = "/run/braid-wake-alarm";
/// From version 10, autosuspend sets its alarm at the same time as braid's unit.
const LOCK: &str = "/run/braid-wake-alarm.lock";

/// Sets the alarm for `moment`, or as near to it as the clock allows: the machine then wakes early,
/// finds nothing to do, and sets it again. An earlier alarm stands. Returns the moment of the wake.
pub fn wake_at(moment: Timestamp) -> Result<Timestamp> {
    let _lock = flock::take(LOCK)?;
    set_unless_earlier(moment)
}

/// As [`wake_at`], for an alarm that [`forget_job_alarm`] takes back.
pub fn wake_for_job(moment: Timestamp) -> Result<Timestamp> {
    let _lock = flock::take(LOCK)?;
    let before = rtc::alarm();
    let wake = set_unless_earlier(moment)?;
    if let Some(own) = rtc::alarm().filter(|alarm| Some(*alarm) != before) {
        files::write_atomic(Path::new(OWN_ALARM), own.to_string().as_bytes(), 0o644)?;
    }
    Ok(wake)
}

/// After a wake. Left set, the alarm would wake a machine whose pool has since been locked, or
/// switch on one that was shut down.
pub fn forget_job_alarm() -> Result<()> {
    let _lock = flock::take(LOCK)?;
    let own = files::read_attribute(OWN_ALARM)
        .ok()
        .and_then(|text| text.parse().ok());
    if own.is_some() && own == rtc::alarm() {
        rtc::clear_alarm().with_context(|| format!("cannot clear {}", rtc::ALARM))?;
    }
    files::remove(Path::new(OWN_ALARM))
}

fn set_unless_earlier(moment: Timestamp) -> Result<Timestamp> {
    let now = Timestamp::now().as_second();
    let wanted = (moment.as_second() - now).min(rtc::silent_limit_secs().unwrap_or(i64::MAX));
    let seconds = match rtc::seconds_to_alarm() {
        Some(pending) if (SOONEST_SECS..=wanted).contains(&pending) => pending,
        _ => furthest(wanted, rtc::wake_in).with_context(|| {
            format!(
                "cannot set {}, so scheduled work waits for the next wake",
                rtc::ALARM
            )
        })?,
    };
    Ok(Timestamp::from_second(now + seconds)?)
}

fn furthest(wanted: i64, set: impl Fn(i64) -> io::Result<()>) -> io::Result<i64> {
    let attempt = |seconds| set(seconds).map(|()| seconds);
    let nearer = REACHES_SECS.into_iter().filter(|&reach| reach < wanted);

    nearer.fold(
        attempt(wanted.max(SOONEST_SECS)),
        |so_far, reach| match so_far {
            Err(error) if error.kind() == ErrorKind::InvalidInput => attempt(reach),
            settled => settled,
        },
    )
}

#[cfg(test)]
mod tests {
    use nix::errno::Errno;

    use super::*;

    #[test]
    fn the_alarm_goes_as_far_as_the_clock_reaches() {
        const DAY: i64 = 24 * 3600;
        for (wanted, reach, expected) in [
            (90 * DAY, 365 * DAY, Some(90 * DAY)),
            (90 * DAY, 28 * DAY, Some(27 * DAY)),
            (90 * DAY, DAY, Some(23 * 3600)),
            (10 * DAY, DAY, Some(23 * 3600)),
            (DAY - 1, DAY, Some(DAY - 1)),
            (-5, DAY, Some(SOONEST_SECS)),
            (3600, 60, None),
        ] {
            let clock = |seconds| {
                if seconds < reach {
                    Ok(())
                } else {
                    Err(Errno::EINVAL.into())
                }
            };
            assert_eq!(
                furthest(wanted, clock).ok(),
                expected,
                "{wanted} on a clock that reaches {reach}"
            );
        }
        assert_eq!(
            furthest(90 * DAY, |_| Err(Errno::ENOENT.into()))
                .unwrap_err()
                .kind(),
            ErrorKind::NotFound
        );
    }
}
