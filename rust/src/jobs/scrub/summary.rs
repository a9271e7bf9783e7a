//! What is known of the pool's scrubs, from the kernel, btrfs-progs' record and braid's own
//! history.

use jiff::Timestamp;

use super::history::History;
use crate::model::Devid;
use crate::model::scrub::{Counts, Finished, State, Summary};
use crate::system::btrfs::scrub_record::{DiskRecord, Record};

#[derive(Debug, Default)]
pub(super) struct Observed {
    pub present: Vec<Devid>,
    pub missing: Vec<Devid>,
    /// The kernel's counts since the scrub was started or last resumed.
    pub running: Option<Counts>,
    pub record: Option<Record>,
    pub history: History,
    /// When the timer last fired. A lock or a sleep can stop the runner before it has written that
    /// down.
    pub fell_due_at: Option<Timestamp>,
    /// Bytes in use, counting every copy: what a whole scrub reads.
    pub bytes_stored: u64,
    pub now: Timestamp,
}

impl Observed {
    /// The records of the disks that are present. btrfs-progs keeps a missing disk's as cancelled
    /// for ever, and a removed disk's no longer matters.
    fn disks(&self) -> impl Iterator<Item = &DiskRecord> {
        self.record.iter().flat_map(|record| {
            self.present
                .iter()
                .filter_map(|devid| record.disks.get(devid))
        })
    }

    /// A moment that is still to come was noted by a wrong clock, and tells nothing of the order.
    fn believable(&self, moment: Option<Timestamp>) -> Option<Timestamp> {
        moment.filter(|moment| *moment <= self.now)
    }

    fn is_unfinished(&self) -> bool {
        self.disks().any(|disk| !disk.complete)
    }

    /// `btrfs scrub resume` crashes on a disk that joined after the scrub began.
    pub fn can_resume(&self) -> bool {
        let is_recorded = |devid| {
            self.record
                .as_ref()
                .is_some_and(|record| record.disks.contains_key(devid))
        };
        self.is_unfinished() && self.present.iter().chain(&self.missing).all(is_recorded)
    }

    pub fn summarize(&self) -> Summary {
        let written_at = self
            .record
            .as_ref()
            .map(|record| record.written_at)
            .filter(|_| self.disks().count() > 0);
        let recorded: Counts = self.disks().map(|disk| disk.counts).sum();
        let failure = self
            .history
            .failure
            .as_ref()
            .filter(|failure| Some(failure.at) >= self.believable(written_at));
        let finished = written_at.filter(|_| !self.is_unfinished());
        let finished = finished.map(|ended_at| Finished {
            ended_at,
            counts: recorded,
        });
        // The history holds a copy of some earlier record, whatever their dates say.
        let last_finished = finished.or(self.history.last_finished);

        let (state, ended_at, counts) = match (self.running, failure) {
            // The record lags by seconds, but only it includes the work done before a resume.
            (Some(live), _)
                if self.is_unfinished() && recorded.bytes_scrubbed > live.bytes_scrubbed =>
            {
                (State::Running, None, recorded)
            }
            (Some(live), _) => (State::Running, None, live),
            (None, Some(failure)) if self.is_unfinished() => {
                (State::Failed, Some(failure.at), recorded)
            }
            (None, Some(failure)) => (State::Failed, Some(failure.at), Counts::default()),
            (None, None) if self.is_unfinished() => (State::Interrupted, written_at, recorded),
            (None, None) => match last_finished {
                Some(last) => (State::Finished, Some(last.ended_at), last.counts),
                None => (State::Never, None, Counts::default()),
            },
        };
        let is_record_current = self.is_unfinished() || state == State::Finished;
        Summary {
            state,
            started_at: self
                .disks()
                .filter_map(|disk| disk.started_at)
                .min()
                .filter(|_| is_record_current),
            ended_at,
            percent: matches!(state, State::Running | State::Interrupted)
                .then(|| self.percent(counts)),
            counts,
            failure: failure
                .filter(|_| state == State::Failed)
                .map(|failure| failure.reason.clone()),
            faulty: self.faulty_disks(state),
            pending: !matches!(state, State::Never | State::Finished)
                || self.history.requested_at.max(self.fell_due_at)
                    > self.believable(last_finished.map(|last| last.ended_at)),
            last_finished,
        }
    }

    /// Each disk's share of the errors is on record only until the next scrub begins.
    fn faulty_disks(&self, state: State) -> Vec<Devid> {
        let disks = self
            .record
            .iter()
            .filter(|_| state == State::Finished)
            .flat_map(|record| &record.disks);
        disks
            .filter(|(_, disk)| disk.counts.errors() > 0)
            .map(|(devid, _)| *devid)
            .collect()
    }

    /// A resume reads the chunk that it stopped in again, so the bytes can pass the total.
    fn percent(&self, counts: Counts) -> u8 {
        let percent = counts
            .bytes_scrubbed
            .saturating_mul(100)
            .checked_div(self.bytes_stored)
            .unwrap_or(0);
        u8::try_from(percent).unwrap_or(u8::MAX).min(99)
    }
}

#[cfg(test)]
mod tests {
    use super::super::history::Failure;
    use super::*;

    fn at(second: i64) -> Timestamp {
        Timestamp::from_second(second).unwrap()
    }

    fn read(bytes_scrubbed: u64) -> Counts {
        Counts {
            bytes_scrubbed,
            ..Counts::default()
        }
    }

    /// Disks 1 and 2, holding 1000 bytes, with a record written at second 50 in which each disk has
    /// read 200.
    fn pool(recorded: &[(u64, bool)]) -> Observed {
        let disk = |complete| DiskRecord {
            counts: read(200),
            started_at: Some(at(10)),
            complete,
        };
        let disks = recorded
            .iter()
            .map(|&(devid, complete)| (Devid(devid), disk(complete)))
            .collect();
        Observed {
            present: vec![Devid(1), Devid(2)],
            record: (!recorded.is_empty()).then_some(Record {
                disks,
                written_at: at(50),
            }),
            bytes_stored: 1000,
            now: at(100),
            ..Observed::default()
        }
    }

    const DONE: &[(u64, bool)] = &[(1, true), (2, true)];
    const HALF: &[(u64, bool)] = &[(1, true), (2, false)];

    #[test]
    fn each_situation_has_its_line_and_its_next_step() {
        let failed = |second| History {
            failure: Some(Failure {
                at: at(second),
                reason: "no memory".into(),
            }),
            ..History::default()
        };
        let asked = |second| History {
            requested_at: Some(at(second)),
            ..History::default()
        };
        let earlier = History {
            last_finished: Some(Finished {
                ended_at: at(5),
                counts: read(9),
            }),
            ..asked(1)
        };
        let degraded = Observed {
            present: vec![Devid(1)],
            missing: vec![Devid(2)],
            ..pool(HALF)
        };
        let running = |bytes, recorded| Observed {
            running: Some(read(bytes)),
            ..pool(recorded)
        };
        let with = |history, recorded| Observed {
            history,
            ..pool(recorded)
        };
        let fell_due = |second| Observed {
            fell_due_at: Some(at(second)),
            ..pool(DONE)
        };
        // The columns: the line, whether a scrub is still owed, whether btrfs can resume it.
        for (observed, line, pending, resumable) in [
            (pool(&[]), "never run", false, false),
            (pool(DONE), "finished 50, no errors", false, false),
            (
                pool(HALF),
                "interrupted 50 at 40%, no errors so far",
                true,
                true,
            ),
            (
                pool(&[(1, false)]),
                "interrupted 50 at 20%, no errors so far",
                true,
                false,
            ),
            (pool(&[(1, true)]), "finished 50, no errors", false, false),
            (
                pool(&[(1, true), (2, true), (3, false)]),
                "finished 50, no errors",
                false,
                false,
            ),
            (degraded, "finished 50, no errors", false, false),
            (
                running(100, HALF),
                "running, 40% done, no errors so far",
                true,
                true,
            ),
            (
                running(100, DONE),
                "running, 10% done, no errors so far",
                true,
                false,
            ),
            (
                running(5000, HALF),
                "running, 99% done, no errors so far",
                true,
                true,
            ),
            (with(failed(60), HALF), "failed 60: no memory", true, true),
            (with(failed(60), DONE), "failed 60: no memory", true, false),
            (
                with(failed(40), DONE),
                "finished 50, no errors",
                false,
                false,
            ),
            (
                with(asked(40), DONE),
                "finished 50, no errors",
                false,
                false,
            ),
            (
                with(asked(60), DONE),
                "finished 50, no errors; one is waiting to start",
                true,
                false,
            ),
            (
                with(asked(60), &[]),
                "never run; one is waiting to start",
                true,
                false,
            ),
            (fell_due(40), "finished 50, no errors", false, false),
            (
                fell_due(60),
                "finished 50, no errors; one is waiting to start",
                true,
                false,
            ),
            (with(earlier, &[]), "finished 5, no errors", false, false),
        ] {
            let summary = observed.summarize();
            let shown = summary.describe(|moment| moment.as_second().to_string());
            assert_eq!(
                (&*shown, summary.pending, observed.can_resume()),
                (line, pending, resumable),
                "{observed:?}"
            );
        }
    }

    #[test]
    fn a_date_from_a_wrong_clock_hides_no_later_result_or_failure() {
        let last_finished = Some(Finished {
            ended_at: at(9000),
            counts: read(9),
        });
        let history = History {
            last_finished,
            ..History::default()
        };
        let scrubbed_again = Observed {
            history,
            ..pool(DONE)
        }
        .summarize();
        assert_eq!(scrubbed_again.ended_at, Some(at(50)));

        let failure = Some(Failure {
            at: at(20),
            reason: "no memory".into(),
        });
        let history = History {
            failure,
            ..History::default()
        };
        assert_eq!(
            Observed {
                history,
                now: at(30),
                ..pool(DONE)
            }
            .summarize()
            .state,
            State::Failed
        );
    }

    #[test]
    fn a_new_scrub_does_not_hide_what_the_last_one_found() {
        let last = Finished {
            ended_at: at(5),
            counts: Counts {
                uncorrectable_errors: 3,
                ..read(9)
            },
        };
        let observed = Observed {
            history: History {
                last_finished: Some(last),
                ..History::default()
            },
            ..pool(HALF)
        };
        assert_eq!(observed.summarize().last_finished, Some(last));
    }
}
