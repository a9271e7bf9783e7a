//! Background work. Idle, sleep, wake, lock, a change of disks and the health check know only the
//! list, [`ALL`].

mod job;
pub mod scrub;

use std::path::Path;

use anyhow::Result;
use jiff::{SignedDuration, Timestamp};

pub use job::Job;

use crate::config::Config;
use crate::model::text::printable;
use crate::model::{JobKind, JobStatus};
use crate::system::systemd::Systemd;

pub const ALL: [&dyn Job; 1] = [&scrub::Scrub];

/// The first job that is at work on the mounted pool.
pub fn busy(mount: &Path) -> Result<Option<JobKind>> {
    first_that(|job| job.is_busy(mount))
}

pub fn about_to_start(within: SignedDuration) -> Result<Option<JobKind>> {
    first_that(|job| job.is_about_to_start(within))
}

pub fn next_due(config: &Config) -> Result<Option<(JobKind, Timestamp)>> {
    let due = try_all(|job| Ok(job.next_due(config)?.map(|due| (job.kind(), due))))?;
    Ok(due.into_iter().flatten().min_by_key(|(_, due)| *due))
}

/// Each job's latest result on the mounted pool, and the longest gap in its schedule.
pub fn statuses(config: &Config) -> Vec<JobStatus> {
    let status = |job: &dyn Job| JobStatus {
        kind: job.kind(),
        longest_gap: job
            .schedule(config)
            .filter(|_| config.systemd_lifecycle)
            .map(|calendar| calendar.longest_gap()),
        result: job
            .last_result(&config.mount_point)
            .map_err(|error| printable(&format!("{error:#}"))),
    };
    ALL.map(status).into()
}

pub fn is_job_unit(unit: &str) -> bool {
    ALL.iter()
        .any(|job| job.units().in_stop_order().contains(&unit))
}

/// Stops every job's run, and returns the jobs that were running.
pub fn pause_all(config: &Config) -> Result<Vec<JobKind>> {
    Ok(try_all(|job| Ok(job.pause(config)?.then(|| job.kind())))?
        .into_iter()
        .flatten()
        .collect())
}

/// Resumes every run that is owed, after a change of disks. A failure is only a warning, since the
/// change has succeeded.
pub fn resume_all(config: &Config) {
    for job in ALL {
        job.resume(config)
            .unwrap_or_else(|error| warning!("the {} was not resumed: {error:#}", job.kind()));
    }
}

/// Stops every job's run and its units. The timers are stopped too, so that nothing starts while
/// the pool is being locked.
pub fn stop_all_for_lock(config: &Config) -> Result<()> {
    let stop_units = || {
        let systemd = Systemd::connect()?;
        for unit in ALL.iter().flat_map(|job| job.units().in_stop_order()) {
            systemd
                .stop(unit)
                .unwrap_or_else(|error| warning!("{error:#}"));
        }
        Ok(())
    };
    let stopped = if config.systemd_lifecycle {
        stop_units()
    } else {
        Ok(())
    };
    stopped.and(try_all(|job| job.cancel(&config.mount_point)).map(drop))
}

/// Starts the timers and the owed runs again, after a sleep or a lock that failed.
pub fn restart_all(config: &Config) -> Result<()> {
    try_all(|job| job.restart(config)).map(drop)
}

fn first_that(test: impl Fn(&dyn Job) -> Result<bool>) -> Result<Option<JobKind>> {
    for job in ALL {
        if test(job)? {
            return Ok(Some(job.kind()));
        }
    }
    Ok(None)
}

/// Calls `act` for every job, even after one fails. Returns the first failure.
fn try_all<T>(act: impl Fn(&dyn Job) -> Result<T>) -> Result<Vec<T>> {
    ALL.map(act).into_iter().collect()
}
