//! A made-up pool, in the middle of a scrub and a backup. It is a function of the time alone.

use anyhow::Result;
use jiff::{SignedDuration, Timestamp};

use super::source::Source;
use crate::health::Severity;
use crate::model::Progress;
use crate::model::backups::Proof;
use crate::model::scrub::{Counts, Finished};
use crate::model::smart::{Health, Smart};
use crate::model::text::bytes;
use crate::report::dashboard::{
    Allocation, Backup, Dashboard, Disk, DiskScrub, Figure, Headline, LastBackup, Scrub,
    SmartAnswer, Snapshots, Traffic,
};

const MIB: u64 = 1 << 20;
const GIB: u64 = 1 << 30;
const MINUTE: i64 = 60;
const HOUR: i64 = 60 * MINUTE;
const DAY: i64 = 24 * HOUR;
/// How many looks it has had before the start.
const PAST_LOOKS: i64 = 120;

/// Each disk's name, model, serial number, size in GiB, and share of the data in GiB.
const DISKS: [(&str, &str, &str, u64, u64); 4] = [
    ("ironwolf", "ST8000VN004", "DEMO-4K1", 7452, 3810),
    ("red", "WD80EFPX", "DEMO-9T2", 7452, 3790),
    ("toshiba", "HDWG440", "DEMO-7Q3", 3726, 1120),
    ("standby", "ST8000VN004", "DEMO-2M4", 7452, 0),
];

pub struct Demo {
    pub(super) start: Timestamp,
}

impl Source for Demo {
    fn look(&self, _with_smart: bool) -> Result<Dashboard> {
        Ok(self.at(Timestamp::now().duration_since(self.start).as_secs()))
    }

    fn past(&self) -> Vec<Dashboard> {
        (-PAST_LOOKS..0).map(|look| self.at(2 * look)).collect()
    }

    fn is_demo(&self) -> bool {
        true
    }
}

impl Demo {
    pub fn starting_now() -> Self {
        Self {
            start: Timestamp::now(),
        }
    }

    /// The pool this many seconds after the start.
    pub(super) fn at(&self, second: i64) -> Dashboard {
        let percent = 40 + (second.max(0) / 10 % 55).unsigned_abs();
        let summary = format!("running, {percent}% done, no errors so far");
        let storing = Progress {
            what: "store what has changed".into(),
            done_bytes: (3000 + 11 * (second.max(0) % 500).unsigned_abs()) * MIB,
            total_bytes: 9 * GIB,
            bytes_per_second: Some(11 * MIB),
        };
        Dashboard {
            gathered_at: self.after(second),
            headline: Headline {
                severity: Severity::Fine,
                label: "HEALTHY".into(),
                sentence: "the pool at /mnt/demo is mounted, and every file is on two of its 3 \
                    disks"
                    .into(),
                next: "nothing to do.".into(),
            },
            has_alerts: false,
            problems: Vec::new(),
            is_mounted: true,
            figures: figures(&summary, percent),
            disks: Vec::from_iter((0..DISKS.len()).map(|it| self.disk(it, second, percent))),
            scrub: Some(Scrub {
                summary,
                is_running: true,
                percent: Some(percent),
                started_at: Some(self.after(-2 * HOUR)),
                last_finished: Some(Finished {
                    ended_at: self.after(-30 * DAY),
                    counts: Counts::default(),
                }),
                next_due: Some(self.after(30 * DAY - 2 * HOUR)),
            }),
            snapshots: self.snapshots(second),
            backups: vec![
                self.backup("offsite", DAY, Some(storing)),
                self.backup("usb", 6 * DAY, None),
            ],
        }
    }

    fn after(&self, seconds: i64) -> Timestamp {
        let moment = self.start.checked_add(SignedDuration::from_secs(seconds));
        moment.unwrap_or(self.start)
    }

    fn disk(&self, index: usize, second: i64, scrubbed: u64) -> Disk {
        let (name, model, serial, size, share) = DISKS[index];
        let (is_member, phase) = (share > 0, index as f64 * 2.0);
        // In the past, each look stands for one of the questions that are five minutes apart.
        let question = if second < 0 {
            second / 2
        } else {
            second / (5 * MINUTE)
        };
        let warmth = 36.0 + phase / 2.0 + 2.5 * (question as f64 / 3.5 + phase).sin();
        let percent = (scrubbed * 3300 / share.max(1)).min(100);
        // The bytes of a rate that swings around `mean` MiB/s, and is never negative.
        let total = |mean: f64, swing: f64| {
            let time = (second + 2 * PAST_LOOKS) as f64;
            let waves = 3.0 * (time / 5.0 + phase).sin() + 0.5 * (time / 1.3 + phase).sin();
            (mean * MIB as f64 * (time + 10.0 + swing * waves)) as u64 * u64::from(is_member)
        };
        Disk {
            id: name.into(),
            name: name.into(),
            state: if is_member { "present" } else { "spare, ready" }.into(),
            state_severity: Severity::Fine,
            model: Some(model.into()),
            serial: Some(serial.into()),
            node: Some(format!("/dev/sd{}", char::from(b'a' + index as u8))),
            by_id: Some(format!("/dev/disk/by-id/ata-{model}_{serial}")),
            port: Some(format!("SATA port {} of 0000:00:17.0", index + 1)),
            size: Some(size * GIB),
            allocation: is_member.then_some(Allocation {
                bytes: share * GIB,
                of_bytes: size * GIB,
            }),
            errors: is_member.then(Vec::new),
            keys: Some(
                ["passphrase", "recovery key", "TPM2 key"]
                    .map(String::from)
                    .into(),
            ),
            smart: Some(SmartAnswer {
                asked_at: self.after(question * 5 * MINUTE),
                said: Smart {
                    health: if is_member {
                        Health::Passed
                    } else {
                        Health::Asleep
                    },
                    temperature_celsius: is_member.then_some(warmth as i64),
                    power_on_hours: is_member.then_some(9120 + 4321 * index as u64),
                    ..Smart::default()
                },
            }),
            self_test: Some("passed its short self-test".into()),
            traffic: Some(Traffic {
                counted_at: self.after(second),
                read_bytes: total(if percent < 100 { 160.0 } else { 3.0 }, 0.35),
                written_bytes: total(6.0, 1.0),
            }),
            scrub: is_member.then_some(DiskScrub {
                percent,
                counts: Counts {
                    bytes_scrubbed: share * GIB / 100 * percent,
                    ..Counts::default()
                },
            }),
        }
    }

    fn snapshots(&self, second: i64) -> Snapshots {
        let last_hour = second - self.after(second).as_second().rem_euclid(HOUR);
        let hours_ago = |hours: i64| self.after(last_hour - hours * HOUR);
        let keep = [
            ("hourly", 24),
            ("daily", 30),
            ("weekly", 8),
            ("monthly", 12),
        ];
        Snapshots {
            schedule: Some("hourly".into()),
            keep: keep.map(|(period, count)| (period.into(), count)).into(),
            count: Some(63),
            oldest: Some(hours_ago(24 * 240)),
            latest: (0..24).map(hours_ago).collect(),
            last_run_at: Some(hours_ago(0)),
            next_due: Some(hours_ago(-1)),
            held: Some((112 * GIB, hours_ago(5))),
        }
    }

    /// One that is not running waits for its disk.
    fn backup(&self, name: &str, age: i64, progress: Option<Progress>) -> Backup {
        let is_running = progress.is_some();
        Backup {
            name: name.into(),
            state: if is_running { "running" } else { "idle" }.into(),
            has_failed: false,
            progress,
            last: Some(LastBackup {
                as_of: self.after(-age),
                contents: format!(
                    "412803 files, 4.11 TiB, for which it added {}",
                    bytes(7 * GIB)
                ),
                skipped_files: 0,
            }),
            proof: Some(Proof {
                at: self.after(-age - 11 * DAY),
                files: 100,
                bytes: GIB,
            }),
            next_due: is_running.then(|| self.after(DAY)),
            has_device: !is_running,
        }
    }
}

fn figures(scrub: &str, scrubbed: u64) -> Vec<Figure> {
    let figure = |(label, value, percent): (&str, &str, _)| Figure {
        label: label.into(),
        value: value.into(),
        percent,
        is_minor: false,
    };
    let all = [
        (
            "Capacity",
            "4.22 TiB of 9.10 TiB used (46%), 4.87 TiB free",
            Some(46),
        ),
        (
            "Redundancy",
            "two copies; 1 disk can fail, and the others could take over",
            None,
        ),
        ("Scrub", scrub, Some(scrubbed)),
        ("Snapshots", "63 snapshots", None),
        ("Backup", "offsite: 1 day old; running", None),
        ("Backup", "usb: 6 days old", None),
    ];
    all.map(figure).into()
}
