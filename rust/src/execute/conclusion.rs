//! Telling how a change of disks has ended, since its owner has most likely left long before.

use anyhow::Result;

use crate::alert;
use crate::config::Config;
use crate::health::OperationFailed;
use crate::model::log::{Event, Kind, Outcome};
use crate::model::text::excerpt;
use crate::model::{Intent, LuksUuid, OperationFailure};
use crate::plan::messages::News;
use crate::state::{journal, log};
use crate::system::process::signals::{self, Stop};
use crate::system::{host, kernel_log};

const MOST_ERROR_CHARS: usize = 500;

/// An error for which this disk is to blame.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub(super) struct DiskFault {
    pub disk: LuksUuid,
    pub message: String,
}

/// The caller holds the pool lock. An operation that is left unfinished is found by the monitor,
/// which reads from its journal why it stopped.
pub(super) fn announce<T>(config: &Config, intent: &Intent, outcome: &Result<T>) {
    record(Outcome::Done, &intent.to_string(), outcome);
    let error = match outcome {
        Err(error) => error,
        // It has no long step.
        Ok(_) if matches!(intent, Intent::Create { .. }) => return,
        Ok(_)
            if matches!(
                intent,
                Intent::AddSpare { .. } | Intent::RemoveSpare { .. } | Intent::Rename { .. }
            ) =>
        {
            return alert::check_soon(config);
        }
        Ok(_) => {
            alert::mail::after_operation(config, News::OperationEnded(intent.to_string()));
            return alert::check_soon_for_messages(config);
        }
    };
    let failure = failure_of(error);
    let noted = match journal::load() {
        Ok(Some(mut journal)) => {
            let blamed = failure.disk;
            journal.failure = Some(failure);
            alert::excuse_source_of_replace(config, &journal.intent, blamed);
            journal::save(&journal)
        }
        // It is called off, at its owner's wish.
        Ok(None) if signals::requested() == Some(Stop::Interrupt) => Ok(()),
        Ok(None) => {
            alert::monitor::raise(OperationFailed {
                operation: intent.to_string(),
                failed_at: failure.at,
                detail: failure.error,
            });
            Ok(())
        }
        Err(unusable) => Err(unusable.into()),
    };
    noted.unwrap_or_else(|error| warning!("{error:#}"));
    alert::check_soon(config);
}

/// `intent` is `None` when its journal could not be read.
pub(super) fn announce_given_up(config: &Config, intent: Option<&Intent>, outcome: &Result<()>) {
    let what = intent.map_or("an unknown operation".into(), Intent::to_string);
    record(Outcome::Stopped, &format!("give up: {what}"), outcome);
    if let (Some(intent), Ok(())) = (intent, outcome) {
        alert::mail::after_operation(config, News::OperationGivenUp(intent.to_string()));
    }
    alert::check_soon(config);
}

fn record<T>(if_ok: Outcome, what: &str, ended: &Result<T>) {
    log::record(match ended {
        Ok(_) => Event::new(Kind::Change, if_ok, what),
        Err(error) => {
            let message = format!("{what}: {}", failure_of(error).error);
            let outcome = signals::requested().map_or(Outcome::Failed, |_| Outcome::Stopped);
            Event::new(Kind::Change, outcome, message)
        }
    });
}

/// The names of files are for root. They stand in the kernel's words, and after the first line.
pub(super) fn failure_of(error: &anyhow::Error) -> OperationFailure {
    let whole = format!("{error:#}");
    let first_line = whole.lines().next().unwrap_or_default();
    let cause = kernel_log::without_complaints(first_line).trim_end_matches([':', '.']);
    OperationFailure {
        at: host::now(),
        error: excerpt(cause, MOST_ERROR_CHARS),
        disk: error.downcast_ref::<DiskFault>().map(|fault| fault.disk),
    }
}

#[cfg(test)]
mod tests {
    use anyhow::anyhow;

    use super::*;
    use crate::model::examples::uuid;

    #[test]
    fn a_failure_names_its_disk_and_no_file() {
        for (error, expected) in [
            ("2 files cannot be read:\n  diary", "2 files cannot be read"),
            (
                "it failed (the kernel says: BTRFS (path: diary))",
                "it failed",
            ),
        ] {
            assert_eq!(failure_of(&anyhow!(error)).error, expected);
        }
        let (disk, message) = (uuid(3), "c has gone missing".into());
        let failure = failure_of(&anyhow!(DiskFault { disk, message }).context("could not go on"));
        assert_eq!(failure.disk, Some(disk));
    }
}
