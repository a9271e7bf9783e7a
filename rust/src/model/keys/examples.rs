//! The key slots and tokens of a header, changed as cryptsetup changes them, for tests.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{KeyKind, KeyLabel, KeySlots, LABELLING_SUBSYSTEM};
use crate::model::LuksUuid;
use crate::model::examples::THEN;

#[derive(Clone, Debug, Default)]
pub struct Keyslots {
    /// What opens each slot.
    pub secrets: BTreeMap<u8, String>,
    pub tokens: BTreeMap<u8, Value>,
    pub is_of_an_earlier_release: bool,
    pub unbound: Vec<u8>,
    keyslots: BTreeMap<u8, Value>,
    writes: u64,
}

impl Keyslots {
    /// With the passphrase "old" in slot 0.
    pub fn formatted() -> Self {
        let mut formatted = Self::default();
        formatted.add(0, "old", false);
        formatted
    }

    pub fn add(&mut self, slot: u8, secret: &str, is_cheap: bool) {
        self.writes += 1;
        let (kind, salt) = (if is_cheap { "pbkdf2" } else { "argon2id" }, self.writes);
        let kdf = json!({"type": kind, "iterations": 1000, "salt": salt.to_string()});
        assert_eq!(self.keyslots.insert(slot, json!({ "kdf": kdf })), None);
        self.secrets.insert(slot, secret.into());
    }

    pub fn import(&mut self, token: &str) {
        self.writes += 1;
        let free = (0..).find(|id| !self.tokens.contains_key(id)).unwrap();
        self.tokens.insert(free, token.parse().unwrap());
    }

    pub fn label(&mut self, slot: u8, kind: KeyKind) {
        self.import(&KeyLabel::plain(kind, THEN).to_token(slot));
    }

    pub fn kill(&mut self, slot: u8) {
        self.writes += 1;
        self.keyslots.remove(&slot).unwrap();
        self.secrets.remove(&slot);
        for token in self.tokens.values_mut() {
            let named = token["keyslots"].as_array_mut().unwrap();
            named.retain(|name| name.as_str() != Some(&slot.to_string()));
        }
    }

    pub fn remove_tokens(&mut self, ids: &[u8]) {
        for id in ids {
            self.writes += 1;
            self.tokens.remove(id).unwrap();
        }
    }

    pub fn sequence(&self) -> u64 {
        self.writes
    }

    pub fn read(&self, disk: LuksUuid) -> KeySlots {
        let bound = self.keyslots.keys().filter(|it| !self.unbound.contains(it));
        let bound = Vec::from_iter(bound.map(u8::to_string));
        let digests = [(
            0,
            json!({"keyslots": bound, "segments": ["0"], "digest": "d"}),
        )]
        .into();
        let subsystem = if self.is_of_an_earlier_release {
            ""
        } else {
            LABELLING_SUBSYSTEM
        };
        KeySlots::read(disk, subsystem, [&self.keyslots, &self.tokens, &digests])
    }
}
