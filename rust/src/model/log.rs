//! One entry of the pool's history, and its fields in the system's journal.
//!
//! The fields are a stored format: a field or a word is only ever added.

use jiff::Timestamp;
use serde::Serialize;
use serde_json::Value;

use super::text::{excerpt, printable};

pub const IDENTIFIER: &str = "braid";
pub const KIND_FIELD: &str = "BRAID_EVENT";
const OUTCOME_FIELD: &str = "BRAID_OUTCOME";
const SUBJECT_FIELD: &str = "BRAID_SUBJECT";
const USER_FIELD: &str = "BRAID_USER";
/// What [`Entry::from_journal`] needs, besides the time.
pub const FIELDS: [&str; 5] = [
    "MESSAGE",
    KIND_FIELD,
    OUTCOME_FIELD,
    SUBJECT_FIELD,
    USER_FIELD,
];
const MOST_FIELD_CHARS: usize = 500;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, strum::Display, strum::EnumIter)]
#[strum(serialize_all = "snake_case")]
pub enum Kind {
    /// A change of disks, spares, copies, names or keys
    Change,
    Unlock,
    Lock,
    Alert,
    Scrub,
    Backup,
    /// The UPS going on battery, and back
    Power,
    /// Any other command that has changed the pool, such as a restore
    Command,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::EnumIter)]
#[strum(serialize_all = "snake_case")]
pub enum Outcome {
    Started,
    Done,
    /// Cancelled, paused or given up.
    Stopped,
    Failed,
    Raised,
    Acknowledged,
}

/// Something that has just happened.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Event {
    pub kind: Kind,
    pub outcome: Outcome,
    /// An alert's type, or a backup's name.
    pub subject: Option<String>,
    pub message: String,
}

impl Event {
    /// The lines of `message` are joined into one.
    pub fn new(kind: Kind, outcome: Outcome, message: impl Into<String>) -> Self {
        let mut joined = String::new();
        for line in message.into().lines().map(str::trim) {
            let is_open = joined.ends_with(|c: char| c.is_alphanumeric() || c == ')');
            joined += if is_open && !line.is_empty() {
                ". "
            } else {
                " "
            };
            joined += line;
        }
        Self {
            kind,
            outcome,
            subject: None,
            message: Vec::from_iter(joined.split_whitespace()).join(" "),
        }
    }

    pub fn about(self, subject: &str) -> Self {
        Self {
            subject: Some(subject.into()),
            ..self
        }
    }

    /// No value has a line end. `user` is whoever has run braid through sudo.
    pub fn fields(&self, user: Option<&str>) -> Vec<(&'static str, String)> {
        // Nothing is below "notice", where the quiet units cut their journal off.
        let priority = match self.outcome {
            Outcome::Failed | Outcome::Raised => "4",
            _ => "5",
        };
        let (kind, outcome) = (self.kind.to_string(), self.outcome.to_string());
        [
            ("SYSLOG_IDENTIFIER", Some(IDENTIFIER)),
            ("PRIORITY", Some(priority)),
            ("MESSAGE", Some(self.message.as_str())),
            (KIND_FIELD, Some(kind.as_str())),
            (OUTCOME_FIELD, Some(outcome.as_str())),
            (SUBJECT_FIELD, self.subject.as_deref()),
            (USER_FIELD, user),
        ]
        .into_iter()
        .filter_map(|(name, value)| Some((name, excerpt(value?, MOST_FIELD_CHARS))))
        .collect()
    }
}

/// An event as it is read back. Its words are plain text, since a later release may add some.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Entry {
    pub at: Timestamp,
    pub r#type: String,
    pub outcome: String,
    pub subject: Option<String>,
    pub user: Option<String>,
    pub message: String,
}

impl Entry {
    /// From a line of `journalctl --output=json`. `None` when it is not one of braid's events.
    pub fn from_journal(line: &[u8]) -> Option<Self> {
        let fields: Value = serde_json::from_slice(line).ok()?;
        let field = |name: &str| match fields.get(name)? {
            Value::String(text) => Some(printable(text)),
            // journalctl gives the bytes of a text that it takes for unprintable.
            bytes => {
                let bytes: Vec<u8> = serde_json::from_value(bytes.clone()).ok()?;
                Some(printable(&String::from_utf8_lossy(&bytes)))
            }
        };
        let microseconds: i64 = field("__REALTIME_TIMESTAMP")?.parse().ok()?;
        Some(Self {
            at: Timestamp::from_second(microseconds / 1_000_000).ok()?,
            r#type: field(KIND_FIELD)?,
            outcome: field(OUTCOME_FIELD)?,
            subject: field(SUBJECT_FIELD),
            user: field(USER_FIELD),
            message: field("MESSAGE")?,
        })
    }

    pub fn is_trouble(&self) -> bool {
        [Outcome::Failed, Outcome::Raised]
            .iter()
            .any(|it| it.to_string() == self.outcome)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::{Map, json};

    use super::*;
    use crate::model::text::is_unprintable;

    /// As systemd 257 prints it.
    const CAPTURED: &str = r#"{"__CURSOR":"s=1f;i=2b3;b=9c;m=5a1;t=647;x=e0","__MONOTONIC_TIMESTAMP":"94371822","_BOOT_ID":"9c","BRAID_OUTCOME":"raised","__SEQNUM":"691","MESSAGE":"b is missing","BRAID_SUBJECT":"missing_device","__REALTIME_TIMESTAMP":"1798889176500000","BRAID_EVENT":"alert"}"#;

    #[test]
    fn an_entry_is_read_from_its_fields() {
        let entry = Entry::from_journal(CAPTURED.as_bytes()).unwrap();
        let expected = json!({
            "at": "2027-01-02T11:26:16Z", "type": "alert", "outcome": "raised",
            "subject": "missing_device", "user": null, "message": "b is missing",
        });
        assert_eq!(json!(entry), expected);
        assert!(entry.is_trouble());

        let as_bytes = CAPTURED.replace(r#""b is missing""#, "[98,27]");
        let entry = Entry::from_journal(as_bytes.as_bytes()).unwrap();
        assert_eq!(entry.message, printable("b\x1b"));
        let other = CAPTURED.replace(KIND_FIELD, "OTHER");
        assert_eq!(Entry::from_journal(other.as_bytes()), None);
    }

    #[test]
    fn the_lines_of_a_refusal_do_not_run_together() {
        let event = Event::new(
            Kind::Unlock,
            Outcome::Failed,
            "gone:\n  b is missing\nIt is degraded.",
        );
        assert_eq!(event.message, "gone: b is missing. It is degraded.");
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn no_text_can_add_a_field_and_each_event_is_read_back(
            text in "(\n|\r|\x1b|BRAID_EVENT=lock|.){0,300}",
        ) {
            let event = Event::new(Kind::Backup, Outcome::Done, &text).about(&text);
            let fields = event.fields(Some(&text));
            prop_assert!(fields.iter().all(|(_, value)| !value.contains(is_unprintable)));
            let mut line: Map<_, _> = fields.into_iter().map(|(name, value)| (name.into(), value.into())).collect();
            line.insert("__REALTIME_TIMESTAMP".into(), "0".into());
            let entry = Entry::from_journal(json!(line).to_string().as_bytes()).unwrap();
            prop_assert_eq!(entry.r#type, "backup");
            prop_assert_eq!(entry.message, excerpt(&event.message, MOST_FIELD_CHARS));
        }

        #[test]
        fn a_damaged_line_yields_nothing_or_printable_text(
            at in 0..CAPTURED.len(),
            noise in "(\\\\u001b|\"|9{20}|-|.){0,3}",
        ) {
            let line = format!("{}{noise}{}", &CAPTURED[..at], &CAPTURED[at..]);
            if let Some(entry) = Entry::from_journal(line.as_bytes()) {
                let words = [entry.r#type, entry.outcome, entry.message].concat();
                prop_assert!(!words.contains(is_unprintable));
            }
        }
    }
}
