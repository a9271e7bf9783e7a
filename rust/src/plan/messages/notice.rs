//! One thing to tell.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::config::{MessageKind, Recipient};
use crate::health::{Alert, DestinationFailing};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Notice {
    pub id: u64,
    pub at: Timestamp,
    /// The `Recipient::key` of each recipient that has yet to get it.
    pub owed_to: BTreeSet<String>,
    pub news: News,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum News {
    Alert(Alert),
    /// The fault behind this alert is over.
    Resolved(Alert),
    /// braid has begun this change by itself.
    OperationStarted(String),
    /// A change of disks has succeeded. One that fails is an alert.
    OperationEnded(String),
    /// `braid recover --abandon` has ended this one.
    OperationGivenUp(String),
    /// With the figures of the UPS.
    OnBattery(String),
    PowerBack(String),
    /// The machine is shutting down for it.
    LowBattery,
    Reminder {
        at_risk_since: Timestamp,
        /// Each problem, with its remedy.
        problems: Vec<(String, String)>,
    },
    /// The heartbeat's ping. Whether it goes to `/fail` is decided when it is sent.
    Ping,
}

impl News {
    /// `None` for a ping, which is no message to a person.
    pub fn kind(&self) -> Option<MessageKind> {
        match self {
            Self::Alert(_) => Some(MessageKind::Alert),
            Self::Resolved(_) => Some(MessageKind::Resolved),
            Self::OperationStarted(_) | Self::OperationEnded(_) | Self::OperationGivenUp(_) => {
                Some(MessageKind::Operation)
            }
            Self::OnBattery(_) | Self::PowerBack(_) | Self::LowBattery => Some(MessageKind::Power),
            Self::Reminder { .. } => Some(MessageKind::Reminder),
            Self::Ping => None,
        }
    }

    /// Whether it says that the recipient with this `Recipient::key` cannot be reached, or that it
    /// can again. Its arrival there would make it pointless.
    pub(super) fn is_about_reaching(&self, key: &str) -> bool {
        let (Self::Alert(alert) | Self::Resolved(alert)) = self else {
            return false;
        };
        let failing = alert.cause.downcast::<DestinationFailing>();
        failing.is_some_and(|failing| failing.destination == Recipient::name_in(key))
    }

    pub fn alert(&self) -> Option<&Alert> {
        match self {
            Self::Alert(alert) => Some(alert),
            _ => None,
        }
    }
}
