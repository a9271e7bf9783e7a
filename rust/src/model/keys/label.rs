//! The LUKS2 token that says what a key slot holds.
//!
//! cryptsetup takes a token off its slot when the slot is removed, so a label never passes to a later
//! key. A sealed key's label is a token of clevis, so that `clevis luks unlock` opens the disk too.

use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Value, json};

use super::kind::KeyKind;
use super::seal::Seal;

const PLAIN_TYPE: &str = "braid-key";
const SEALED_TYPE: &str = "clevis";
const VERSION: u64 = 1;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeyLabel {
    pub kind: KeyKind,
    /// The same on every disk that has this key, which tells it from another of its kind.
    pub added_at: Timestamp,
    pub seal: Option<Seal>,
}

#[derive(Deserialize)]
struct Stored {
    version: u64,
    kind: KeyKind,
    added_at: Timestamp,
}

impl KeyLabel {
    pub fn plain(kind: KeyKind, added_at: Timestamp) -> Self {
        Self {
            kind,
            added_at,
            seal: None,
        }
    }

    /// The JSON that `cryptsetup token import` takes.
    pub fn to_token(&self, slot: u8) -> String {
        let braid = json!({"version": VERSION, "kind": self.kind, "added_at": self.added_at});
        let keyslots = [slot.to_string()];
        match &self.seal {
            None => json!({"type": PLAIN_TYPE, "keyslots": keyslots, "braid": braid}),
            Some(seal) => {
                let jwe = seal.flattened();
                json!({"type": SEALED_TYPE, "keyslots": keyslots, "braid": braid, "jwe": jwe})
            }
        }
        .to_string()
    }

    /// `None` for a token that is not braid's, is from a later release, or makes no sense.
    pub(super) fn from_token(token: &Value) -> Option<Self> {
        let stored = Stored::deserialize(token.get("braid")?).ok()?;
        let seal = match token["type"].as_str()? {
            PLAIN_TYPE if !stored.kind.is_sealed() && stored.kind != KeyKind::Unknown => None,
            SEALED_TYPE => Some(
                Seal::from_flattened(&token["jwe"]).filter(|seal| seal.to.kind() == stored.kind)?,
            ),
            _ => return None,
        };
        (stored.version == VERSION).then_some(Self {
            kind: stored.kind,
            added_at: stored.added_at,
            seal,
        })
    }
}
