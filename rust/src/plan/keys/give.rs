//! Putting a key that is at hand on one disk.

use super::members::KeyedDisk;
use crate::model::keys::{HeldKey, KeyKind, KeyLabel, KeySlot};
use crate::model::{Command, Facts, KeyRemedy, Refusal, Remedy};
use crate::plan::step::{Adding, KeyStep};

pub(super) struct Giving<'a> {
    key: &'a HeldKey,
    label: Option<KeyLabel>,
    /// Whether a slot that is only presumed to hold the key needs a label too.
    labels_presumed: bool,
    pub luks_args: &'a [String],
    pub is_optional: bool,
}

impl<'a> Giving<'a> {
    /// A key that some member has already keeps the label that it has there.
    pub fn of(facts: &Facts, key: &'a HeldKey) -> Self {
        let pool_keys = facts.pool_keys();
        let opened = pool_keys
            .slots()
            .filter(|slot| key.opens.contains(&slot.id));
        let labels = opened.filter_map(|slot| slot.label.as_ref());
        let known = (labels.filter(|label| label.kind == key.kind)).max_by_key(|one| one.added_at);
        Self {
            key,
            label: known.or(key.label.as_ref()).cloned(),
            labels_presumed: key.kind == KeyKind::Passphrase
                && pool_keys.newest(key.kind).is_some(),
            luks_args: &[],
            is_optional: false,
        }
    }

    /// The step that is still owed on this disk, if any. `planned` are the slots that earlier steps
    /// of the plan will fill there. No slot that is in use is ever written.
    pub fn step(&self, to: &KeyedDisk, planned: &[u8]) -> Result<Option<KeyStep>, Refusal> {
        let (disk, kind) = (to.disk.clone(), self.key.kind);
        let opened = self.key.slots_on(to.slots);
        if let Some(first) = opened.first() {
            let is_known = |slot: &&KeySlot| {
                let is_presumed = slot.label.is_none() && !self.labels_presumed;
                slot.kind == kind && (is_presumed || slot.label == self.label)
            };
            let label = self.label.clone().filter(|_| !opened.iter().any(is_known));
            let slot = opened.iter().find(|one| one.kind == kind).unwrap_or(first);
            return Ok(label.map(|label| KeyStep::LabelKey {
                disk,
                slot: slot.id.number,
                label,
                replaces: slot.label_tokens.clone(),
            }));
        }
        let slot = to.slots.free_slot(kind, planned).ok_or_else(|| {
            Refusal::new(
                format!("{} has no free key slot", disk.name),
                Remedy::Run(Command::KeyRemove(KeyKind::Unknown), "makes room"),
            )
        })?;
        Ok(Some(KeyStep::AddKey(Adding {
            disk,
            kind,
            slot,
            label: self.label.clone(),
            luks_args: self.luks_args.into(),
            is_optional: self.is_optional,
        })))
    }
}

/// A pool has one key file. A slot that is only presumed to hold it may hold anything, and stands in
/// nobody's way.
pub(super) fn require_no_other_key_file(disks: &[KeyedDisk], key: &HeldKey) -> Result<(), Refusal> {
    let has_another = |one: &&KeyedDisk| {
        let mut labelled = one.slots.of(KeyKind::KeyFile);
        labelled.any(|slot| slot.label.is_some()) && !key.opens_disk(one.slots)
    };
    disks.iter().find(has_another).map_or(Ok(()), |one| {
        Err(Refusal::new(
            format!(
                "{} has a different key file enrolled, which is never overwritten",
                one.disk.name
            ),
            KeyRemedy::UsePoolKeyFile,
        ))
    })
}
