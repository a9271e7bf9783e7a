//! The name that the snapshots of one run share.

use std::fmt;
use std::str::FromStr;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use crate::model::text::excerpt;

/// The time in UTC, to the second. It has no colon, which Windows does not allow in a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct SnapshotName(pub Timestamp);

impl SnapshotName {
    /// Samba reads it too.
    pub const FORMAT: &str = "%Y-%m-%d_%H-%M-%SZ";
}

impl fmt::Display for SnapshotName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.strftime(Self::FORMAT).fmt(f)
    }
}

impl FromStr for SnapshotName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let time = DateTime::strptime(Self::FORMAT, text).ok();
        let time = time.and_then(|time| time.to_zoned_datetime(TimeZone::UTC).ok());
        let name = time.map(|time| Self(time.timestamp()));
        name.filter(|name| name.to_string() == text).ok_or_else(|| {
            let text = excerpt(text, 60);
            format!("'{text}' is no snapshot's name; one is 2026-03-01_14-00-00Z")
        })
    }
}

impl TryFrom<String> for SnapshotName {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<SnapshotName> for String {
    fn from(name: SnapshotName) -> Self {
        name.to_string()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::damage;

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn each_second_has_one_name_and_they_sort_by_time(seconds in [0..99_999_999_999i64, 0..99_999_999_999i64]) {
            let [one, other] = seconds.map(|it| SnapshotName(Timestamp::from_second(it).unwrap()));
            prop_assert_eq!(one.to_string().parse::<SnapshotName>(), Ok(one));
            prop_assert_eq!(one.to_string().cmp(&other.to_string()), one.cmp(&other));
        }

        #[test]
        fn no_other_spelling_is_a_name(bytes in damage::bytes(b"2026-03-01_14-00-00Z")) {
            let text = String::from_utf8_lossy(&bytes);
            match text.parse::<SnapshotName>() {
                Ok(name) => prop_assert_eq!(name.to_string(), text),
                Err(why) => prop_assert!(damage::is_presentable(&why)),
            }
        }
    }
}
