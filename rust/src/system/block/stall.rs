//! Finds disks that have stopped answering, from the counters in sysfs. It asks no disk anything.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::sleep;
use std::time::{Duration, Instant};

use super::CLASS;
use crate::system::files::read_attribute;

const FIRST_PAUSE: Duration = Duration::from_millis(1);
const LONGEST_PAUSE: Duration = Duration::from_millis(100);

/// For each device that was last seen with requests waiting: how many it had completed, and when
/// it was first seen so. This process thus waits for one stall only once.
static WAITING: Mutex<BTreeMap<String, (u64, Instant)>> = Mutex::new(BTreeMap::new());

fn waiting() -> MutexGuard<'static, BTreeMap<String, (u64, Instant)>> {
    WAITING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The counters in a block device's `stat`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Requests {
    completed: u64,
    in_flight: u64,
}

impl Requests {
    fn of(node: &str) -> Option<Self> {
        Self::parse(&read_attribute(format!("{CLASS}/{node}/stat")).ok()?)
    }

    fn parse(stat: &str) -> Option<Self> {
        let fields = stat.split_whitespace().map(|field| field.parse().ok());
        let fields: Vec<u64> = fields.collect::<Option<_>>()?;
        // Reads, writes, discards and flushes.
        let completed = [0, 4, 11, 15].iter().filter_map(|index| fields.get(*index));
        Some(Self {
            completed: completed.fold(0, |sum, count| count.wrapping_add(sum)),
            in_flight: *fields.get(8)?,
        })
    }
}

/// A mapper, and the disk under it where that is known. Both are counted: the disk shows requests
/// that bypass the mapper, and only the mapper shows a flush, or a request that the driver has
/// taken back to try again.
#[derive(Clone, Debug)]
pub struct Watched {
    pub mapper: String,
    pub disk: Option<String>,
}

impl Watched {
    /// How long it is known to have had requests waiting, with none completed. `None` when there
    /// are none, or some have completed since the last look.
    fn stalled_for(&self) -> Option<Duration> {
        let nodes = std::iter::once(&self.mapper).chain(&self.disk);
        let (mut completed, mut is_awaited) = (0u64, false);
        for requests in nodes.filter_map(|node| Requests::of(node)) {
            completed = completed.wrapping_add(requests.completed);
            is_awaited |= requests.in_flight > 0;
        }
        let mut waiting = waiting();
        let before = waiting.remove(&self.mapper);
        if !is_awaited || before.is_some_and(|(earlier, _)| earlier != completed) {
            return None;
        }
        let since = before.map_or_else(Instant::now, |(_, since)| since);
        waiting.insert(self.mapper.clone(), (completed, since));
        Some(since.elapsed())
    }
}

/// The mappers that complete no request for all of `patience`, each with how long that has lasted.
/// An idle disk costs no wait, and a busy one only the time to its next completion.
pub fn stalled(mut suspects: Vec<Watched>, patience: Duration) -> BTreeMap<String, Duration> {
    // What an earlier call found is forgotten first if the disk has answered since, or has gone.
    if is_any_known() {
        waiting().retain(|mapper, _| suspects.iter().any(|suspect| suspect.mapper == *mapper));
        for suspect in &suspects {
            suspect.stalled_for();
        }
    }
    let (mut found, mut pause) = (BTreeMap::new(), FIRST_PAUSE);
    loop {
        suspects.retain(|suspect| match suspect.stalled_for() {
            Some(lasted) if lasted >= patience => {
                found.insert(suspect.mapper.clone(), lasted);
                false
            }
            other => other.is_some(),
        });
        if suspects.is_empty() {
            return found;
        }
        sleep(pause);
        pause = LONGEST_PAUSE.min(pause * 2);
    }
}

/// Whether no block device has a request waiting. That is the usual case, and one read shows it.
pub fn are_all_idle() -> bool {
    // Each line is a device's two numbers and its name, and then its `stat`.
    let is_idle = |line: &str| line.split_whitespace().nth(3 + 8) == Some("0");
    let are_idle = read_attribute("/proc/diskstats").is_ok_and(|table| table.lines().all(is_idle));
    if are_idle {
        waiting().clear();
    }
    are_idle
}

/// Whether the last call of [`stalled`] found one.
pub fn is_any_known() -> bool {
    !waiting().is_empty()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn every_kind_of_request_counts_as_an_answer() {
        let stat = "  200 7 9000 50  30 7 800 60  3 70 110  4 0 16 1  5 2";
        let expected = Requests {
            completed: 239,
            in_flight: 3,
        };
        assert_eq!(Requests::parse(stat), Some(expected));
        assert_eq!(Requests::parse("1 2 3"), None);
    }

    #[test]
    fn a_device_that_is_gone_is_not_waited_for() {
        let gone = Watched {
            mapper: "no such device".into(),
            disk: None,
        };
        assert!(stalled(vec![gone], Duration::MAX).is_empty());
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn any_counters_are_read_and_each_answer_shows(mut fields: [u64; 17], kind in prop::sample::select(vec![0usize, 4, 11, 15])) {
            let read = |fields: [u64; 17]| Requests::parse(&fields.map(|it| it.to_string()).join("  ")).unwrap();
            let before = read(fields);
            prop_assert_eq!(before.in_flight, fields[8]);
            fields[kind] = fields[kind].wrapping_add(1);
            prop_assert_ne!(read(fields).completed, before.completed);
        }
    }
}
