//! Background work. Idle, sleep, wake, lock, a change of disks and the health check know only the
//! list, [`all`].

pub mod backups;
mod job;
pub mod scrub;
pub mod self_test;
pub mod snapshots;

use anyhow::Result;
use jiff::{SignedDuration, Timestamp};

pub use job::Job;

use crate::config::Config;
use crate::model::text::printable;
use crate::model::{JobKind, JobResult, JobStatus};
use crate::state;
use crate::system::btrfs::Filesystem;
use crate::system::systemd::Systemd;

pub fn all(config: &Config) -> Vec<Box<dyn Job + '_>> {
    let mut jobs: Vec<Box<dyn Job>> = vec![Box::new(scrub::Scrub), Box::new(snapshots::Snapshots)];
    for backup in backups::all(config) {
        jobs.push(Box::new(backup));
    }
    for tests in self_test::scheduled(config) {
        jobs.push(Box::new(tests));
    }
    jobs
}

/// The first job that is at work on the mounted pool.
pub fn busy(config: &Config) -> Result<Option<JobKind>> {
    first_that(config, |job| job.is_busy(&config.mount_point))
}

pub fn about_to_start(config: &Config, within: SignedDuration) -> Result<Option<JobKind>> {
    first_that(config, |job| job.is_about_to_start(within))
}

pub fn next_due(config: &Config) -> Result<Option<(JobKind, Timestamp)>> {
    let due = try_all(config, |job| {
        Ok(job.next_due(config)?.map(|due| (job.kind(), due)))
    })?;
    Ok(due.into_iter().flatten().min_by_key(|(_, due)| *due))
}

/// The latest result of the scrub, the snapshots and the self-tests on the mounted pool, and the longest gap in their
/// schedules. It starts no process and reads no data disk. A backup's is known of a locked pool too, and
/// comes from [`backups::statuses`].
pub fn statuses(config: &Config) -> Vec<JobStatus> {
    let status = |job: &dyn Job, result: Result<JobResult>| JobStatus {
        kind: job.kind(),
        longest_gap: job.longest_gap(config).filter(|_| config.systemd_lifecycle),
        result: result.map_err(|error| printable(&format!("{error:#}"))),
    };
    let open = || Filesystem::open(&config.mount_point);
    let scrubbed = open().and_then(|pool| scrub::summary(&pool));
    let taken = state::snapshots::record(|| Ok(open()?.fsid()));
    let always = [
        status(&scrub::Scrub, scrubbed.map(JobResult::Scrub)),
        status(&snapshots::Snapshots, taken.map(JobResult::Snapshots)),
    ];
    always
        .into_iter()
        .chain(self_test::status(config))
        .collect()
}

pub fn is_job_unit(config: &Config, unit: &str) -> bool {
    (all(config).iter()).any(|job| job.units().in_stop_order().any(|own| own == unit))
}

/// Stops every job's run, and returns the jobs that were running.
pub fn pause_all(config: &Config) -> Result<Vec<JobKind>> {
    Ok(
        try_all(config, |job| Ok(job.pause(config)?.then(|| job.kind())))?
            .into_iter()
            .flatten()
            .collect(),
    )
}

/// Resumes every run that is owed, after a change of disks. A failure is only a warning, since the
/// change has succeeded.
pub fn resume_all(config: &Config) {
    for job in all(config) {
        job.resume(config)
            .unwrap_or_else(|error| warning!("the {} was not resumed: {error:#}", job.kind()));
    }
}

/// Stops every job's run and its units. The timers are stopped too, so that nothing starts while
/// the pool is being locked.
pub fn stop_all_for_lock(config: &Config) -> Result<()> {
    let stop_units = || {
        let systemd = Systemd::connect()?;
        let jobs = all(config);
        let installed = jobs.iter().filter(|job| job.wants_units(config));
        for unit in installed.flat_map(|job| job.units().in_stop_order()) {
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
    stopped.and(try_all(config, |job| job.cancel(&config.mount_point)).map(drop))
}

/// Starts the timers and the owed runs again, after a sleep or a lock that failed.
pub fn restart_all(config: &Config) -> Result<()> {
    try_all(config, |job| job.restart(config)).map(drop)
}

fn first_that(config: &Config, test: impl Fn(&dyn Job) -> Result<bool>) -> Result<Option<JobKind>> {
    for job in all(config) {
        if test(&*job)? {
            return Ok(Some(job.kind()));
        }
    }
    Ok(None)
}

/// Calls `act` for every job, even after one fails. Returns the first failure.
fn try_all<T>(config: &Config, act: impl Fn(&dyn Job) -> Result<T>) -> Result<Vec<T>> {
    let results = Vec::from_iter(all(config).iter().map(|job| act(&**job)));
    results.into_iter().collect()
}
