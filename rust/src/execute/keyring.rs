//! The keys that a command is to put on disks, and what each key has been seen to open.

use std::cell::RefCell;
use std::collections::BTreeMap;

use anyhow::{Context, Result};

use crate::model::keys::{HeldKey, KeyKind, KeyLabel, KeySlot, KeysAtHand, SlotId};
use crate::model::{Facts, Intent, Key};
use crate::system::block::key_trial;

#[derive(Default)]
pub struct Keyring {
    new: BTreeMap<KeyKind, (Key, Option<KeyLabel>)>,
    /// By the kind of a new key, or `None` for the given one. A key derivation can take seconds, so
    /// each is done once.
    tried: RefCell<BTreeMap<(Option<KeyKind>, SlotId), bool>>,
}

impl Keyring {
    pub fn add(&mut self, key: Key, label: Option<KeyLabel>) {
        let kind = Some(key.kind());
        self.tried.get_mut().retain(|(tried, _), _| *tried != kind);
        self.new.insert(key.kind(), (key, label));
    }

    pub fn key(&self, kind: KeyKind) -> Result<&Key> {
        let (key, _) = (self.new.get(&kind)).with_context(|| format!("that needs the {kind}"))?;
        Ok(key)
    }

    /// Tries the new keys on the slots of the members and of the disks that join, and for a change
    /// of keys also the given one.
    pub fn try_all(
        &self,
        given: Option<&Key>,
        facts: &Facts,
        intent: &Intent,
    ) -> Result<KeysAtHand> {
        let changes_keys = intent.key_change().is_some();
        let joining = intent.new_disks().iter().map(|new| new.uuid);
        let listed = facts.membership.members_and_spares().into_iter();
        let uuids = Vec::from_iter(listed.map(|(uuid, _)| uuid).chain(joining));
        let hold = |key: &Key, label: Option<KeyLabel>, which: Option<KeyKind>| {
            let mut held = HeldKey {
                kind: key.kind(),
                label,
                opens: [].into(),
            };
            for disk in uuids.iter().filter_map(|uuid| facts.disk(*uuid)) {
                let slots = disk.header().into_iter().flat_map(|it| it.key_slots.iter());
                for slot in slots.filter(|slot| which.is_none_or(|kind| may_hold(slot, kind))) {
                    let (mut tried, trial) = (self.tried.borrow_mut(), (which, slot.id.clone()));
                    let opens = match tried.get(&trial) {
                        Some(known) => *known,
                        None => match key_trial::opens_slot(&disk.path, slot, key) {
                            // A failing disk must not stop its own replacement.
                            Err(_) if !changes_keys => false,
                            opens => opens?,
                        },
                    };
                    tried.insert(trial, opens);
                    held.opens.extend(opens.then(|| slot.id.clone()));
                }
            }
            anyhow::Ok(held)
        };
        let new = self.new.iter();
        Ok(KeysAtHand {
            given: (given
                .filter(|_| changes_keys)
                .map(|key| hold(key, None, None)))
            .transpose()?
            .map(|given| given.told_by_labels(&facts.pool_keys())),
            new: (new.map(|(kind, (key, label))| hold(key, label.clone(), Some(*kind))))
                .collect::<Result<_>>()?,
        })
    }
}

/// A random key is not worth the slow key derivation of a slot that holds something else.
fn may_hold(slot: &KeySlot, kind: KeyKind) -> bool {
    kind == KeyKind::Passphrase
        || slot.kind == kind
        || slot.is_cheap
        || (slot.kind == KeyKind::Unknown && !kind.is_sealed())
}
