//! The record that each disk carries in a LUKS2 token: who is in the pool, and whom this disk went
//! on without.
//!
//! Anyone who holds a disk can write its token, so no record alone makes braid erase a disk or
//! mount a stale one.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::text::excerpt;
use super::{Devid, DiskName, Fsid, LuksUuid, Redundancy};

const TOKEN_TYPE: &str = "braid";
const VERSION: u64 = 1;
/// A header of the usual size has room for a quarter of this. A forged one could list enough to
/// stall every command.
const MAX_DISKS: usize = 1024;

/// The time during which the pool could be written to without some disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Absence {
    pub since: Timestamp,
    /// The absent disk was written to as well, and `unlock --keep` gave that up. Its filesystem is
    /// then no earlier state of the pool's, and must never be mounted with it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_own_writes: bool,
    /// The pool's generation when this was recorded. A disk that comes back with a later one has been
    /// written to elsewhere.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub left_by: Option<u64>,
    /// A generation at which the disk was seen in the pool with no errors.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sound_at: Option<u64>,
}

impl Absence {
    pub fn since(since: Timestamp) -> Self {
        Self {
            since,
            has_own_writes: false,
            left_by: None,
            sound_at: None,
        }
    }
}

pub type Absences = BTreeMap<LuksUuid, Absence>;

/// Adds `more` to `known`, keeping the earlier date where both have one.
pub fn merge_absences(known: &mut Absences, more: impl IntoIterator<Item = (LuksUuid, Absence)>) {
    for (uuid, absence) in more {
        let entry = known.entry(uuid).or_insert(absence);
        entry.since = entry.since.min(absence.since);
        entry.has_own_writes |= absence.has_own_writes;
        // What one record lacks, none can vouch for: it may be of an earlier absence.
        entry.left_by = entry.left_by.min(absence.left_by);
        entry.sound_at = entry.sound_at.min(absence.sound_at);
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TokenRecord {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fsid: Option<Fsid>,
    pub members: BTreeMap<LuksUuid, DiskName>,
    #[serde(default)]
    pub former: Vec<LuksUuid>,
    pub absent: Absences,
    /// Set when btrfs lacked a disk that this machine had never seen: it stands for every disk not
    /// in `members`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unknown_absent: Option<Absence>,
    /// This disk is in use although it may lack some writes. pool.json says so too, but can be lost.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_behind: bool,
    /// How many copies the pool is to keep.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub copies: Option<Redundancy>,
    /// Each member's devid, where more than one may be missing. btrfs knows those by nothing else.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub devids: BTreeMap<LuksUuid, Devid>,
    /// The spares carry no token of their own.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub spares: BTreeMap<LuksUuid, DiskName>,
}

impl TokenRecord {
    /// Which of `members` this disk went on without.
    pub fn absences(&self, members: impl Iterator<Item = LuksUuid>) -> Absences {
        let members: Vec<_> = members.collect();
        // An old token can name an absent disk that has since been replaced. That absence is
        // applied to every member that the token does not list, since one of them took its place.
        let departed = self
            .absent
            .iter()
            .filter(|(uuid, _)| !members.contains(uuid))
            .map(|(_, absence)| *absence);
        let unnamed = departed
            .chain(self.unknown_absent)
            .min_by_key(|absence| absence.since);
        let unknown = |uuid| unnamed.filter(|_| !self.members.contains_key(&uuid));
        let absence = |uuid| self.absent.get(&uuid).copied().or_else(|| unknown(uuid));
        members
            .iter()
            .filter_map(|&uuid| Some((uuid, absence(uuid)?)))
            .collect()
    }

    /// The JSON that `cryptsetup token import` takes.
    pub fn to_token(&self) -> String {
        let mut token = json!(self);
        if let Some(fields) = token.as_object_mut() {
            fields.extend(
                [
                    ("type", json!(TOKEN_TYPE)),
                    ("keyslots", json!([])),
                    ("version", json!(VERSION)),
                ]
                .map(|(key, value)| (key.to_owned(), value)),
            );
        }
        token.to_string()
    }
}

/// What a header says of braid's token.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Token {
    #[default]
    None,
    Valid {
        id: u8,
        record: TokenRecord,
    },
    /// Written by a later braid. It is left as it is.
    Newer {
        version: u64,
    },
    Invalid {
        ids: Vec<u8>,
        cause: String,
    },
}

impl Token {
    /// Picks braid's token out of a header's tokens, keyed by their numbers.
    pub fn find(tokens: &BTreeMap<u8, Value>) -> Self {
        let ours = tokens
            .iter()
            .filter(|(_, token)| token.get("type").is_some_and(|kind| kind == TOKEN_TYPE));
        let version = |token: &Value| token.get("version").and_then(Value::as_u64);
        let invalid = |cause| Self::Invalid {
            ids: ours.clone().map(|(id, _)| *id).collect(),
            cause,
        };
        if let Some(version) = ours
            .clone()
            .filter_map(|(_, token)| version(token))
            .find(|version| *version > VERSION)
        {
            return Self::Newer { version };
        }
        match ours.clone().collect::<Vec<_>>()[..] {
            [] => Self::None,
            [(&id, token)] if version(token) == Some(VERSION) => {
                match TokenRecord::deserialize(token) {
                    Ok(record)
                        if record
                            .members
                            .len()
                            .max(record.former.len())
                            .max(record.absent.len())
                            .max(record.spares.len())
                            > MAX_DISKS =>
                    {
                        invalid(format!("it lists more than {MAX_DISKS} disks"))
                    }
                    Ok(record) => Self::Valid { id, record },
                    Err(error) => invalid(excerpt(&error.to_string(), 200)),
                }
            }
            [_] => invalid("it has no valid version".into()),
            _ => invalid("the header holds more than one".into()),
        }
    }

    pub fn record(&self) -> Option<&TokenRecord> {
        match self {
            Self::Valid { record, .. } => Some(record),
            _ => None,
        }
    }

    /// The numbers of the tokens that a new record takes the place of.
    pub fn ids(&self) -> Vec<u8> {
        match self {
            Self::Valid { id, .. } => vec![*id],
            Self::Invalid { ids, .. } => ids.clone(),
            Self::None | Self::Newer { .. } => Vec::new(),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::damage;
    use crate::model::examples::uuid;

    /// Stored on users' disks: this text must load in every later release.
    const VERSION_1: &str = r#"{"type":"braid","keyslots":[],"version":1,
        "fsid":"00000000-0000-0000-0000-0000000000ff",
        "members":{"00000000-0000-0000-0000-000000000001":"a","00000000-0000-0000-0000-000000000002":"b"},
        "former":["00000000-0000-0000-0000-000000000009"],
        "absent":{"00000000-0000-0000-0000-000000000002":{"since":"2026-01-02T03:04:05Z"}},
        "unknown_absent":{"since":"2026-02-02T03:04:05Z"}}"#;

    fn find(tokens: &[&str]) -> Token {
        Token::find(
            &(0..)
                .zip(
                    tokens
                        .iter()
                        .map(|text| serde_json::from_str(text).unwrap()),
                )
                .collect(),
        )
    }

    #[test]
    fn version_1_loads_and_is_what_braid_writes() {
        let Token::Valid { id: 1, record } = find(&[r#"{"type":"systemd-tpm2"}"#, VERSION_1])
        else {
            panic!()
        };
        assert_eq!(
            record
                .absences([1, 2, 3].map(uuid).into_iter())
                .into_keys()
                .collect::<Vec<_>>(),
            [2, 3].map(uuid)
        );
        let parse = |text: &str| serde_json::from_str::<Value>(text).unwrap();
        assert_eq!(parse(&record.to_token()), parse(VERSION_1));
    }

    #[test]
    fn an_absence_passes_to_the_disk_that_took_the_absent_ones_place() {
        let record = TokenRecord {
            unknown_absent: None,
            ..find(&[VERSION_1]).record().unwrap().clone()
        };
        let absent = |members: &[u64]| {
            record
                .absences(members.iter().copied().map(uuid))
                .into_keys()
                .collect::<Vec<_>>()
        };
        assert_eq!(absent(&[1, 3]), [uuid(3)]);
        assert_eq!(absent(&[1, 2, 3]), [uuid(2)]);
    }

    #[test]
    fn a_token_that_cannot_be_understood_is_never_taken_for_none() {
        assert_eq!(find(&[r#"{"type":"other"}"#]), Token::None);
        assert_eq!(
            find(&[r#"{"type":"braid","version":2}"#]),
            Token::Newer { version: 2 }
        );
        assert_eq!(
            find(&[VERSION_1, r#"{"type":"braid","version":2}"#]),
            Token::Newer { version: 2 }
        );
        assert_eq!(
            find(&[VERSION_1, r#"{"type":"other"}"#, VERSION_1]).ids(),
            [0, 2]
        );
        let bad_name = VERSION_1.replace(r#""a""#, r#""\u001b[2J""#);
        for tokens in [
            &[r#"{"type":"braid"}"#][..],
            &[r#"{"type":"braid","version":1}"#],
            &[VERSION_1; 2],
            &[&bad_name],
        ] {
            assert!(
                matches!(find(tokens), Token::Invalid { cause, .. } if !cause.contains('\x1b')),
                "{tokens:?}"
            );
        }
    }

    #[test]
    fn a_list_of_disks_has_a_limit() {
        let listing = |count| {
            find(&[&TokenRecord {
                former: (0..count).map(uuid).collect(),
                ..TokenRecord::default()
            }
            .to_token()])
        };
        assert!(listing(1024).record().is_some());
        assert_eq!(
            listing(1025),
            Token::Invalid {
                ids: vec![0],
                cause: "it lists more than 1024 disks".into()
            }
        );
    }

    proptest! {
        #![proptest_config(crate::model::seeded(512))]

        #[test]
        fn a_damaged_token_is_named_or_can_be_written_again(token in damage::values(VERSION_1)) {
            match Token::find(&[(0, token.clone())].into()) {
                Token::None => prop_assert_ne!(&token["type"], "braid"),
                Token::Newer { version } => prop_assert!(version > 1 && token["version"] == version),
                Token::Invalid { ids, cause } => prop_assert!(ids == [0] && damage::is_presentable(&cause)),
                Token::Valid { record, .. } => prop_assert_eq!(find(&[&record.to_token()]), Token::Valid { id: 0, record }),
            }
        }
    }
}
