//! A cause that awaits `braid ack`, and its form in JSON.

use jiff::Timestamp;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Map, Value};

use super::cause::Cause;
use super::checks;
use super::checks::smart::SmartdAlert;
use crate::model::log::{Event, Kind, Outcome};

#[derive(Clone, Debug, PartialEq)]
pub struct Alert {
    pub cause: Cause,
    /// When it was first seen.
    pub since: Option<Timestamp>,
}

impl Alert {
    /// Every value of `type`.
    pub fn types() -> impl Iterator<Item = &'static str> {
        checks::registrations().map(|registration| registration.type_name)
    }

    /// For the history.
    pub fn event(&self, outcome: Outcome) -> Event {
        Event::new(Kind::Alert, outcome, self.cause.to_string()).about(self.cause.type_name())
    }

    pub fn is_smartd(&self) -> bool {
        self.cause.downcast::<SmartdAlert>().is_some()
    }
}

/// With its `message` and `action`, so that no reader has to word them again.
impl Serialize for Alert {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Worded {
            r#type: &'static str,
            #[serde(flatten)]
            fields: Value,
            since: Option<Timestamp>,
            message: String,
            action: String,
        }
        let Self { cause, since } = self;
        Worded {
            r#type: cause.type_name(),
            fields: cause.fields(),
            since: *since,
            message: cause.to_string(),
            action: cause.action(),
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Alert {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Stored {
            r#type: String,
            #[serde(default)]
            since: Option<Timestamp>,
            #[serde(flatten)]
            fields: Map<String, Value>,
        }
        let Stored {
            r#type,
            since,
            fields,
        } = Stored::deserialize(deserializer)?;
        let known = checks::registrations().find(|registration| registration.type_name == r#type);
        let known =
            known.ok_or_else(|| D::Error::custom(format!("unknown type of cause `{}`", r#type)))?;
        Ok(Self {
            cause: (known.parse)(fields.into()).map_err(D::Error::custom)?,
            since,
        })
    }
}
