//! One thing to tell.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::config::MessageKind;
use crate::health::Alert;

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
    /// A change of disks has succeeded. One that fails is an alert.
    OperationEnded(String),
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
            Self::OperationEnded(_) => Some(MessageKind::Operation),
            Self::Reminder { .. } => Some(MessageKind::Reminder),
            Self::Ping => None,
        }
    }

    pub fn alert(&self) -> Option<&Alert> {
        match self {
            Self::Alert(alert) => Some(alert),
            _ => None,
        }
    }
}
