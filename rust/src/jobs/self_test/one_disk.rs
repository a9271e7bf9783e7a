//! Having one disk test itself, and following it to its end.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::Result;
use jiff::Timestamp;

use crate::config::Config;
use crate::jobs::scrub::open_if_mounted;
use crate::model::smart::{LatestTest, TestLength, TestOutcome, TestResult};
use crate::model::{DiskName, ExclusiveOp, LuksUuid};
use crate::probe::{self, Depth};
use crate::state::smart::{self as records, Turn};
use crate::state::ups::OnBattery;
use crate::state::{journal, membership};
use crate::system::block::{self, smart};
use crate::system::btrfs::{self, scrub_record};
use crate::system::host;
use crate::system::process::signals;

/// Each question also keeps the disk from spinning down, which would abort its test.
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
const MOST_STARTS: u32 = 3;
const MOST_SILENT_LOOKS: u32 = 3;

pub struct Subject {
    pub name: DiskName,
    pub uuid: LuksUuid,
    /// `None` while it is not attached, or hangs.
    pub path: Option<PathBuf>,
}

pub enum Ending {
    Result(TestResult),
    /// For other work. It completes "since …".
    GaveWay(&'static str),
    /// By a signal.
    Stopped,
}

/// The members, and then the spares. It wakes no disk.
pub fn subjects(config: &Config) -> Result<Vec<Subject>> {
    let facts = probe::facts(&config.mount_point, membership::load()?, Depth::Quiet)?;
    let known = &facts.membership;
    let subjects = (known.by_name().into_iter().chain(known.spares())).map(|(uuid, member)| {
        let disk = facts.disk(uuid).filter(|_| !facts.hung.contains_key(&uuid));
        Subject {
            name: member.name.clone(),
            uuid,
            path: disk.map(|disk| disk.path.clone()),
        }
    });
    Ok(subjects.collect())
}

/// Why no disk should be testing itself now. It completes "since …".
pub fn obstacle(mount: &Path) -> Result<Option<&'static str>> {
    const CHANGING: &str = "the pool's disks are being changed";
    if OnBattery::is_declared() {
        return Ok(Some(OnBattery::REASON));
    }
    if journal::is_being_carried_out() {
        return Ok(Some(CHANGING));
    }
    let Some(filesystem) = open_if_mounted(mount)? else {
        return Ok(None);
    };
    Ok(match btrfs::exclusive_operation(filesystem.fsid())? {
        Some(operation) if operation != ExclusiveOp::BalancePaused => Some(CHANGING),
        _ => scrub_record::is_running(&filesystem)?.then_some("a scrub is running"),
    })
}

/// Runs the test, and puts its result on record. A test that ends any other way is aborted, since a
/// disk cannot resume one.
pub fn test(
    (uuid, disk): (LuksUuid, &Path),
    length: TestLength,
    mount: &Path,
    _turn: &Turn,
    mut show: impl FnMut(u64),
) -> Result<Ending> {
    let mut test = Test {
        uuid,
        disk,
        length,
        mount,
        show: &mut show,
    };
    let ending = test.follow();
    match &ending {
        Ok(Ending::Result(result)) => {
            let note = |all: &mut crate::model::smart::SmartRecords| {
                all.disks.entry(uuid).or_default().note_test(result.clone())
            };
            records::update(note)?
        }
        _ if !test.is_same_disk() => {}
        _ => smart::abort_test(disk).unwrap_or_else(|error| warning!("{error:#}")),
    }
    ending
}

struct Test<'a> {
    uuid: LuksUuid,
    disk: &'a Path,
    length: TestLength,
    mount: &'a Path,
    show: &'a mut dyn FnMut(u64),
}

impl Test<'_> {
    fn follow(&mut self) -> Result<Ending> {
        // One that was left by a process which was killed, or that somebody else has started.
        if let Some(LatestTest::Running(_)) = smart::wake_and_read(self.disk).latest_test {
            smart::abort_test(self.disk).unwrap_or_else(|error| warning!("{error:#}"));
        }
        let (mut starts, mut silent_looks, mut is_started) = (0, 0, false);
        let (mut pause, began) = (Duration::from_secs(1), Instant::now());
        loop {
            if !is_started && let Err(error) = smart::start_test(self.disk, self.length) {
                return Ok(self.no_verdict(format!("{error:#}")));
            }
            (starts, is_started) = (starts + u32::from(!is_started), true);
            if let Some(ending) = self.wait(pause)? {
                return Ok(ending);
            }
            pause = (pause * 3 / 2).min(LONGEST_PAUSE);
            if !self.is_same_disk() {
                return Ok(self.no_verdict("the disk has gone".into()));
            }
            let mut answer = smart::wake_and_read(self.disk);
            silent_looks = answer.latest_test.as_ref().map_or(silent_looks + 1, |_| 0);
            let outcome = match answer.latest_test.take() {
                Some(LatestTest::Passed) => TestOutcome::Passed,
                Some(LatestTest::Failed(why)) => TestOutcome::Failed(why),
                Some(LatestTest::Aborted(why)) if starts >= MOST_STARTS => {
                    TestOutcome::NoVerdict(format!("it was aborted {starts} times: {why}"))
                }
                Some(LatestTest::Aborted(_)) => {
                    is_started = false;
                    continue;
                }
                _ if began.elapsed() > self.limit() => {
                    smart::abort_test(self.disk).unwrap_or_else(|error| warning!("{error:#}"));
                    let hours = self.limit().as_secs() / 3600;
                    TestOutcome::NoVerdict(format!("it had not ended after {hours} hours"))
                }
                Some(LatestTest::Running(percent)) => {
                    percent.into_iter().for_each(&mut self.show);
                    continue;
                }
                None if silent_looks < MOST_SILENT_LOOKS => continue,
                None => TestOutcome::NoVerdict(format!(
                    "the disk does not say how it went{}",
                    answer.notes_in_brackets()
                )),
            };
            // A test is what finds the bad sectors.
            if let Err(error) = records::note_answer(self.uuid, &mut answer) {
                warning!("{error:#}");
            }
            return Ok(self.ended(outcome, host::now()));
        }
    }

    /// A test that never ends would keep the machine awake for good.
    fn limit(&self) -> Duration {
        Duration::from_hours(match self.length {
            TestLength::Short => 2,
            TestLength::Long => 5 * 24,
        })
    }

    /// `None` when all of `pause` has passed with no reason to stop.
    fn wait(&self, pause: Duration) -> Result<Option<Ending>> {
        let began = Instant::now();
        while began.elapsed() < pause {
            if host::wait_until(Duration::from_millis(500), || {
                Ok(signals::requested().is_some())
            })? {
                return Ok(Some(Ending::Stopped));
            }
            if let Some(why) = obstacle(self.mount)? {
                return Ok(Some(Ending::GaveWay(why)));
            }
        }
        Ok(None)
    }

    /// In the hours of a long test, its kernel name can pass to another disk.
    fn is_same_disk(&self) -> bool {
        block::whole_disk(self.disk).is_ok_and(|disk| disk.uuid() == Some(self.uuid))
    }

    fn no_verdict(&self, why: String) -> Ending {
        self.ended(TestOutcome::NoVerdict(why), host::now())
    }

    fn ended(&self, outcome: TestOutcome, ended_at: Timestamp) -> Ending {
        Ending::Result(TestResult {
            length: self.length,
            ended_at,
            outcome,
        })
    }
}
