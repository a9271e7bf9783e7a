//! What the latest scrub found, and whether it failed.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::device_errors;
use super::unknown::ComputationError;
use crate::health::acks::Acks;
use crate::health::alert_disk::AlertDisk;
use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::health::severity::Severity;
use crate::model::scrub::{Finished, State, Summary};
use crate::model::text::{count, date, list};
use crate::model::{Command, Facts, JobKind, Pool, Remedy, ScrubRemedy, SoundnessRemedy};

pub const CHECK: Check = Check {
    find,
    causes: &[
        Registration::of::<ScrubErrors>(),
        Registration::of::<ScrubFailed>(),
    ],
};

const FAILED: &str = "failed_scrub";
const UNTRACED: &str = "lost_data";

fn find(evidence: &Evidence) -> Vec<Finding> {
    if let Some(Err(why)) = evidence.job(JobKind::Scrub).map(|job| &job.result) {
        let finding = Finding::warning(
            "unknown_scrub",
            Topic::Scrub,
            why,
            Remedy::Run(Command::ScrubStart, "runs one"),
        );
        return vec![finding.raising(ComputationError::if_in_service(evidence, why))];
    }
    let Some(scrub) = evidence.last_scrub() else {
        return Vec::new();
    };
    let errors = scrub
        .last_finished
        .and_then(|last| errors(evidence, scrub, last));
    errors.into_iter().chain(failure(evidence, scrub)).collect()
}

fn errors(evidence: &Evidence, scrub: &Summary, last: Finished) -> Option<Finding> {
    let (repaired, unrepaired) = (last.counts.repaired(), last.counts.uncorrectable_errors);
    let cause = evidence.pool_in_service().map(|pool| {
        let disks = scrub
            .faulty
            .iter()
            .filter_map(|devid| Some(AlertDisk::of(evidence, pool.device(*devid)?)));
        ScrubErrors {
            ended_at: last.ended_at,
            repaired,
            unrepaired,
            disks: disks.collect(),
        }
    });
    if unrepaired > 0 && evidence.soundness.damage.traced_scrub == Some(last.ended_at) {
        return cause.map(Finding::event);
    }
    if unrepaired > 0 {
        let problem = format!(
            "the scrub of {} could not repair {}: some files are damaged",
            date(last.ended_at),
            count_errors(unrepaired)
        );
        return Some(
            Finding::critical(
                UNTRACED,
                Topic::Scrub,
                problem,
                SoundnessRemedy::TraceByScrub,
            )
            .raising(cause),
        );
    }
    // Repaired errors also raise the device counters. They get no second alert if a `DeviceErrors`
    // alert is due now, or one was acknowledged after the scrub began.
    let started_at = scrub
        .started_at
        .filter(|_| scrub.state == State::Finished)
        .unwrap_or(last.ended_at);
    let is_covered_by_device_errors = device_errors::causes(evidence)
        .any(|errors| !errors.is_acknowledged(&evidence.acks))
        || evidence.acks.pool.device_errors_at > Some(started_at);
    cause
        .filter(|_| repaired > 0 && !is_covered_by_device_errors)
        .map(Finding::event)
}

fn failure(evidence: &Evidence, scrub: &Summary) -> Option<Finding> {
    let (ended_at, detail) = scrub.ended_at.zip(scrub.failure.clone())?;
    let finding = Finding::warning(
        FAILED,
        Topic::Scrub,
        format!("the latest scrub {scrub}"),
        ScrubRemedy::Retry,
    );
    Some(
        finding.raising(
            evidence
                .pool_in_service()
                .map(|_| ScrubFailed { ended_at, detail }),
        ),
    )
}

fn count_errors(number: u64) -> String {
    count(usize::try_from(number).unwrap_or(usize::MAX), "error")
}

fn acknowledge_up_to(acks: &mut Acks, ended_at: Timestamp) {
    acks.pool.scrub_ended_at = acks.pool.scrub_ended_at.max(Some(ended_at));
}

/// It is listed beside the damaged files, since only it names the disks.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ScrubErrors {
    pub ended_at: Timestamp,
    pub repaired: u64,
    pub unrepaired: u64,
    pub disks: Vec<AlertDisk>,
}

impl CauseType for ScrubErrors {
    const TYPE: &str = "scrub_errors";

    /// An ack with a date that is still to come would cover every scrub until then.
    fn expire_acks(acks: &mut Acks, evidence: &Evidence, _: &Pool) {
        let latest = evidence
            .last_scrub()
            .and_then(|scrub| scrub.last_finished)
            .map(|last| last.ended_at);
        acks.pool
            .scrub_ended_at
            .take_if(|acked| evidence.is_in_the_future(*acked) && Some(*acked) != latest);
        acks.pool
            .device_errors_at
            .take_if(|acked| evidence.is_in_the_future(*acked));
    }

    fn note_baseline(acks: &mut Acks, evidence: &Evidence, _: &Pool) {
        if let Some(last) = evidence
            .pool_in_service()
            .and(evidence.last_scrub())
            .and_then(|scrub| scrub.last_finished)
        {
            acknowledge_up_to(acks, last.ended_at);
        }
    }
}

impl CauseKind for ScrubErrors {
    fn describe(&self) -> String {
        let found = count_errors(self.repaired.saturating_add(self.unrepaired));
        let named = list(self.disks.iter().map(|disk| disk.describe("a disk")));
        let place = if self.disks.is_empty() {
            String::new()
        } else {
            format!(" on {named}")
        };
        let outcome = match self.unrepaired {
            0 => "repaired all".into(),
            unrepaired => format!("could not repair {unrepaired}"),
        };
        format!(
            "the scrub of {} found {found}{place}, and {outcome}",
            date(self.ended_at)
        )
    }

    fn remedy(&self) -> Remedy {
        match self.unrepaired {
            0 => ScrubRemedy::WatchRepairedDisks.into(),
            _ => SoundnessRemedy::SeeWhatIsDamaged.into(),
        }
    }

    /// A report lists this only while files are damaged, and must not send the person to itself.
    fn remedy_in_report(&self) -> Remedy {
        match self.unrepaired {
            0 => self.remedy(),
            _ => SoundnessRemedy::RestoreFiles.into(),
        }
    }

    /// It is over once the files that it left damaged are gone.
    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        let last = evidence.last_scrub().and_then(|scrub| scrub.last_finished);
        let is_traced = |last: Finished| {
            last.counts.uncorrectable_errors == 0
                || evidence.soundness.damage.traced_scrub == Some(last.ended_at)
        };
        self.unrepaired > 0
            && last.is_some_and(is_traced)
            && evidence.damaged_file_count() == 0
            && !evidence.soundness.damage.in_metadata
    }

    fn severity(&self) -> Severity {
        if self.unrepaired == 0 {
            Severity::Warning
        } else {
            Severity::Critical
        }
    }

    /// A later scrub that only repairs must not hide that an earlier one found files lost.
    fn subject(&self) -> String {
        if self.unrepaired == 0 {
            ""
        } else {
            "unrepaired"
        }
        .into()
    }

    fn is_acknowledged(&self, acks: &Acks) -> bool {
        Some(self.ended_at) <= acks.pool.scrub_ended_at
    }

    fn acknowledge(&self, acks: &mut Acks, _: &Facts) {
        acknowledge_up_to(acks, self.ended_at);
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ScrubFailed {
    pub ended_at: Timestamp,
    pub detail: String,
}

impl CauseType for ScrubFailed {
    const TYPE: &str = "scrub_failed";
}

impl CauseKind for ScrubFailed {
    fn describe(&self) -> String {
        format!(
            "the scrub of {} failed: {}",
            date(self.ended_at),
            self.detail
        )
    }

    fn remedy(&self) -> Remedy {
        ScrubRemedy::Retry.into()
    }

    fn severity(&self) -> Severity {
        Severity::Warning
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[FAILED]
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        (evidence.last_scrub()).is_some_and(|scrub| scrub.state == State::Finished)
    }

    fn is_acknowledged(&self, acks: &Acks) -> bool {
        [acks.pool.scrub_failed_at, acks.pool.scrub_ended_at].contains(&Some(self.ended_at))
    }

    fn acknowledge(&self, acks: &mut Acks, _: &Facts) {
        acks.pool.scrub_failed_at = Some(self.ended_at);
    }
}
