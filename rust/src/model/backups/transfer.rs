//! What restic's `backup` and `restore` print with `--json`: their progress, and then a summary.

use serde::Deserialize;

#[derive(Debug, PartialEq, Eq, Deserialize)]
#[serde(tag = "message_type", rename_all = "snake_case")]
pub enum Line {
    Status(Status),
    Summary(Summary),
}

impl Line {
    /// `None` for any other line.
    pub fn parse(line: &[u8]) -> Option<Self> {
        serde_json::from_slice(line).ok()
    }
}

#[derive(Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default)]
pub struct Status {
    seconds_elapsed: u64,
    seconds_remaining: u64,
    pub total_bytes: u64,
    #[serde(alias = "bytes_restored")]
    pub bytes_done: u64,
}

impl Status {
    /// By restic's own estimate where it has one, which leaves out the files that it skips unread.
    pub fn bytes_per_second(&self) -> Option<u64> {
        let left = self.total_bytes.saturating_sub(self.bytes_done);
        (left.checked_div(self.seconds_remaining))
            .or(self.bytes_done.checked_div(self.seconds_elapsed))
    }
}

#[derive(Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default)]
pub struct Summary {
    pub snapshot_id: String,
    pub total_files_processed: u64,
    pub total_bytes_processed: u64,
    pub data_added_packed: u64,
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::damage;

    const STATUS: &str = r#"{"message_type":"status","seconds_elapsed":2,"seconds_remaining":3,"percent_done":0.4,"total_bytes":100,"bytes_done":40}"#;

    fn rate(line: &str) -> Option<u64> {
        match Line::parse(line.as_bytes())? {
            Line::Status(status) => status.bytes_per_second(),
            Line::Summary(_) => None,
        }
    }

    #[test]
    fn a_backup_and_a_restore_both_give_their_rate() {
        assert_eq!(rate(STATUS), Some(20));
        let restore = r#"{"message_type":"status","seconds_elapsed":4,"bytes_restored":40}"#;
        assert_eq!(rate(restore), Some(10));
        assert_eq!(rate(r#"{"message_type":"status"}"#), None);
        assert_eq!(Line::parse(br#"{"message_type":"verbose_status"}"#), None);
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn damaged_progress_is_no_summary_and_no_faster_than_its_bytes(line in damage::json(STATUS)) {
            match Line::parse(&line) {
                Some(Line::Status(it)) => prop_assert!(it.bytes_per_second() <= Some(it.total_bytes.max(it.bytes_done))),
                other => prop_assert_eq!(other, None),
            }
        }
    }
}
