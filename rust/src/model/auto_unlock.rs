//! An unattended unlock that left the pool locked.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AutoUnlockFailure {
    pub failed_at: Timestamp,
    /// Why.
    pub detail: String,
}

impl AutoUnlockFailure {
    pub const RETRY_SECS: u32 = 30;
    /// An hour of waiting, and the time that the tries take.
    const RETRIES: u32 = 120;
}

/// The latest failure of this boot.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AutoUnlockTries {
    #[serde(flatten)]
    pub failure: AutoUnlockFailure,
    /// How often the timer will still try.
    #[serde(default)]
    pub retries_left: u32,
}

impl AutoUnlockTries {
    /// A retry keeps the time of the first failure, so that it is no news after an ack.
    pub fn after(earlier: Option<Self>, failure: AutoUnlockFailure, may_pass: bool) -> Self {
        match earlier.filter(|earlier| may_pass && earlier.retries_left > 0) {
            Some(earlier) => Self {
                failure: AutoUnlockFailure {
                    failed_at: earlier.failure.failed_at,
                    ..failure
                },
                retries_left: earlier.retries_left - 1,
            },
            None => Self {
                failure,
                retries_left: if may_pass {
                    AutoUnlockFailure::RETRIES
                } else {
                    0
                },
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn failed(second: i64) -> AutoUnlockFailure {
        AutoUnlockFailure {
            failed_at: Timestamp::from_second(second).unwrap(),
            detail: String::new(),
        }
    }

    #[test]
    fn retries_are_one_failure_and_come_to_an_end() {
        let (mut tries, mut count) = (AutoUnlockTries::after(None, failed(0), true), 0);
        while tries.retries_left > 0 {
            count += 1;
            tries = AutoUnlockTries::after(Some(tries), failed(count), true);
            assert_eq!(tries.failure, failed(0));
        }
        assert_eq!(count * i64::from(AutoUnlockFailure::RETRY_SECS), 3600);
        let by_hand = AutoUnlockTries::after(Some(tries), failed(999), true);
        assert_eq!(
            (&by_hand.failure, by_hand.retries_left),
            (&failed(999), 120)
        );
        let lasting = AutoUnlockTries::after(Some(by_hand), failed(1000), false);
        assert_eq!((lasting.failure, lasting.retries_left), (failed(1000), 0));
    }
}
