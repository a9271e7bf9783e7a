//! Gathers what the alerts depend on beyond the probe's facts. It starts no process and wakes no disk.

use anyhow::{Result, anyhow};
use jiff::{SignedDuration, Timestamp};

use super::latch::Findings;
use super::overdue;
use crate::config::Config;
use crate::model::{Devid, Facts, Intent, Journal, Mounted, Pool};
use crate::scrub::{self, State};
use crate::state::journal;
use crate::state::locks::LongStep;
use crate::system::{self, btrfs};

/// A pool that is open for writing, at one moment.
#[derive(Debug)]
pub struct Seen<'a> {
    pub facts: &'a Facts,
    pub pool: &'a Pool,
    /// What braid is doing to the pool on purpose.
    pub intent: Option<Intent>,
    /// Tells this mount from any other. Known only while it is read-only.
    pub read_only: Option<String>,
    pub scrubs: Option<Scrubs>,
    /// The longest time between two scheduled scrubs; `None` without a schedule.
    pub scrub_period: Option<SignedDuration>,
}

#[derive(Debug, Default)]
pub struct Scrubs {
    pub running: bool,
    pub finished: Option<FinishedScrub>,
    /// When and why the latest scrub failed.
    pub failure: Option<(Timestamp, String)>,
}

#[derive(Debug)]
pub struct FinishedScrub {
    pub started_at: Timestamp,
    pub ended_at: Timestamp,
    pub repaired: u64,
    pub unrepaired: u64,
    pub faulty: Vec<Devid>,
}

/// `None` when there is nothing to judge: the pool is locked, or open for a rescue.
pub fn pool<'a>(config: &Config, facts: &'a Facts, findings: &mut Findings) -> Option<Seen<'a>> {
    if let Mounted::Foreign(what) = &facts.mounted {
        findings.fail(&anyhow!("{what} is mounted at {}, in the pool's place", facts.mount_point.display()));
    }
    let pool = facts.pool().filter(|_| !facts.is_rescue())?;
    let journal = findings.unless_failed(journal::load()).flatten();
    let scheduled = config.systemd_lifecycle && config.auto_scrub.enable;
    Some(Seen {
        facts,
        pool,
        intent: journal.filter(|journal| is_excuse(journal, facts.now, LongStep::is_running())).map(|j| j.intent),
        read_only: pool.read_only.then(|| findings.unless_failed(btrfs::mount_identity(pool.fsid)).unwrap_or_default()),
        scrubs: findings.unless_failed(scrubs(facts, pool)),
        scrub_period: scheduled.then(|| overdue::period(config.auto_scrub.interval.as_str())),
    })
}

/// An operation that has stopped, and that nobody has recovered within a day of its start, excuses nothing.
pub fn is_excuse(journal: &Journal, now: Timestamp, running: bool) -> bool {
    running || now.duration_since(journal.started_at) < SignedDuration::from_hours(24)
}

fn scrubs(facts: &Facts, pool: &Pool) -> Result<Scrubs> {
    let summary = scrub::summary(&btrfs::Filesystem::open(&facts.mount_point)?)?;
    // The start, and each disk's share of the errors, are on record only until the next scrub begins.
    let is_latest = summary.state == State::Finished;
    let has_errors = is_latest && summary.counts.errors() > 0;
    let record = if has_errors { system::scrub::read(pool.fsid)? } else { None };
    let disks = record.iter().flat_map(|record| &record.disks);
    let finished = summary.last_finished.map(|last| FinishedScrub {
        started_at: summary.started_at.filter(|_| is_latest).unwrap_or(last.ended_at),
        ended_at: last.ended_at,
        repaired: last.counts.corrected_errors.saturating_add(last.counts.superblock_errors),
        unrepaired: last.counts.uncorrectable_errors,
        faulty: disks.filter(|(_, disk)| disk.counts.errors() > 0).map(|(devid, _)| *devid).collect(),
    });
    Ok(Scrubs { running: summary.state == State::Running, finished, failure: summary.ended_at.zip(summary.failure) })
}
