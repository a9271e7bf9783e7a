//! When a scrub is overdue.
//!
//! A pool that was locked for months is late through no fault, and catches up by itself. So lateness is an alert
//! only once the pool has been in use on several days without catching up.

use jiff::{SignedDuration, Timestamp};

use super::observe::Seen;
use crate::model::Cause;
use crate::state::acks::PoolAck;

const DAY: SignedDuration = SignedDuration::from_hours(24);
const SLACK_DAYS: i32 = 7;
const LATE_DAYS: usize = 4;

/// No less than the longest gap in a systemd calendar expression. Too long only delays the alert.
pub fn period(calendar: &str) -> SignedDuration {
    let calendar = calendar.to_ascii_lowercase();
    let first = calendar.split(' ').next().unwrap_or_default();
    let on_weekdays = first.starts_with(|c: char| c.is_ascii_alphabetic());
    let is_date = |word: &&str| word.starts_with(|c: char| c == '*' || c.is_ascii_digit()) && word.contains(['-', '~']);
    let date: Vec<_> = calendar.split(' ').find(is_date).unwrap_or("*-*").rsplit(['-', '~']).collect();
    let days = match (first, date.as_slice()) {
        ("minutely" | "hourly" | "daily", _) => 1,
        ("weekly", _) => 7,
        ("monthly", _) => 31,
        ("quarterly", _) => 92,
        ("semiannually", _) => 184,
        ("yearly" | "annually", _) => 366,
        (_, [_, _, year]) if *year != "*" => 100 * 366,
        (_, ["*", "*", ..]) if on_weekdays => 7,
        (_, ["*", "*", ..]) => 1,
        (_, [day, "*", ..]) if on_weekdays && spans_a_week(day) => 35,
        // Friday the 13th can be fourteen months away.
        (_, [_, "*", ..]) if on_weekdays => 430,
        (_, [day, "*", ..]) if ["29", "30", "31"].iter().any(|late| day.starts_with(late)) => 62,
        (_, [_, "*", ..]) => 31,
        _ => 372,
    };
    DAY * days
}

/// `1..7`, or `07/1` counted from the month's end.
fn spans_a_week(days: &str) -> bool {
    let range = days.split_once("..").and_then(|(first, last)| first.parse::<u32>().ok().zip(last.parse::<u32>().ok()));
    range.map_or(days.ends_with("7/1"), |(first, last)| last >= first.saturating_add(6))
}

fn last_finished(seen: &Seen) -> Option<Timestamp> {
    Some(seen.scrubs.as_ref()?.finished.as_ref()?.ended_at)
}

fn is_late(seen: &Seen, acked: &PoolAck) -> bool {
    let created = seen.facts.membership.disks.values().filter_map(|member| member.added_at).min();
    let since = last_finished(seen).or(created).max(acked.scrub_overdue_at);
    let has_passed =
        |period| since.is_none_or(|since| seen.facts.now.duration_since(since) > period + DAY * SLACK_DAYS);
    seen.scrub_period.is_some_and(has_passed)
}

/// A scrub that is running is catching up, and one cannot run during an operation.
fn could_start(seen: &Seen) -> bool {
    seen.scrubs.as_ref().is_some_and(|scrubs| !scrubs.running) && seen.intent.is_none()
}

/// Counts today, if it is a day of lateness.
pub fn note_the_day(seen: &Seen, acked: &mut PoolAck) {
    let now = seen.facts.now;
    let is_new_day = acked.scrub_late_on.last().is_none_or(|last| now.duration_since(*last).abs() >= DAY);
    if !is_late(seen, acked) {
        acked.scrub_late_on.clear();
    } else if could_start(seen) && is_new_day && acked.scrub_late_on.len() < LATE_DAYS {
        acked.scrub_late_on.push(now);
    }
}

pub fn cause(seen: &Seen, acked: &PoolAck) -> Option<Cause> {
    let is_overdue = is_late(seen, acked) && could_start(seen) && acked.scrub_late_on.len() >= LATE_DAYS;
    is_overdue.then(|| Cause::ScrubOverdue { last_finished_at: last_finished(seen) })
}
