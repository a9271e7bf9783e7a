//! What is known of a backup without asking its repository.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::reason::Reason;
use crate::model::ids::Fsid;
use crate::model::progress::Progress;
use crate::model::text::{bytes, count};

/// A restore is proven at least this often, unless the backup itself is rarer.
const PROOF_PERIOD: SignedDuration = SignedDuration::from_hours(31 * 24);

/// The contents of backups/NAME.json.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BackupRecord {
    pub fsid: Fsid,
    /// The settings that say where it goes. What was done to another target does not count.
    pub target: String,
    /// When this pool was first seen with that target.
    pub known_since: Timestamp,
    /// `backup init` has run for this pool. Until then nothing runs, so that a new, empty pool never
    /// becomes the newest backup while the old one is still to be restored.
    pub is_set_up: bool,
    /// Since when a run has been owed.
    pub requested_at: Option<Timestamp>,
    pub last: Option<Finished>,
    /// Of the runs since the last one that went well.
    pub failure: Option<BackupFailure>,
    pub proof: Option<Proof>,
    /// Of the tests of a restore since that proof.
    pub failed_proof: Option<BackupFailure>,
    /// Where the next sample of files begins.
    pub sample_cursor: u64,
}

/// A run that has left a backup in the repository.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Finished {
    /// The moment that it holds the pool as of.
    pub as_of: Timestamp,
    /// restic's.
    pub id: String,
    pub files: u64,
    pub bytes: u64,
    pub added_bytes: u64,
    pub skipped: usize,
    /// The first few of those, each with its cause. They are for root's eyes only.
    pub first_skipped: Vec<String>,
}

impl std::fmt::Display for Finished {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let files = count(usize::try_from(self.files).unwrap_or(usize::MAX), "file");
        let (held, added) = (bytes(self.bytes), bytes(self.added_bytes));
        write!(f, "{files}, {held}, for which it added {added}")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Proof {
    pub at: Timestamp,
    pub files: usize,
    pub bytes: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BackupFailure {
    pub since: Timestamp,
    pub reason: Reason,
    pub detail: String,
}

impl BackupFailure {
    /// It lasts since the `earlier` one, if there is one.
    pub fn after(earlier: Option<&Self>, reason: Reason, detail: String, now: Timestamp) -> Self {
        let since = earlier.map_or(now, |it| it.since);
        Self {
            since,
            reason,
            detail,
        }
    }
}

impl BackupRecord {
    /// What holds of a stored record for this pool and this target.
    pub fn of(stored: Option<Self>, fsid: Fsid, target: String, now: Timestamp) -> Self {
        match stored.filter(|it| it.fsid == fsid) {
            Some(stored) if stored.target == target => stored,
            stored => Self {
                fsid,
                target,
                known_since: now,
                is_set_up: stored.is_some_and(|it| it.is_set_up),
                requested_at: None,
                last: None,
                failure: None,
                proof: None,
                failed_proof: None,
                sample_cursor: 0,
            },
        }
    }

    /// Only the death of a run that was owed is a failure, and not that of a command that only looked.
    pub fn note_kill(&mut self) {
        if let Some(since) = self.requested_at {
            let earlier = self.failure.as_ref();
            self.failure = Some(BackupFailure::after(
                earlier,
                Reason::Other,
                "it was killed".into(),
                since,
            ));
        }
    }

    pub fn has_a_fault(&self) -> bool {
        let has_skipped = self.last.as_ref().is_some_and(|last| last.skipped > 0);
        self.failure.is_some() || self.failed_proof.is_some() || has_skipped
    }

    /// For how long the pool has had no backup. A moment from a wrong clock is as far as it seems.
    pub fn gap(&self, now: Timestamp) -> SignedDuration {
        let since = self.last.as_ref().map_or(self.known_since, |it| it.as_of);
        now.duration_since(since).abs()
    }

    /// Whether the proof would be too old by the next run, which is at most `interval` away.
    pub fn needs_proof(&self, now: Timestamp, interval: SignedDuration) -> bool {
        let is_old = |proof: Proof| now.duration_since(proof.at).abs() + interval > PROOF_PERIOD;
        self.failed_proof.is_some() || self.proof.is_none_or(is_old)
    }
}

/// One entry of `backups`, as it stands.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BackupStatus {
    pub name: String,
    pub max_age: SignedDuration,
    pub has_device: bool,
    /// An error says why it cannot be read.
    pub record: Result<BackupRecord, String>,
    /// What a command or the unit is doing with it now.
    pub progress: Option<Progress>,
}

impl BackupStatus {
    pub fn last(&self) -> Option<&Finished> {
        self.record.as_ref().ok()?.last.as_ref()
    }

    pub fn proof(&self) -> Option<Proof> {
        self.record.as_ref().ok()?.proof
    }

    pub fn age(&self, now: Timestamp) -> Option<SignedDuration> {
        Some(now.duration_since(self.last()?.as_of).abs())
    }

    /// Why the latest run, or else the latest test of a restore, failed.
    pub fn error(&self) -> Option<&str> {
        match &self.record {
            Ok(it) => Some(&it.failure.as_ref().or(it.failed_proof.as_ref())?.detail),
            Err(why) => Some(why),
        }
    }

    /// The word in `status --json`.
    pub fn state(&self) -> &'static str {
        match &self.record {
            _ if self.progress.is_some() => "running",
            Ok(record) if !record.is_set_up => "not_set_up",
            _ if self.error().is_some() => "failed",
            Ok(record) if record.requested_at.is_some() => "waiting",
            _ => "idle",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::examples::record;
    use super::*;
    use crate::model::examples::THEN;

    fn days(count: i64) -> SignedDuration {
        SignedDuration::from_hours(24 * count)
    }

    #[test]
    fn a_record_counts_only_for_its_pool_and_its_target() {
        let (stored, later) = (record(), THEN + days(1));
        let of = |fsid, target: &str| BackupRecord::of(Some(record()), fsid, target.into(), later);
        assert_eq!(of(stored.fsid, &stored.target), stored);
        let moved = of(stored.fsid, "elsewhere");
        assert!(moved.is_set_up && moved.last.is_none() && moved.proof.is_none());
        let new_pool = of(Fsid(uuid::Uuid::max()), &stored.target);
        assert!(!new_pool.is_set_up && new_pool.last.is_none());
    }

    #[test]
    fn no_proof_is_older_than_a_month_by_the_next_run() {
        for (age, interval, is_due) in
            [(30, 1, false), (31, 1, true), (25, 7, true), (-99, 1, true)]
        {
            assert_eq!(
                record().needs_proof(THEN + days(age), days(interval)),
                is_due,
                "{age}"
            );
        }
    }
}
