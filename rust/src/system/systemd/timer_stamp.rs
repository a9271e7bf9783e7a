//! The file in which systemd keeps when a `Persistent=` timer last fired.

use std::fs;

use jiff::{SignedDuration, Timestamp};

/// `None` also where the filesystem keeps no birth times.
pub fn last_fired(timer: &str) -> Option<Timestamp> {
    let stamp = fs::metadata(format!("/var/lib/systemd/timers/stamp-{timer}")).ok()?;
    firing(
        stamp.created().ok()?.try_into().ok()?,
        stamp.modified().ok()?.try_into().ok()?,
        Timestamp::now(),
    )
}

/// The time of the last firing, if `touched` is one. systemd also touches the file when it creates
/// it, at the timer's first start. A time in the future comes from a wrong clock.
fn firing(made: Timestamp, touched: Timestamp, now: Timestamp) -> Option<Timestamp> {
    (touched.duration_since(made) > SignedDuration::from_secs(10) && touched <= now)
        .then_some(touched)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_touch_between_its_making_and_now_is_a_firing() {
        let at = |second| Timestamp::from_second(second).unwrap();
        for (touched, fired) in [
            (50, false),
            (100, false),
            (101, false),
            (150, true),
            (200, true),
            (201, false),
        ] {
            assert_eq!(
                firing(at(100), at(touched), at(200)),
                fired.then(|| at(touched)),
                "{touched}"
            );
        }
    }
}
