//! `braid log`.

use serde_json::{Value, json};

use super::layout::table;
use crate::health::Severity;
use crate::model::log::Entry;
use crate::model::text::date;

pub fn text(entries: &[Entry]) -> String {
    let row = |entry: &Entry| {
        let outcome = match entry.is_trouble() {
            true => (Severity::Critical.style().apply_to(&entry.outcome)).to_string(),
            false => entry.outcome.clone(),
        };
        let message = match &entry.user {
            Some(user) => format!("{} (by {user})", entry.message),
            None => entry.message.clone(),
        };
        vec![date(entry.at), entry.r#type.clone(), outcome, message]
    };
    table(entries.iter().map(row).collect()).join("\n")
}

pub fn json(entries: &[Entry]) -> Value {
    json!({ "entries": entries })
}
