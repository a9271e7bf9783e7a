//! Each disk's throughput and temperature since the dashboard was started.

use std::collections::{BTreeMap, VecDeque};

use jiff::Timestamp;

use crate::report::dashboard::{Dashboard, Disk, Traffic};

/// More than a wide terminal has room for.
const MOST_SAMPLES: usize = 240;

/// Oldest first, with `None` where nothing could be measured.
pub type Series = VecDeque<Option<u64>>;

#[derive(Debug, Default)]
pub struct DiskHistory {
    /// In bytes a second, as is `written`.
    pub read: Series,
    pub written: Series,
    pub celsius: Series,
    counters: Option<Traffic>,
    asked_at: Option<Timestamp>,
}

#[derive(Debug, Default)]
pub struct History(BTreeMap<String, DiskHistory>);

impl History {
    pub fn note(&mut self, dashboard: &Dashboard) {
        (self.0).retain(|id, _| dashboard.disks.iter().any(|disk| disk.id == *id));
        for disk in &dashboard.disks {
            let history = self.0.entry(disk.id.clone()).or_default();
            history.note_traffic(disk.traffic);
            history.note_temperature(disk);
        }
    }

    pub fn of(&self, disk: &Disk) -> Option<&DiskHistory> {
        self.0.get(&disk.id)
    }
}

impl DiskHistory {
    fn note_traffic(&mut self, counters: Option<Traffic>) {
        let (mut read, mut written) = (None, None);
        if let Some((before, now)) = self.counters.zip(counters) {
            let millis = now.counted_at.duration_since(before.counted_at).as_millis();
            // Over so short a time, one request would pass for a flood.
            if millis.abs() < 1000 {
                return;
            }
            // There is none across a clock that was set back, or counters that began anew.
            let rate = |before: u64, now: u64| {
                Some(now.checked_sub(before)?.saturating_mul(1000) / u64::try_from(millis).ok()?)
            };
            read = rate(before.read_bytes, now.read_bytes);
            written = rate(before.written_bytes, now.written_bytes);
        }
        self.counters = counters;
        push(&mut self.read, read);
        push(&mut self.written, written);
    }

    fn note_temperature(&mut self, disk: &Disk) {
        if let Some(answer) = &disk.smart
            && self.asked_at.replace(answer.asked_at) != Some(answer.asked_at)
        {
            let degrees = answer.said.temperature_celsius;
            push(&mut self.celsius, degrees.and_then(|it| it.try_into().ok()));
        }
    }
}

fn push(series: &mut Series, sample: Option<u64>) {
    if series.len() == MOST_SAMPLES {
        series.pop_front();
    }
    series.push_back(sample);
}

pub fn latest(series: &Series) -> Option<u64> {
    *series.back()?
}
