//! What smart.json holds against a disk: defects that are growing, and a self-test that has failed.

use serde::{Deserialize, Serialize};

use super::unknown::ComputationError;
use crate::health::alert_disk::AlertDisk;
use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::disk_rows::DiskRow;
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::health::severity::Severity;
use crate::model::smart::{DiskRecord, Growth, Health, TestOutcome, TestResult};
use crate::model::{Command, DiskRemedy, Remedy, SmartRemedy, SpareRemedy};

pub const CHECK: Check = Check {
    find,
    causes: &[
        Registration::of::<DefectsGrowing>(),
        Registration::of::<SelfTestFailed>(),
    ],
};

fn find(evidence: &Evidence) -> Vec<Finding> {
    let records = match &evidence.smart_records {
        Ok(records) => records,
        Err(why) => {
            let problem = format!("the disks' SMART history is unknown: {why}");
            let remedy = Remedy::Run(Command::StatusSmart, "starts a new one");
            let finding = Finding::warning("smart_history", Topic::Smart, &problem, remedy);
            return vec![finding.raising(ComputationError::if_in_service(evidence, &problem))];
        }
    };
    let of_disk = |row: &DiskRow| {
        let record = row.uuid.and_then(|uuid| records.disks.get(&uuid));
        let found = record.map(|record| findings(evidence, row, record));
        Vec::from_iter(
            found
                .into_iter()
                .flatten()
                .map(|finding| finding.about(row)),
        )
    };
    evidence.disks_and_spares().flat_map(of_disk).collect()
}

fn findings(evidence: &Evidence, row: &DiskRow, record: &DiskRecord) -> Vec<Finding> {
    let membership = &evidence.facts.membership;
    let subject = || Subject {
        disk: AlertDisk::member(membership, row.uuid),
        is_spare: row
            .uuid
            .is_some_and(|uuid| membership.spare(uuid).is_some()),
    };
    let mut found = Vec::new();
    if let Some(test) = record.failed_test.clone() {
        found.push(fault(SelfTestFailed {
            subject: subject(),
            test,
        }));
    }
    for growth in record.growth(evidence.facts.now) {
        found.push(fault(DefectsGrowing {
            subject: subject(),
            growth,
        }));
    }
    let is_scheduled = evidence.schedules_self_tests && row.path.is_some();
    let last = record.last_test.as_ref().filter(|_| is_scheduled);
    if let Some(test) = last.filter(|it| matches!(it.outcome, TestOutcome::NoVerdict(_))) {
        let problem = format!("{} ({}) {test}", row.name, row.hardware);
        found.push(Finding::warning(
            "untested_disk",
            Topic::Smart,
            problem,
            SmartRemedy::LookAtUntested,
        ));
    }
    found
}

fn fault(cause: impl CauseKind) -> Finding {
    Finding::worded_as(&cause, Topic::Smart).raising([cause])
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Subject {
    pub disk: AlertDisk,
    pub is_spare: bool,
}

impl Subject {
    fn key(&self) -> String {
        (self.disk.luks_uuid.map(|uuid| uuid.to_string())).unwrap_or_default()
    }

    fn remedy(&self, for_a_member: impl Into<Remedy>) -> Remedy {
        match &self.disk.name {
            Some(name) if self.is_spare => SpareRemedy::Exchange(name.clone()).into(),
            _ => for_a_member.into(),
        }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct DefectsGrowing {
    #[serde(flatten)]
    pub subject: Subject,
    pub growth: Growth,
}

impl CauseType for DefectsGrowing {
    const TYPE: &str = "defects_growing";
}

impl CauseKind for DefectsGrowing {
    fn describe(&self) -> String {
        format!(
            "{} has new errors: {}",
            self.subject.disk.describe("a disk"),
            self.growth
        )
    }

    fn remedy(&self) -> Remedy {
        let disk = self.subject.disk.argument();
        match self.growth.health() {
            _ if self.growth.is_of_the_cable() => SmartRemedy::ChangeCable.into(),
            Health::Failing => self.subject.remedy(DiskRemedy::ReplaceFailing(disk)),
            _ => self.subject.remedy(SmartRemedy::AfterGrowth(disk)),
        }
    }

    fn severity(&self) -> Severity {
        match self.growth.health() {
            Health::Failing => Severity::Critical,
            _ => Severity::Warning,
        }
    }

    fn subject(&self) -> String {
        let part = if self.growth.is_of_the_cable() {
            "cable"
        } else {
            "disk"
        };
        format!("{} {part}", self.subject.key())
    }

    /// Each further rise is news.
    fn variety(&self) -> String {
        self.growth.seen_at.to_string()
    }

    fn ack_key(&self) -> String {
        format!("{} {}", self.key(), self.variety())
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[Self::TYPE]
    }

    fn lasts_by_subject(&self) -> bool {
        true
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        evidence.smart_records.is_ok()
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct SelfTestFailed {
    #[serde(flatten)]
    pub subject: Subject,
    pub test: TestResult,
}

impl CauseType for SelfTestFailed {
    const TYPE: &str = "self_test_failed";
}

impl CauseKind for SelfTestFailed {
    fn describe(&self) -> String {
        format!("{} {}", self.subject.disk.describe("a disk"), self.test)
    }

    fn remedy(&self) -> Remedy {
        let disk = self.subject.disk.argument();
        self.subject
            .remedy(SmartRemedy::AfterFailedTest(disk, self.test.length))
    }

    fn severity(&self) -> Severity {
        Severity::Critical
    }

    fn subject(&self) -> String {
        self.subject.key()
    }

    fn ack_key(&self) -> String {
        format!("{} {}", self.key(), self.test.ended_at)
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[Self::TYPE]
    }

    fn lasts_by_subject(&self) -> bool {
        true
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        evidence.smart_records.is_ok()
    }
}
