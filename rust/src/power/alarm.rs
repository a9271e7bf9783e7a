//! Waking at a given moment, on a clock whose alarm may not reach that far.

use std::io::{self, ErrorKind};

use anyhow::{Context, Result};
use jiff::Timestamp;

use crate::system::hardware::rtc;

/// A PC's alarm reaches a year, a month or a day ahead, and only a refusal tells which.
const REACHES_SECS: [i64; 2] = [27 * 24 * 3600, 23 * 3600];

/// Sets the alarm for `moment`, or as near to it as the clock allows: the machine then wakes early,
/// finds nothing to do, and sets it again. Returns the moment that it is set for.
pub fn wake_at(moment: Timestamp) -> Result<Timestamp> {
    let now = Timestamp::now().as_second();
    let seconds = furthest(moment.as_second() - now, rtc::wake_in).with_context(|| {
        format!(
            "cannot set {}, so scheduled work waits for the next wake",
            rtc::ALARM
        )
    })?;
    Ok(Timestamp::from_second(now + seconds)?)
}

fn furthest(wanted: i64, set: impl Fn(i64) -> io::Result<()>) -> io::Result<i64> {
    let attempt = |seconds| set(seconds).map(|()| seconds);
    let nearer = REACHES_SECS.into_iter().filter(|&reach| reach < wanted);
    // An alarm for this very second would be taken for none.
    nearer.fold(attempt(wanted.max(2)), |so_far, reach| match so_far {
        Err(error) if error.kind() == ErrorKind::InvalidInput => attempt(reach),
        settled => settled,
    })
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
            (-5, DAY, Some(2)),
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
