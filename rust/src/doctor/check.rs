//! One line of the result.

use serde::{Serialize, Serializer};

use crate::model::Remedy;
use crate::model::text::printable;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Ok,
    Skip,
    Warn,
    Fail,
}

/// One finding. A check with several faults gives one for each.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Check {
    pub name: &'static str,
    pub status: Outcome,
    pub message: String,
    #[serde(serialize_with = "as_sentence")]
    pub fix: Option<Remedy>,
}

impl Check {
    pub(super) fn ok(name: &'static str, message: impl AsRef<str>) -> Self {
        Self {
            name,
            status: Outcome::Ok,
            message: printable(message.as_ref()),
            fix: None,
        }
    }

    pub(super) fn skip(name: &'static str, why: impl AsRef<str>) -> Self {
        Self {
            status: Outcome::Skip,
            ..Self::ok(name, why)
        }
    }

    pub(super) fn warn(
        name: &'static str,
        message: impl AsRef<str>,
        fix: impl Into<Remedy>,
    ) -> Self {
        Self {
            status: Outcome::Warn,
            fix: Some(fix.into()),
            ..Self::ok(name, message)
        }
    }

    pub(super) fn fail(
        name: &'static str,
        message: impl AsRef<str>,
        fix: impl Into<Remedy>,
    ) -> Self {
        Self {
            status: Outcome::Fail,
            ..Self::warn(name, message, fix)
        }
    }

    /// This finding, unless there are faults to give in its place.
    pub(super) fn unless(self, faults: impl IntoIterator<Item = Self>) -> Vec<Self> {
        let faults: Vec<_> = faults.into_iter().collect();
        if faults.is_empty() {
            vec![self]
        } else {
            faults
        }
    }
}

fn as_sentence<S: Serializer>(fix: &Option<Remedy>, serializer: S) -> Result<S::Ok, S::Error> {
    fix.as_ref().map(Remedy::to_string).serialize(serializer)
}
