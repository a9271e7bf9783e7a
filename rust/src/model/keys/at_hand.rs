//! What is known of the keys that a command holds. The keys themselves never reach a plan.

use std::collections::BTreeSet;

use super::kind::KeyKind;
use super::label::KeyLabel;
use super::pool_keys::PoolKeys;
use super::slots::{KeySlot, KeySlots, SlotId};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HeldKey {
    pub kind: KeyKind,
    /// What a slot that it is put into is to be labelled. A recovery key has none before it has
    /// been shown.
    pub label: Option<KeyLabel>,
    /// The slots that cryptsetup has opened with it.
    pub opens: BTreeSet<SlotId>,
}

impl HeldKey {
    pub fn slots_on<'a>(&self, disk: &'a KeySlots) -> Vec<&'a KeySlot> {
        Vec::from_iter(disk.iter().filter(|slot| self.opens.contains(&slot.id)))
    }

    /// A sealed key that was read from a file looks like a passphrase. It counts as what its slots
    /// are labelled, unless it opens one that may hold a passphrase.
    pub fn told_by_labels(mut self, pool_keys: &PoolKeys) -> Self {
        let opened = pool_keys.slots().filter(|it| self.opens.contains(&it.id));
        let kinds = BTreeSet::from_iter(opened.map(KeySlot::labelled_kind));
        let may_be_passphrase = kinds.contains(&None) || kinds.contains(&Some(KeyKind::Passphrase));
        if self.kind == KeyKind::Passphrase && !may_be_passphrase {
            self.kind = kinds.into_iter().flatten().last().unwrap_or(self.kind);
        }
        self
    }

    pub fn opens_disk(&self, disk: &KeySlots) -> bool {
        !self.slots_on(disk).is_empty()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct KeysAtHand {
    /// The key that the person gave for a change of keys. `None` in a dry run.
    pub given: Option<HeldKey>,
    /// The keys to put on disks, at most one of each kind.
    pub new: Vec<HeldKey>,
}

impl KeysAtHand {
    pub fn new_key(&self, kind: KeyKind) -> Option<&HeldKey> {
        self.new.iter().find(|key| key.kind == kind)
    }
}
