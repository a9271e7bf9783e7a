//! Which snapshots of one subvolume are kept.
//!
//! It never looks at today's date, and counts only the periods that have a snapshot, in the order in
//! which those were made. So a clock that jumps, however far, costs one period of each length.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use jiff::tz::TimeZone;

use super::catalog::Snapshot;

/// How many hours, days, weeks, months and years keep their first snapshot.
pub type Counts = [u32; 5];

/// Each of the five periods that it was made in, by UTC.
fn periods(snapshot: &Snapshot) -> [i64; 5] {
    let (time, seconds) = (snapshot.name.0, snapshot.name.0.as_second());
    let (date, day) = (
        time.to_zoned_datetime(TimeZone::UTC).date(),
        seconds.div_euclid(86_400),
    );
    let year = i64::from(date.year());
    // Day 0 was a Thursday, and a week begins on Monday.
    let week = (day + 3).div_euclid(7);
    [
        seconds.div_euclid(3600),
        day,
        week,
        year * 12 + i64::from(date.month()),
        year,
    ]
}

/// The first snapshot of each of the latest `count` periods. An unchanged subvolume gets none, so a
/// period's last stays too if the next period has none: it stands for all that time.
fn kept_for(periods: &[i64], count: usize) -> Vec<usize> {
    let mut spans = BTreeMap::new();
    for (index, period) in periods.iter().enumerate() {
        spans.entry(period).or_insert((index, index)).1 = index;
    }
    let mut spans = Vec::from_iter(spans);
    spans.sort_by_key(|(_, (first, _))| Reverse(*first));
    let ends = |(period, (first, last)): (&i64, (usize, usize))| {
        let is_followed = periods.get(last + 1) == Some(&(period + 1));
        [first, if is_followed { first } else { last }]
    };
    spans.into_iter().take(count).flat_map(ends).collect()
}

/// The snapshots that may go. `snapshots` are in the order in which they were made. One that was
/// taken by hand stays for as long as its period of the shortest length counts.
pub fn expired(snapshots: &[Snapshot], keep: Counts) -> Vec<&Snapshot> {
    let periods = Vec::from_iter(snapshots.iter().map(periods));
    let mut kept = BTreeSet::from_iter(snapshots.len().checked_sub(1));
    for (length, count) in keep.into_iter().enumerate() {
        let periods = Vec::from_iter(periods.iter().filter_map(|of| of.get(length).copied()));
        let of_length = kept_for(&periods, count as usize);
        if keep.iter().position(|count| *count > 0) == Some(length) {
            let counted = BTreeSet::from_iter(of_length.iter().map(|index| periods.get(*index)));
            let by_hand = (snapshots.iter().enumerate()).filter(|(_, it)| it.notes.is_by_hand);
            let indices = by_hand.map(|(index, _)| index);
            kept.extend(indices.filter(|index| counted.contains(&periods.get(*index))));
        }
        kept.extend(of_length);
    }
    let all = snapshots.iter().enumerate();
    let expired = all.filter(|(index, snapshot)| !kept.contains(index) && !snapshot.is_pinned());
    expired.map(|(_, snapshot)| snapshot).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::examples::THEN;
    use crate::model::snapshots::examples::snapshot;

    const HOUR: i64 = 3600;
    const DAY: i64 = 24 * HOUR;
    const DEFAULT: Counts = [24, 30, 8, 12, 0];

    fn pruned(all: &[Snapshot], keep: Counts) -> Vec<Snapshot> {
        let expired = expired(all, keep);
        Vec::from_iter(all.iter().filter(|it| !expired.contains(it)).cloned())
    }

    /// Takes a snapshot at each of these times, and prunes after each.
    fn run(
        mut all: Vec<Snapshot>,
        times: impl IntoIterator<Item = i64>,
        keep: Counts,
    ) -> Vec<Snapshot> {
        for time in times {
            all.push(snapshot(all.last().map_or(1, |last| last.id + 1), time));
            all = pruned(&all, keep);
        }
        all
    }

    fn two_years() -> Vec<Snapshot> {
        let days = (0..730).map(|day| day * DAY);
        run(
            Vec::new(),
            days.chain((0..48).map(|hour| 730 * DAY + hour * HOUR)),
            DEFAULT,
        )
    }

    #[test]
    fn the_defaults_keep_a_day_by_the_hour_and_a_year_by_the_month() {
        let all = two_years();
        let ages = Vec::from_iter(
            all.iter()
                .map(|it| all.last().unwrap().name.0.as_second() - it.name.0.as_second()),
        );
        let younger = |age: i64| ages.iter().filter(|it| **it < age).count();
        assert_eq!(younger(DAY), 24);
        assert!((24 + 28..=24 + 30).contains(&younger(30 * DAY)));
        assert!((330 * DAY..366 * DAY).contains(&ages[0]) && all.len() <= 74);
    }

    #[test]
    fn a_later_snapshot_of_the_same_hour_does_not_push_out_the_first() {
        let all = run(Vec::new(), [0, 60, 120], [1, 0, 0, 0, 0]);
        assert_eq!(Vec::from_iter(all.iter().map(|it| it.id)), [1, 3]);
    }

    #[test]
    fn one_that_was_taken_by_hand_stays_as_long_as_its_hour_counts() {
        let mut all = run(Vec::new(), [0, 60], DEFAULT);
        all[1].notes.is_by_hand = true;
        let is_kept_for = |hours| {
            let later = run(all.clone(), (1..=hours).map(|hour| hour * HOUR), DEFAULT);
            later.contains(&all[1])
        };
        assert_eq!([23, 24].map(is_kept_for), [true, false]);
    }

    #[test]
    fn the_evenings_work_outlasts_weeks_of_rest_and_a_busy_day() {
        let (evening, later) = (17 * HOUR + 2400, (0..48).map(|hour| 20 * DAY + hour * HOUR));
        let midnight = -THEN.as_second().rem_euclid(DAY);
        let times = [10 * HOUR, 17 * HOUR, evening].into_iter().chain(later);
        let all = run(Vec::new(), times.map(|time| midnight + time), DEFAULT);
        assert_eq!(
            Vec::from_iter(all.iter().take(3).map(|it| it.id)),
            [1, 3, 4]
        );
    }

    proptest! {
        #![proptest_config(crate::model::seeded(64))]

        #[test]
        fn the_newest_and_the_pinned_stay_and_the_rest_is_bounded(
            made in prop::collection::vec((-9000 * DAY..9000 * DAY, prop::bool::weighted(0.1)), 1..60),
            keep in prop::array::uniform5(0..4u32),
        ) {
            let mut all = Vec::from_iter((1..).zip(&made).map(|(id, (time, _))| snapshot(id, *time)));
            for (one, _) in all.iter_mut().zip(&made).filter(|(_, (_, is_pinned))| *is_pinned) {
                one.notes.pinned_for.insert(one.name);
            }
            let (left, pinned) = (pruned(&all, keep), all.iter().filter(|it| it.is_pinned()));
            prop_assert_eq!(left.last(), all.last());
            prop_assert!(pinned.clone().all(|one| left.contains(one)));
            prop_assert!(left.len() <= 1 + pinned.count() + 2 * keep.iter().sum::<u32>() as usize);
        }

        #[test]
        fn pruning_after_each_snapshot_leaves_what_pruning_once_would(
            gaps in prop::collection::vec(prop_oneof![1..HOUR, 1..DAY, 1..60 * DAY], 1..80),
            keep in prop::array::uniform5(0..5u32),
        ) {
            let times = Vec::from_iter(gaps.iter().scan(0, |time, gap| { *time += gap; Some(*time) }));
            let all = Vec::from_iter((1..).zip(&times).map(|(id, time)| snapshot(id, *time)));
            prop_assert_eq!(run(Vec::new(), times, keep), pruned(&all, keep));
        }

        #[test]
        fn a_clock_that_is_wrong_at_every_boot_costs_no_more_than_the_time_that_passes(
            error in prop_oneof![-15_000 * DAY..-800 * DAY, 800 * DAY..15_000 * DAY],
            boots in 1..12i64,
        ) {
            let (before, now) = (two_years(), 732 * DAY);
            let times = |error| (0..boots).flat_map(move |boot| [now + error + boot, now + boot * HOUR + 60]);
            let of_before = |all: Vec<Snapshot>| all.iter().filter(|it| before.contains(it)).count();
            let [right, wrong] = [0, error].map(|error| of_before(run(before.clone(), times(error), DEFAULT)));
            prop_assert!(wrong + 8 >= right, "{wrong} of {right}");
        }
    }
}
