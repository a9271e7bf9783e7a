//! When a scrub is due by `auto_scrub.interval_days`.

use std::path::Path;

use anyhow::Result;
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};

use super::history::History;
use super::state::{observe, open_if_mounted};
use crate::state::membership;
use crate::system::btrfs::scrub_record;

/// `None` with the pool locked. It reads no data disk and needs no capability, so that the unit
/// which sets the clock's alarm can ask.
pub(super) fn due_at(mount: &Path, days: i32) -> Result<Option<Timestamp>> {
    let Some(filesystem) = open_if_mounted(mount)? else {
        return Ok(None);
    };
    let (fsid, now) = (filesystem.fsid(), Timestamp::now());
    let since = if scrub_record::has_process(fsid) {
        Some(now)
    } else {
        // With records that cannot be read a scrub is owed anyway, and writes them anew.
        let record = scrub_record::read(fsid).unwrap_or_default();
        let history = History::load(fsid).unwrap_or_default();
        let summary = observe(&filesystem, None, record, history)?.summarize();
        let last = summary.last_finished.map(|last| last.ended_at);
        last.or_else(pool_created_at)
    };
    Ok(Some(midnight_after(since, days, now, TimeZone::system())))
}

fn pool_created_at() -> Option<Timestamp> {
    let members = membership::load().ok()?.disks.into_values();
    members.filter_map(|member| member.added_at).min()
}

/// With no `since`, or one that a wrong clock has put in the future, a scrub is due now.
fn midnight_after(
    since: Option<Timestamp>,
    days: i32,
    now: Timestamp,
    zone: TimeZone,
) -> Timestamp {
    let due = since.filter(|since| *since <= now).and_then(|since| {
        let day = since
            .to_zoned_datetime(zone)
            .checked_add(days.days())
            .ok()?;
        day.start_of_day().ok()
    });
    due.map_or(now, |due| due.timestamp())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_local_days_are_counted_across_months_and_summer_time() {
        let at = |text: &str| text.parse::<Timestamp>().unwrap();
        let zone = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
        let now = "2026-03-20T12:00+01";
        for (since, days, due) in [
            (Some("2026-03-19T23:59+01"), 1, "2026-03-20T00:00+01"),
            (Some("2026-03-20T00:01+01"), 1, "2026-03-21T00:00+01"),
            (Some("2026-03-01T05:00+01"), 45, "2026-04-15T00:00+02"),
            (Some("2027-03-01T05:00+01"), 45, now),
            (None, 45, now),
        ] {
            let found = midnight_after(since.map(at), days, at(now), zone.clone());
            assert_eq!(found, at(due), "{since:?}");
        }
    }
}
