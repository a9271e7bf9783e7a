//! One thing that is wrong, and what to do about it.

use super::cause::{Cause, CauseKind};
use super::disk_rows::DiskRow;
use super::severity::Severity;
use crate::model::text::printable;
use crate::model::{Devid, LuksUuid, Refusal, Remedy};

/// The `topic` of a problem in `status --json`, and the check of `doctor` that lists it, in
/// `doctor`'s order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, strum::EnumIter)]
#[serde(rename_all = "snake_case")]
pub enum Topic {
    Mount,
    Membership,
    Disks,
    Headers,
    HeaderBackups,
    KeySlots,
    Profiles,
    Space,
    Journal,
    Scrub,
    Folders,
    Snapshots,
    Backups,
    Smart,
    Spares,
    Ups,
    Fan,
    AutoUnlock,
    Delivery,
    Alert,
}

impl Topic {
    /// Only the LUKS headers tell of these, and `status` wakes no disk to read them.
    pub fn is_for_doctor_only(self) -> bool {
        matches!(self, Self::Headers | Self::HeaderBackups)
    }

    /// Whether such a problem has to be dealt with before those that are found after it.
    pub(super) fn blocks_later_problems(self) -> bool {
        matches!(
            self,
            Self::Mount | Self::Membership | Self::Journal | Self::Disks | Self::Profiles
        )
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub kind: &'static str,
    pub topic: Topic,
    pub severity: Severity,
    /// The disks that it is about. None when it is about the whole pool.
    pub subject: Vec<(Option<Devid>, Option<LuksUuid>)>,
    /// One line that is safe to print.
    pub problem: String,
    pub remedy: Remedy,
    /// The alerts that it raises, unless they have been acknowledged.
    pub causes: Vec<Cause>,
}

impl Finding {
    /// A fault, which is listed until it is mended.
    pub(super) fn critical(
        kind: &'static str,
        topic: Topic,
        problem: impl AsRef<str>,
        remedy: impl Into<Remedy>,
    ) -> Self {
        let (problem, remedy) = (printable(problem.as_ref()), remedy.into());
        Self {
            kind,
            topic,
            severity: Severity::Critical,
            subject: Vec::new(),
            problem,
            remedy,
            causes: Vec::new(),
        }
    }

    pub(super) fn warning(
        kind: &'static str,
        topic: Topic,
        problem: impl AsRef<str>,
        remedy: impl Into<Remedy>,
    ) -> Self {
        Self {
            severity: Severity::Warning,
            ..Self::critical(kind, topic, problem, remedy)
        }
    }

    /// A fault with the type, the severity and the words of its alert. It does not raise that yet.
    pub(super) fn worded_as(cause: &dyn CauseKind, topic: Topic) -> Self {
        Self {
            severity: cause.severity(),
            ..Self::critical(cause.type_name(), topic, cause.describe(), cause.remedy())
        }
    }

    pub(super) fn refused(kind: &'static str, topic: Topic, refusal: &Refusal) -> Self {
        Self::critical(
            kind,
            topic,
            &refusal.problem,
            Remedy::clone(&refusal.remedy),
        )
    }

    /// Something that happened, which is listed until it is acknowledged.
    pub(super) fn event(cause: impl Into<Cause>) -> Self {
        let cause = cause.into();
        let finding = Self::critical(
            cause.type_name(),
            Topic::Alert,
            cause.describe(),
            cause.remedy_in_report(),
        );
        Self {
            severity: cause.severity(),
            causes: vec![cause],
            ..finding
        }
    }

    pub(super) fn about(mut self, disk: &DiskRow) -> Self {
        self.subject.push((disk.devid, disk.uuid));
        self
    }

    pub(super) fn raising(mut self, causes: impl IntoIterator<Item = impl Into<Cause>>) -> Self {
        self.causes.extend(causes.into_iter().map(Into::into));
        self
    }

    /// Whether this finding reports the same fault, on the same disk, as an alert with this cause.
    pub(super) fn is_the_fault_of(&self, cause: &Cause) -> bool {
        let is_about = |(devid, uuid): (Devid, Option<LuksUuid>)| {
            self.subject.iter().any(|disk| {
                if uuid.is_some() {
                    disk.1 == uuid
                } else {
                    disk.0 == Some(devid)
                }
            })
        };
        let is_same_subject =
            !cause.lasts_by_subject() || self.causes.iter().any(|own| own.key() == cause.key());
        cause.lasts_as().contains(&self.kind)
            && is_same_subject
            && cause.device().is_none_or(is_about)
    }
}
