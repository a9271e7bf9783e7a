//! Backups that fail, leave files out, do not restore, or are too old. Problems and alerts give no
//! names of files, since they reach other people and other machines.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::health::severity::Severity;
use crate::model::backups::{BackupFailure, BackupRecord, BackupStatus, Reason};
use crate::model::text::{count, date};
use crate::model::{BackupRemedy, MountRemedy, Remedy};

pub const CHECK: Check = Check {
    find: |evidence| {
        let all = evidence.backups.iter();
        let all = all.flat_map(|backup| findings(backup, evidence.facts.now));
        match evidence.pool_in_service() {
            Some(_) => all.collect(),
            None => all
                .filter_map(|it| while_out_of_service(it, evidence))
                .collect(),
        }
    },
    causes: &[
        Registration::of::<BackupFailed>(),
        Registration::of::<BackupIncomplete>(),
        Registration::of::<BackupUnproven>(),
        Registration::of::<BackupOverdue>(),
    ],
};

const DAY: SignedDuration = SignedDuration::from_hours(24);

/// Such a pool does not change, so no backup of it grows old. What has gone wrong stays listed.
fn while_out_of_service(mut finding: Finding, evidence: &Evidence) -> Option<Finding> {
    finding
        .causes
        .first()
        .filter(|it| it.type_name() != BackupOverdue::TYPE)?;
    if evidence.pool().is_none() {
        finding.remedy = MountRemedy::Unlock.into();
    }
    Some(finding)
}

pub fn findings(status: &BackupStatus, now: Timestamp) -> Vec<Finding> {
    let backup = || status.name.clone();
    let record = match &status.record {
        Ok(record) => record,
        Err(why) => {
            let (reason, detail) = (Reason::RecordUnreadable, why.clone());
            return vec![alerting(BackupFailed {
                backup: backup(),
                failing_since: None,
                reason,
                detail,
            })];
        }
    };
    let failed = record.failure.clone().map(
        |BackupFailure {
             since,
             reason,
             detail,
         }| {
            alerting(BackupFailed {
                backup: backup(),
                failing_since: Some(since),
                reason,
                detail,
            })
        },
    );
    let unproven = record.failed_proof.clone().map(
        |BackupFailure {
             since,
             reason,
             detail,
         }| {
            alerting(BackupUnproven {
                backup: backup(),
                reason,
                failing_since: since,
                detail,
            })
        },
    );
    let skipped = record.last.as_ref().map_or(0, |last| last.skipped);
    let incomplete = (skipped > 0).then(|| {
        alerting(BackupIncomplete {
            backup: backup(),
            skipped,
        })
    });
    let overdue = is_overdue(status, record, now).then(|| {
        let period = status.max_age.max(DAY * 7);
        alerting(BackupOverdue {
            backup: backup(),
            last_backup_at: record.last.as_ref().map(|last| last.as_of),
            is_set_up: record.is_set_up,
            has_device: status.has_device,
            reminders: (record.gap(now) - status.max_age).as_secs() / period.as_secs(),
        })
    });
    let not_set_up = (!record.is_set_up).then(|| {
        let problem = format!(
            "the backup {} is not set up, so it does not run",
            status.name
        );
        Finding::warning(
            "backup_not_set_up",
            Topic::Backups,
            problem,
            BackupRemedy::SetUp(backup()),
        )
    });
    [failed, unproven, incomplete, overdue.or(not_set_up)]
        .into_iter()
        .flatten()
        .collect()
}

/// A pool that was locked for long is late through no fault, and gets a while to catch up. The first
/// backup may take weeks.
fn is_overdue(status: &BackupStatus, record: &BackupRecord, now: Timestamp) -> bool {
    let is_recent = |at: Timestamp| now.duration_since(at).abs() < status.max_age.min(DAY);
    let is_first_at_work = record.last.is_none() && status.progress.is_some();
    let is_catching_up = record.requested_at.is_some_and(is_recent) || is_first_at_work;
    record.gap(now) > status.max_age && !(is_catching_up && record.failure.is_none())
}

fn alerting(cause: impl CauseKind) -> Finding {
    Finding::worded_as(&cause, Topic::Backups).raising([cause])
}

/// Declares a cause with what all four share. The block has the rest of its `CauseKind`.
macro_rules! cause_of_a_backup {
    ($name:ident, $type:literal, { $($method:item)* }) => {
        impl CauseType for $name {
            const TYPE: &str = $type;
        }

        impl CauseKind for $name {
            $($method)*

            fn severity(&self) -> Severity {
                Severity::Warning
            }

            fn needs_mounted_pool(&self) -> bool {
                true
            }

            fn subject(&self) -> String {
                self.backup.clone()
            }

            fn lasts_as(&self) -> &'static [&'static str] {
                &[$type]
            }

            fn lasts_by_subject(&self) -> bool {
                true
            }

            fn would_be_seen(&self, evidence: &Evidence) -> bool {
                evidence.pool_in_service().is_some() || $type != BackupOverdue::TYPE
            }
        }
    };
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BackupFailed {
    pub backup: String,
    pub failing_since: Option<Timestamp>,
    pub reason: Reason,
    pub detail: String,
}

cause_of_a_backup!(BackupFailed, "backup_failed", {
    fn describe(&self) -> String {
        let since = self.failing_since.map(|it| format!(" since {}", date(it)));
        format!(
            "the backup {} has failed{}: {}",
            self.backup,
            since.unwrap_or_default(),
            self.detail
        )
    }

    fn remedy(&self) -> Remedy {
        BackupRemedy::Mend(self.backup.clone(), self.reason).into()
    }
});

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BackupIncomplete {
    pub backup: String,
    pub skipped: usize,
}

cause_of_a_backup!(BackupIncomplete, "backup_incomplete", {
    fn describe(&self) -> String {
        format!(
            "the backup {} skipped {}",
            self.backup,
            count(self.skipped, "file")
        )
    }

    fn remedy(&self) -> Remedy {
        BackupRemedy::SeeSkipped(self.backup.clone()).into()
    }

    /// An ack of one file does not cover a hundred.
    fn ack_key(&self) -> String {
        format!("{} {}", self.key(), self.skipped)
    }
});

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BackupUnproven {
    pub backup: String,
    pub failing_since: Timestamp,
    pub reason: Reason,
    pub detail: String,
}

cause_of_a_backup!(BackupUnproven, "backup_unproven", {
    fn describe(&self) -> String {
        format!(
            "the backup {} failed its test of a restore: {}",
            self.backup, self.detail
        )
    }

    fn remedy(&self) -> Remedy {
        BackupRemedy::Mend(self.backup.clone(), self.reason).into()
    }
});

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BackupOverdue {
    pub backup: String,
    pub last_backup_at: Option<Timestamp>,
    pub is_set_up: bool,
    pub has_device: bool,
    /// Rises with each further `max_age`, but at most once a week.
    pub reminders: i64,
}

cause_of_a_backup!(BackupOverdue, "backup_overdue", {
    fn describe(&self) -> String {
        match self.last_backup_at {
            Some(at) => format!(
                "the backup {} is too old: the newest is of {}",
                self.backup,
                date(at)
            ),
            None => format!("the backup {} has never been made", self.backup),
        }
    }

    fn remedy(&self) -> Remedy {
        let remedy = match (self.is_set_up, self.has_device) {
            (false, _) => BackupRemedy::SetUp,
            (true, true) => BackupRemedy::PlugIn,
            (true, false) => BackupRemedy::CatchUp,
        };
        remedy(self.backup.clone()).into()
    }

    /// No ack silences it for good.
    fn ack_key(&self) -> String {
        format!("{} {}", self.key(), self.reminders)
    }
});

#[cfg(test)]
mod tests {
    use super::*;
    use crate::health::{acknowledge, examples, is_over, new_causes};
    use crate::model::backups::examples::status;
    use crate::model::examples::{THEN, mounted};

    fn after(days: i32, backups: Vec<BackupStatus>) -> Evidence {
        let mut evidence = Evidence {
            backups,
            ..Evidence::of(mounted(2), None)
        };
        evidence.facts.now = THEN + DAY * days;
        evidence
    }

    fn fail(record: &mut BackupRecord) {
        record.failure = Some(BackupFailure::after(
            None,
            Reason::Full,
            "full".into(),
            THEN,
        ));
    }

    #[test]
    fn only_a_recent_and_whole_backup_is_calm() {
        type Change = fn(&mut BackupRecord);
        let cases: [(i32, Change, &str); 11] = [
            (3, |_| {}, ""),
            (4, |_| {}, "backup_overdue a"),
            (-4, |_| {}, "backup_overdue a"),
            (4, |it| it.requested_at = Some(THEN + DAY * 4), ""),
            (
                4,
                |it| it.requested_at = Some(THEN + DAY * 3),
                "backup_overdue a",
            ),
            (
                4,
                |it| {
                    fail(it);
                    it.requested_at = Some(THEN + DAY * 4)
                },
                "backup_failed a, backup_overdue a",
            ),
            (0, fail, "backup_failed a"),
            (
                0,
                |it| it.last.as_mut().unwrap().skipped = 1,
                "backup_incomplete a",
            ),
            (
                0,
                |it| {
                    fail(it);
                    it.failed_proof = it.failure.take()
                },
                "backup_unproven a",
            ),
            (3, |it| (it.last, it.is_set_up) = (None, false), ""),
            (
                4,
                |it| (it.last, it.is_set_up) = (None, false),
                "backup_overdue a",
            ),
        ];
        for (days, change, expected) in cases {
            let causes = new_causes(&after(days, vec![status("a", change)]));
            assert_eq!(examples::keys(&causes), expected, "{days}");
        }
    }

    #[test]
    fn a_locked_pool_keeps_a_failure_in_sight_and_has_no_backup_that_is_too_old() {
        let mut evidence = after(9, vec![status("a", fail)]);
        let causes = new_causes(&evidence);
        evidence.facts.mounted = crate::model::Mounted::Nothing;
        assert_eq!(examples::keys(&new_causes(&evidence)), "backup_failed a");
        evidence.backups = vec![status("a", |_| {})];
        assert_eq!(
            Vec::from_iter(causes.iter().map(|it| is_over(it, &evidence))),
            [true, false]
        );
    }

    #[test]
    fn an_ack_of_an_old_backup_lasts_a_week() {
        let mut evidence = after(4, vec![status("a", |_| {})]);
        let alerts = Vec::from_iter(new_causes(&evidence).into_iter().map(examples::alert));
        acknowledge(&mut evidence, &alerts);
        for (days, alerts) in [(9, 0), (10, 1)] {
            evidence.facts.now = THEN + DAY * days;
            assert_eq!(new_causes(&evidence).len(), alerts, "{days}");
        }
    }

    #[test]
    fn one_backups_failure_is_over_while_anothers_lasts() {
        let causes = new_causes(&after(0, vec![status("a", fail), status("b", fail)]));
        let later = after(0, vec![status("a", |_| {}), status("b", fail)]);
        assert_eq!(
            Vec::from_iter(causes.iter().map(|it| is_over(it, &later))),
            [true, false]
        );
    }
}
