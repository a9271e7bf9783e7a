//! The latch: a cause stays until it is acknowledged, whether or not it is still true.

use anyhow::Result;
use jiff::Timestamp;

use crate::health::{Alert, Cause, ComputationError};
use crate::state::alerts::AlertFiles;

/// A fresh alert replaces the latched one with the same key, and keeps its `since`, unless it is
/// about another disk that has taken over the devid. All other latched alerts stay.
pub fn merge(mut latched: Vec<Alert>, fresh: impl IntoIterator<Item = Alert>) -> Vec<Alert> {
    for alert in fresh {
        let key = alert.cause.key();
        match latched.iter_mut().find(|old| old.cause.key() == key) {
            Some(old) => {
                let disks = [&*old, &alert].map(|it| it.cause.device().and_then(|(_, uuid)| uuid));
                let is_same_disk = !matches!(disks, [Some(one), Some(other)] if one != other);
                *old = Alert {
                    since: old.since.filter(|_| is_same_disk).or(alert.since),
                    cause: alert.cause,
                }
            }
            None => latched.push(alert),
        }
    }
    latched
}

/// What is latched or flagged, without a look at the pool.
pub fn stored() -> Vec<Alert> {
    NewCauses::default().with_stored(&AlertFiles::default(), None)
}

/// The causes and failures that one health check has found, before they are merged into the latch.
#[derive(Debug, Default)]
pub struct NewCauses {
    causes: Vec<Cause>,
    /// The errors of the check itself. All `ComputationError`s have the same key in the latch, so
    /// these are joined into one.
    failures: Vec<String>,
}

impl NewCauses {
    pub fn add(&mut self, causes: impl IntoIterator<Item = Cause>) {
        for cause in causes {
            match cause.downcast::<ComputationError>() {
                Some(failure) => self.failures.push(failure.detail.clone()),
                None => self.causes.push(cause),
            }
        }
    }

    pub fn fail(&mut self, error: &anyhow::Error) {
        self.failures.push(format!("{error:#}"));
    }

    /// The value, or `None` after noting the error as a failure of the check.
    pub fn unless_failed<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.fail(&error)).ok()
    }

    /// Returns the stored alerts (the latch, its copy in /run and smartd's warnings) merged with
    /// these causes. An unreadable latch counts as a failure. It writes nothing.
    pub fn with_stored(&mut self, files: &AlertFiles, since: Option<Timestamp>) -> Vec<Alert> {
        let latched = self.unless_failed(files.load_latch()).unwrap_or_default();
        self.merged_into(latched, files, since)
    }

    /// As [`NewCauses::with_stored`], with the latch already loaded.
    pub fn merged_into(
        &mut self,
        latched: Vec<Alert>,
        files: &AlertFiles,
        since: Option<Timestamp>,
    ) -> Vec<Alert> {
        let unsaved = self
            .unless_failed(files.load_unsaved_latch())
            .unwrap_or_default();
        self.added_to(
            merge(latched, unsaved.into_iter().chain(files.smartd_warnings())),
            since,
        )
    }

    /// Merges only these causes and failures into `latched`. It reads no file.
    pub fn added_to(&self, latched: Vec<Alert>, since: Option<Timestamp>) -> Vec<Alert> {
        let failure = (!self.failures.is_empty()).then(|| {
            ComputationError {
                detail: self.failures.join(ComputationError::SEPARATOR),
            }
            .into()
        });
        merge(
            latched,
            self.causes
                .iter()
                .cloned()
                .chain(failure)
                .map(|cause| Alert { cause, since }),
        )
    }
}
