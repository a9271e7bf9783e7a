//! The rounds of short and of long self-tests, as two of the background jobs.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;

use crate::config::{Calendar, Config};
use crate::jobs::job::{Job, Units, end_holder};
use crate::model::smart::TestLength;
use crate::model::text::printable;
use crate::model::{Command, DiskArgument, JobKind, JobResult, JobStatus};
use crate::state::smart::{self, Turn};

pub struct SelfTests(pub TestLength);

pub fn scheduled(config: &Config) -> impl Iterator<Item = SelfTests> {
    let lengths = TestLength::BOTH.into_iter();
    (lengths.map(SelfTests)).filter(|job| job.schedule(config).is_some())
}

/// Of both together. `None` when neither is scheduled.
pub fn status(config: &Config) -> Option<JobStatus> {
    let gaps = scheduled(config).filter_map(|job| Some(job.schedule(config)?.longest_gap()));
    let longest_gap = gaps.min()?;
    let result = smart::load().map(|records| JobResult::SelfTests {
        is_running: Turn::is_taken(),
        caught_up_at: records.caught_up_at,
    });
    Some(JobStatus {
        kind: JobKind::SelfTest,
        longest_gap: config.systemd_lifecycle.then_some(longest_gap),
        result: result.map_err(|error| printable(&format!("{error:#}"))),
    })
}

impl Job for SelfTests {
    fn kind(&self) -> JobKind {
        JobKind::SelfTest
    }

    fn units(&self) -> Units<'static> {
        let (timer, service) = match self.0 {
            TestLength::Short => (
                "braid-self-test-short.timer",
                "braid-self-test-short.service",
            ),
            TestLength::Long => ("braid-self-test-long.timer", "braid-self-test-long.service"),
        };
        Units {
            timer,
            trigger: Some("braid-self-test-resume.service"),
            service,
        }
    }

    fn start_command(&self) -> Command {
        Command::SelfTest(DiskArgument::Unknown, self.0)
    }

    fn schedule<'a>(&self, config: &'a Config) -> Option<&'a Calendar> {
        config.self_test.schedule(self.0)
    }

    fn is_busy(&self, _: &Path) -> Result<bool> {
        Ok(Turn::is_taken())
    }

    /// It needs to know of no obstacle: the round waits for those by itself.
    fn is_owed(&self, _: &Path) -> Result<bool> {
        Ok(smart::load().is_ok_and(|records| records.owed.contains_key(&self.0)))
    }

    fn cancel(&self, _: &Path) -> Result<bool> {
        end_holder("the self-test", Duration::from_secs(20), Turn::holder)
    }
}
