//! What a sleeping machine wakes for, and how several such things share one wake.

use std::fmt;

use jiff::{SignedDuration, Timestamp};

use super::job::JobKind;

/// How long something that is past its time still counts as due. After that it waits for its next
/// turn, so that a broken unit cannot keep the machine awake for good.
const STILL_DUE: SignedDuration = SignedDuration::from_mins(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Upkeep {
    Job(JobKind),
    Heartbeat,
    Reminder,
    /// Another attempt at an alert that has not arrived.
    Retry,
}

/// A noun, to follow "the".
impl fmt::Display for Upkeep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Job(job) => job.fmt(f),
            Self::Heartbeat => f.write_str("heartbeat"),
            Self::Reminder => f.write_str("reminder"),
            Self::Retry => f.write_str("retry of an undelivered alert"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Due {
    pub what: Upkeep,
    pub at: Timestamp,
    /// How much later it may be done, to share the wake of something else.
    pub may_wait: SignedDuration,
}

impl Due {
    /// How long before it the clock wakes the machine.
    pub const WAKE_EARLY_SECS: i64 = 15;

    /// The next turn of something that is done every `period`, and was last done at `last`.
    pub fn every(
        what: Upkeep,
        period: SignedDuration,
        last: Timestamp,
        may_wait: SignedDuration,
        now: Timestamp,
    ) -> Option<Self> {
        let last = last.min(now);
        let overdue = now.duration_since(last) - may_wait - STILL_DUE;
        let missed = overdue.as_secs().max(0).checked_div(period.as_secs())?;
        let wait = period.checked_mul(i32::try_from(missed + 1).ok()?)?;
        let at = last.checked_add(wait).ok()?;
        Some(Self { what, at, may_wait })
    }

    /// The one to wake for: the latest for which all the earlier ones can wait.
    pub fn to_wake_for(all: &[Self]) -> Option<Self> {
        let limits = all.iter().map(|due| due.at.checked_add(due.may_wait));
        let limit = limits.flatten().min()?;
        let within = all.iter().filter(|due| due.at <= limit);
        within.max_by_key(|due| due.at).copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::examples::THEN;

    fn minutes(count: i64) -> SignedDuration {
        SignedDuration::from_mins(count)
    }

    #[test]
    fn what_is_due_close_together_shares_the_last_wake_that_suits_all() {
        let due = |what, at, may_wait| Due {
            what,
            at: THEN + minutes(at),
            may_wait: minutes(may_wait),
        };
        let scrub = Upkeep::Job(JobKind::Scrub);
        for (scrub_at, reminder_at, expected) in [
            (120, 500, scrub),
            (131, 500, Upkeep::Heartbeat),
            (90, 500, scrub),
            (500, 10, Upkeep::Heartbeat),
            (120, 10, Upkeep::Heartbeat),
            (500, -10, Upkeep::Reminder),
        ] {
            let all = [
                due(scrub, scrub_at, 0),
                due(Upkeep::Heartbeat, 100, 30),
                due(Upkeep::Reminder, reminder_at, 100),
            ];
            let chosen = Due::to_wake_for(&all).unwrap().what;
            assert_eq!(chosen, expected, "{scrub_at} {reminder_at}");
        }
        assert_eq!(Due::to_wake_for(&[]), None);
    }

    #[test]
    fn a_turn_that_was_missed_gives_way_to_the_next() {
        for (now, expected) in [(0, 60), (74, 60), (75, 120), (600, 600), (-900, -840)] {
            let now = THEN + minutes(now);
            let due = Due::every(Upkeep::Heartbeat, minutes(60), THEN, minutes(5), now);
            assert_eq!(due.unwrap().at, THEN + minutes(expected));
        }
    }
}
