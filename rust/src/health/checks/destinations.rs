//! Destinations that messages do not reach.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::health::severity::Severity;
use crate::model::text::date;
use crate::model::{DestinationStatus, Remedy, SetupRemedy};

pub const CHECK: Check = Check {
    find: |evidence| {
        let each = evidence.destinations.iter();
        each.filter_map(|one| find(one, evidence.facts.now))
            .collect()
    },
    causes: &[Registration::of::<DestinationFailing>()],
};

/// An outage of the network or of a server is no reason to beep. One that lasts is.
const ALERT_AFTER: SignedDuration = SignedDuration::from_hours(24);

fn find(destination: &DestinationStatus, now: Timestamp) -> Option<Finding> {
    let error = destination.error()?;
    let type_word = match destination.name == destination.type_word {
        true => String::new(),
        false => format!("{}; ", destination.type_word),
    };
    let problem = format!(
        "messages do not reach {} ({type_word}{}): {error}",
        destination.name,
        destination.describe_last_success()
    );
    // Each from when to when. A fault in the setup counts even while there is nothing to send.
    let unusable = (destination.setup_fault.as_ref()).and(destination.unusable_since);
    let attempts = destination.failure.as_ref();
    let spans = [
        unusable.map(|since| (since, now)),
        attempts.map(|failure| (failure.since, failure.last_attempt)),
    ];
    let cause = (spans.into_iter().flatten())
        .find(|(since, until)| until.duration_since(*since) >= ALERT_AFTER)
        .map(|(failing_since, _)| DestinationFailing {
            destination: destination.name.clone(),
            failing_since,
            detail: error.into(),
        });
    let finding = Finding::critical(
        DestinationFailing::TYPE,
        Topic::Delivery,
        problem,
        SetupRemedy::MendDestination,
    );
    Some(finding.raising(cause))
}

#[derive(Debug, Serialize, Deserialize)]
pub struct DestinationFailing {
    pub destination: String,
    pub failing_since: Timestamp,
    pub detail: String,
}

impl DestinationFailing {
    fn is_still_failing(&self, evidence: &Evidence) -> bool {
        let mut destinations = evidence.destinations.iter();
        destinations.any(|one| one.name == self.destination && one.error().is_some())
    }
}

impl CauseType for DestinationFailing {
    const TYPE: &str = "destination_failing";
}

impl CauseKind for DestinationFailing {
    fn describe(&self) -> String {
        format!(
            "braid has not been able to reach {} since {}: {}",
            self.destination,
            date(self.failing_since),
            self.detail
        )
    }

    fn remedy(&self) -> Remedy {
        SetupRemedy::MendDestination.into()
    }

    fn severity(&self) -> Severity {
        Severity::Warning
    }

    fn subject(&self) -> String {
        self.destination.clone()
    }

    fn ack_key(&self) -> String {
        format!("{} {}", self.key(), self.failing_since)
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[Self::TYPE]
    }

    fn lasts_by_subject(&self) -> bool {
        true
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        !self.is_still_failing(evidence)
    }
}
