//! How the deliveries to one recipient of messages stand.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::text::date;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DestinationStatus {
    pub name: String,
    /// `ntfy`, `email`, `webhook`, `command` or `heartbeat`.
    pub type_word: &'static str,
    /// How many alerts and other notices it has yet to get.
    pub waiting: usize,
    pub last_success: Option<Timestamp>,
    pub failure: Option<DeliveryFailure>,
    /// What would make the next attempt fail, such as a bad URL or a missing file.
    pub setup_fault: Option<String>,
    /// Since when the monitor has been finding such a fault.
    pub unusable_since: Option<Timestamp>,
}

/// The attempts that have failed since the last success.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DeliveryFailure {
    pub since: Timestamp,
    pub last_attempt: Timestamp,
    /// Of the last attempt. It holds no secret.
    pub error: String,
}

impl DestinationStatus {
    /// `None` when nothing is known to be wrong with it.
    pub fn error(&self) -> Option<&str> {
        let latest = self.failure.as_ref().map(|failure| failure.error.as_str());
        self.setup_fault.as_deref().or(latest)
    }

    pub fn describe_last_success(&self) -> String {
        self.last_success.map_or_else(
            || "nothing has reached it yet".into(),
            |at| format!("last reached {}", date(at)),
        )
    }
}
