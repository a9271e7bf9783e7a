//! The keys of all members side by side, and where they differ.

use std::fmt;

use jiff::Timestamp;
use strum::IntoEnumIterator;

use super::kind::KeyKind;
use super::label::KeyLabel;
use super::seal::SealedTo;
use super::slots::{KeySlot, KeySlots};
use crate::model::ids::DiskName;
use crate::model::text::list;

/// The members whose key slots are known, in the order of their names.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PoolKeys(pub Vec<(DiskName, KeySlots)>);

/// A key that some members have and others lack.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeyGap {
    pub kind: KeyKind,
    pub sealed_to: Option<SealedTo>,
    pub lacking: Vec<DiskName>,
}

impl fmt::Display for KeyGap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (kind, lacking) = (self.kind, list(&self.lacking));
        write!(f, "the {kind} of the other disks is not on {lacking}")
    }
}

impl PoolKeys {
    pub fn slots(&self) -> impl Iterator<Item = &KeySlot> {
        self.0.iter().flat_map(|(_, slots)| slots.iter())
    }

    /// The kinds that some member has.
    pub fn kinds(&self) -> impl Iterator<Item = KeyKind> {
        KeyKind::iter().filter(|kind| self.slots().any(|slot| slot.kind == *kind))
    }

    /// The label of the key of this kind that was added last.
    pub fn newest(&self, kind: KeyKind) -> Option<&KeyLabel> {
        let labels = self.slots().filter_map(|slot| slot.label.as_ref());
        (labels.filter(|label| label.kind == kind)).max_by_key(|label| label.added_at)
    }

    pub fn sealed_to(&self, kind: KeyKind) -> Option<SealedTo> {
        Some(self.newest(kind)?.seal.as_ref()?.to.clone())
    }

    /// The members that have no key of this kind, or only an earlier one than the others. Once
    /// braid has changed the passphrase, one without a label counts as earlier.
    pub fn lacking(&self, kind: KeyKind) -> Vec<DiskName> {
        let newest: Option<Timestamp> = self.newest(kind).map(|label| label.added_at);
        let may_be_it = |slot: &KeySlot| {
            let added_at = slot.label.as_ref().map(|label| label.added_at);
            let is_presumed = added_at.is_none() && kind != KeyKind::Passphrase;
            slot.is_likely(kind) && (is_presumed || added_at == newest)
        };
        let lacking = self.0.iter().filter(|(_, all)| !all.iter().any(may_be_it));
        lacking.map(|(name, _)| name.clone()).collect()
    }

    pub fn gaps(&self) -> Vec<KeyGap> {
        let gap = |kind| KeyGap {
            kind,
            sealed_to: self.sealed_to(kind),
            lacking: self.lacking(kind),
        };
        let known = self.kinds().filter(|kind| *kind != KeyKind::Unknown);
        (known.map(gap).filter(|gap| !gap.lacking.is_empty())).collect()
    }
}

/// `passphrase, recovery key (not on c)`
impl fmt::Display for PoolKeys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let describe = |kind| match self.lacking(kind) {
            lacking if lacking.is_empty() => format!("{kind}"),
            lacking if kind == KeyKind::Unknown => {
                let names = self.0.iter().map(|(name, _)| name);
                format!(
                    "{kind} (on {})",
                    list(names.filter(|it| !lacking.contains(it)))
                )
            }
            lacking => format!("{kind} (not on {})", list(lacking)),
        };
        f.write_str(&Vec::from_iter(self.kinds().map(describe)).join(", "))
    }
}
