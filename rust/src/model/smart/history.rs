//! The contents of smart.json: each disk's defects over time, and its self-tests.

use std::collections::{BTreeMap, BTreeSet};

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::defects::{Defect, Defects, Growth};
use super::self_test::{TestLength, TestOutcome, TestResult};
use crate::model::LuksUuid;

const DAY: SignedDuration = SignedDuration::from_hours(24);
/// For how many days a rise counts. A cable is mended at once, and a disk has to show that it has
/// settled.
const DAYS_OF_DISK: i32 = 30;
const DAYS_OF_CABLE: i32 = 7;
/// More than a change on each day that counts.
const MOST_STRETCHES: usize = 40;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct SmartRecords {
    pub disks: BTreeMap<LuksUuid, DiskRecord>,
    /// The disks that each scheduled round has yet to test.
    pub owed: BTreeMap<TestLength, BTreeSet<LuksUuid>>,
    /// When a round last reached its end, or else when the schedule was first seen.
    pub caught_up_at: Option<Timestamp>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct DiskRecord {
    /// Oldest first.
    history: Vec<Stretch>,
    pub last_test: Option<TestResult>,
    /// It stands until a test that is at least as long has passed.
    pub failed_test: Option<TestResult>,
}

/// A run of looks that all found the same counts.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Stretch {
    first: Timestamp,
    last: Timestamp,
    defects: Defects,
}

impl DiskRecord {
    /// A little less than a day, so that the look does not drift through the night.
    pub fn is_look_due(&self, now: Timestamp) -> bool {
        let since = |it: &Stretch| now.duration_since(it.last).abs();
        (self.history.last()).is_none_or(|it| since(it) >= DAY - SignedDuration::from_hours(1))
    }

    /// Returns whether the counts are news. It writes one stretch a day at most.
    pub fn note(&mut self, defects: &Defects, now: Timestamp) -> bool {
        // A clock that was ahead must not keep a rise fresh for years.
        for stretch in &mut self.history {
            (stretch.first, stretch.last) = (stretch.first.min(now), stretch.last.min(now));
        }
        let (is_due, count) = (self.is_look_due(now), self.history.len());
        let mut all = defects.clone();
        if let Some(latest) = self.history.last_mut() {
            // A log that could not be read this once has not been emptied.
            all.0 = (latest.defects.0.clone().into_iter())
                .chain(all.0)
                .collect();
            if latest.defects == all {
                latest.last = if is_due { now } else { latest.last };
                return false;
            }
            if count > 1 && now.duration_since(latest.first) < DAY {
                self.history.pop();
            }
        }
        self.history.push(Stretch {
            first: now,
            last: now,
            defects: all,
        });
        self.history
            .drain(..self.history.len().saturating_sub(MOST_STRETCHES));
        true
    }

    pub fn defects(&self) -> Option<&Defects> {
        self.history.last().map(|latest| &latest.defects)
    }

    /// The disk's recent growth, and then its cable's.
    pub fn growth(&self, now: Timestamp) -> impl Iterator<Item = Growth> {
        let of_cable = |defect| defect == Defect::CableErrors;
        let of_disk = self.rise(now, DAYS_OF_DISK, |defect| !of_cable(defect));
        (of_disk.into_iter()).chain(self.rise(now, DAYS_OF_CABLE, of_cable))
    }

    /// Every rise is added up, since a count of pending sectors also falls.
    fn rise(&self, now: Timestamp, days: i32, counts: impl Fn(Defect) -> bool) -> Option<Growth> {
        let mut growth: Option<Growth> = None;
        for [before, after] in self.history.array_windows() {
            if now.duration_since(after.first) > DAY * days {
                continue;
            }
            for (&defect, &count) in after.defects.0.iter().filter(|(it, _)| counts(**it)) {
                let was = before.defects.0.get(&defect).copied().unwrap_or(count);
                if count > was {
                    let growth = growth.get_or_insert(Growth {
                        by: BTreeMap::new(),
                        since: before.last,
                        seen_at: after.first,
                    });
                    let rise = growth.by.entry(defect).or_default();
                    (*rise, growth.seen_at) = (rise.saturating_add(count - was), after.first);
                }
            }
        }
        growth
    }

    /// For a failure that the disk tells of, whoever has run the test. Its length is unknown, so only a
    /// long test clears it. Returns whether it is news.
    pub fn note_failure_found(&mut self, why: &str, now: Timestamp) -> bool {
        let is_news = self.failed_test.is_none();
        self.failed_test.get_or_insert(TestResult {
            length: TestLength::Long,
            ended_at: now,
            outcome: TestOutcome::Failed(why.into()),
        });
        is_news
    }

    pub fn note_test(&mut self, result: TestResult) {
        let is_as_long = |failed: &TestResult| result.length >= failed.length;
        match result.outcome {
            TestOutcome::Passed => _ = self.failed_test.take_if(|it| is_as_long(it)),
            TestOutcome::Failed(_) if self.failed_test.as_ref().is_none_or(is_as_long) => {
                self.failed_test = Some(result.clone())
            }
            TestOutcome::Failed(_) | TestOutcome::NoVerdict(_) => {}
        }
        self.last_test = Some(result);
    }
}

#[cfg(test)]
mod tests {
    use super::Defect::{CableErrors, MediaErrors, PendingSectors, ReallocatedSectors};
    use super::*;
    use crate::model::examples::THEN;
    use crate::model::smart::Health;

    fn record(defect: Defect, looks: &[(i32, u64)]) -> DiskRecord {
        let mut record = DiskRecord::default();
        for &(day, count) in looks {
            record.note(&Defects([(defect, count)].into()), THEN + DAY * day);
        }
        record
    }

    #[test]
    fn a_disk_is_judged_by_what_has_risen_lately() {
        type Looks = &'static [(i32, u64)];
        type Rise = Option<(u64, Health)>;
        let cases: [(Defect, Looks, i32, Rise); 10] = [
            (ReallocatedSectors, &[(0, 1), (900, 1)], 900, None),
            (
                ReallocatedSectors,
                &[(0, 1), (9, 3), (10, 4)],
                39,
                Some((3, Health::Worn)),
            ),
            (
                ReallocatedSectors,
                &[(0, 1), (9, 3), (10, 4)],
                40,
                Some((1, Health::Worn)),
            ),
            (ReallocatedSectors, &[(0, 1), (9, 3), (10, 4)], 41, None),
            (
                ReallocatedSectors,
                &[(0, 0), (1, 60), (2, 120)],
                2,
                Some((120, Health::Failing)),
            ),
            (
                PendingSectors,
                &[(0, 0), (1, 8), (2, 0), (3, 8)],
                3,
                Some((16, Health::Worn)),
            ),
            (PendingSectors, &[(0, 8), (1, 0)], 1, None),
            (
                MediaErrors,
                &[(0, 0), (1, 500)],
                1,
                Some((500, Health::Worn)),
            ),
            (
                CableErrors,
                &[(0, 3_000_000), (1, 3_000_500)],
                8,
                Some((500, Health::Passed)),
            ),
            (CableErrors, &[(0, 3_000_000), (1, 3_000_500)], 9, None),
        ];
        for (defect, looks, day, expected) in cases {
            let growth = record(defect, looks).growth(THEN + DAY * day).next();
            let judged = growth.map(|it| (it.by[&defect], it.health()));
            assert_eq!(judged, expected, "{defect} {looks:?} on day {day}");
        }
    }

    #[test]
    fn the_history_stays_small_and_loses_no_rise() {
        let daily = Vec::from_iter((0..4000).map(|day| (day, day as u64)));
        let long = record(MediaErrors, &daily);
        assert_eq!(long.history.len(), MOST_STRETCHES);
        assert_eq!(
            long.growth(THEN + DAY * 3999).next().unwrap().by[&MediaErrors],
            31
        );

        let mut busy = record(
            MediaErrors,
            &Vec::from_iter((0..500).map(|count| (0, count))),
        );
        assert!(!busy.note(&Defects::default(), THEN));
        assert_eq!(busy.history.len(), 2);
        assert_eq!(busy.growth(THEN).next().unwrap().by[&MediaErrors], 499);
    }

    #[test]
    fn a_short_test_does_not_clear_a_long_ones_failure() {
        use TestLength::{Long, Short};
        let (failed, none) = (
            TestOutcome::Failed("x".into()),
            TestOutcome::NoVerdict("x".into()),
        );
        let mut record = DiskRecord::default();
        for (length, outcome, stands) in [
            (Long, failed.clone(), true),
            (Short, failed.clone(), true),
            (Short, TestOutcome::Passed, true),
            (Long, none, true),
            (Long, TestOutcome::Passed, false),
            (Short, failed, true),
            (Short, TestOutcome::Passed, false),
        ] {
            let ended_at = THEN;
            record.note_test(TestResult {
                length,
                ended_at,
                outcome,
            });
            assert_eq!(record.failed_test.is_some(), stands, "{record:?}");
        }
    }
}
