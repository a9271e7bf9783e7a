//! The key slots of one header, and what each is taken to hold.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::kind::KeyKind;
use super::label::KeyLabel;
use super::seal::Seal;
use crate::model::ids::LuksUuid;

/// Where braid puts each of these when the slot is free.
pub const PASSPHRASE_SLOT: u8 = 0;
const KEY_FILE_SLOT: u8 = 1;
const SLOTS_IN_A_HEADER: u8 = 32;
/// The LUKS2 subsystem of a disk on which braid has labelled every key but the first passphrase.
/// Earlier releases set none, and put the key file into [`KEY_FILE_SLOT`] without a label.
pub const LABELLING_SUBSYSTEM: &str = "braid";

/// One key in one slot of one disk. Whatever is written to that slot later has another salt.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct SlotId {
    pub disk: LuksUuid,
    pub number: u8,
    pub salt: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeySlot {
    pub id: SlotId,
    /// By its label, or else by where braid used to put such a key.
    pub kind: KeyKind,
    pub label: Option<KeyLabel>,
    /// The numbers of braid's tokens that name it.
    pub label_tokens: Vec<u8>,
    /// It is an unknown key, where danneu/braid puts its key file.
    pub may_be_key_file: bool,
    /// The bytes of memory that its key derivation takes.
    pub kdf_memory: u64,
    /// It has the minimal key derivation that braid gives a random key.
    pub is_cheap: bool,
    /// It holds the key of the data. Anybody can add a slot that does not, and
    /// `cryptsetup open --test-passphrase` accepts the key of such a slot too.
    pub is_bound: bool,
}

impl KeySlot {
    pub fn seal(&self) -> Option<&Seal> {
        self.label.as_ref()?.seal.as_ref()
    }

    pub fn labelled_kind(&self) -> Option<KeyKind> {
        self.label.as_ref().map(|label| label.kind)
    }

    /// Whether a key of this kind should be tried here first.
    pub fn is_likely(&self, kind: KeyKind) -> bool {
        self.kind == kind || (kind == KeyKind::KeyFile && self.may_be_key_file)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct KeySlots {
    pub slots: Vec<KeySlot>,
    /// The numbers of braid's labels whose slot is gone.
    pub unused_labels: Vec<u8>,
    /// Two headers with the same digest hold the same key for the data.
    pub data_key_digest: Option<String>,
}

impl KeySlots {
    /// From those three sections of a header's JSON.
    pub fn read(
        disk: LuksUuid,
        subsystem: &str,
        [keyslots, tokens, digests]: [&BTreeMap<u8, Value>; 3],
    ) -> Self {
        let has_any = |list: &Value| list.as_array().is_some_and(|list| !list.is_empty());
        let mut of_data = digests.values().filter(|one| has_any(&one["segments"]));
        let digest = of_data.next().filter(|_| of_data.next().is_none());
        let labels: Vec<_> = (tokens.iter())
            .filter_map(|(id, token)| Some((*id, &token["keyslots"], KeyLabel::from_token(token)?)))
            .collect();
        let slot = |(&number, slot): (&u8, &Value)| {
            let name = Value::from(number.to_string());
            let names_it = |list: &Value| list.as_array().is_some_and(|list| list.contains(&name));
            let own: Vec<_> = labels.iter().filter(|label| names_it(label.1)).collect();
            let is_bound = digest.is_some_and(|digest| names_it(&digest["keyslots"]));
            let label = match own[..] {
                [(_, named, label)] if is_bound && named[1].is_null() => Some(label.clone()),
                _ => None,
            };
            let kdf = &slot["kdf"];
            KeySlot {
                id: SlotId {
                    disk,
                    number,
                    salt: kdf["salt"].as_str().unwrap_or_default().into(),
                },
                kind: label.as_ref().map_or(KeyKind::Unknown, |label| label.kind),
                label,
                label_tokens: own.iter().map(|label| label.0).collect(),
                may_be_key_file: false,
                kdf_memory: kdf["memory"].as_u64().unwrap_or(0).saturating_mul(1024),
                is_cheap: kdf["type"] == "pbkdf2" && kdf["iterations"] == 1000,
                is_bound,
            }
        };
        let unused = labels.iter().filter(|label| !has_any(label.1));
        let mut read = Self {
            slots: keyslots.iter().map(slot).collect(),
            unused_labels: unused.map(|label| label.0).collect(),
            data_key_digest: digest.and_then(|digest| Some(digest["digest"].as_str()?.into())),
        };
        read.presume(subsystem == LABELLING_SUBSYSTEM, tokens);
        read
    }

    /// Gives a kind to the slots that braid fills without a label, unless a label or another
    /// program's token says otherwise.
    fn presume(&mut self, labels_key_files: bool, tokens: &BTreeMap<u8, Value>) {
        let named = tokens.values().filter_map(|one| one["keyslots"].as_array());
        let named: Vec<_> = named.flatten().filter_map(Value::as_str).collect();
        let (has_passphrase, has_key_file) =
            (self.has(KeyKind::Passphrase), self.has(KeyKind::KeyFile));
        for slot in &mut self.slots {
            match slot.id.number {
                number if !slot.is_bound || named.contains(&number.to_string().as_str()) => {}
                PASSPHRASE_SLOT if !has_passphrase => slot.kind = KeyKind::Passphrase,
                KEY_FILE_SLOT if labels_key_files || has_key_file => {}
                KEY_FILE_SLOT if slot.is_cheap => slot.kind = KeyKind::KeyFile,
                KEY_FILE_SLOT => slot.may_be_key_file = true,
                _ => {}
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.slots.is_empty()
    }

    pub fn iter(&self) -> std::slice::Iter<'_, KeySlot> {
        self.slots.iter()
    }

    pub fn of(&self, kind: KeyKind) -> impl Iterator<Item = &KeySlot> {
        self.iter().filter(move |slot| slot.kind == kind)
    }

    pub fn has(&self, kind: KeyKind) -> bool {
        self.of(kind).next().is_some()
    }

    pub fn holds(&self, id: &SlotId) -> bool {
        self.iter().any(|slot| slot.id == *id)
    }

    /// The slot for a new key of this kind, which is also none of `planned`.
    pub fn free_slot(&self, kind: KeyKind, planned: &[u8]) -> Option<u8> {
        let usual = match kind {
            KeyKind::Passphrase => Some(PASSPHRASE_SLOT),
            KeyKind::KeyFile => Some(KEY_FILE_SLOT),
            _ => None,
        };
        let is_free = |number: &u8| {
            !planned.contains(number) && self.iter().all(|slot| slot.id.number != *number)
        };
        (usual.into_iter().chain(2..SLOTS_IN_A_HEADER)).find(is_free)
    }
}
