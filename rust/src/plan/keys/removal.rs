//! Taking keys off the disks, which is safe only beside a key that stays.

use std::collections::BTreeSet;

use super::members::KeyedDisk;
use crate::model::keys::{HeldKey, KeysAtHand, SlotId};
use crate::model::text::list;
use crate::model::{KeyRemedy, Refusal};
use crate::plan::step::{KeyRole, KeyStep, Removing};

/// A slot of this disk that `key` has opened and that does not go.
pub fn opens_a_slot_that_stays(
    key: &HeldKey,
    disk: &KeyedDisk,
    retiring: &BTreeSet<SlotId>,
) -> Option<SlotId> {
    let mut opened = key.slots_on(disk.slots).into_iter();
    let stays = opened.find(|slot| !retiring.contains(&slot.id))?;
    key.kind.is_typed().then(|| stays.id.clone())
}

/// The first of the keys at hand that a person can type, and that will still open all of `disks`.
fn key_that_stays<'a>(
    keys: &'a KeysAtHand,
    disks: &[KeyedDisk],
    retiring: &BTreeSet<SlotId>,
) -> Option<(KeyRole, &'a HeldKey)> {
    let new = keys.new.iter().map(|key| (KeyRole::New(key.kind), key));
    let given = keys.given.iter().map(|key| (KeyRole::Given, key));
    new.chain(given).find(|(_, key)| {
        (disks.iter()).all(|disk| opens_a_slot_that_stays(key, disk, retiring).is_some())
    })
}

/// The steps that remove what is left of `retiring`. With `must_be_provable`, they come next, and
/// are refused unless one key that stays has opened every disk.
pub(super) fn steps(
    keys: &KeysAtHand,
    disks: &[KeyedDisk],
    retiring: &BTreeSet<SlotId>,
    must_be_provable: bool,
) -> Result<Vec<KeyStep>, Refusal> {
    let staying = key_that_stays(keys, disks, retiring);
    let mut steps = Vec::new();
    for one in disks {
        for slot in one.slots.iter().filter(|slot| retiring.contains(&slot.id)) {
            let stays = staying
                .and_then(|(role, key)| Some((role, opens_a_slot_that_stays(key, one, retiring)?)));
            steps.push(KeyStep::RemoveKey(Removing {
                disk: one.disk.clone(),
                slot: slot.clone(),
                stays,
            }));
        }
    }
    if let Some(given) = &keys.given
        && must_be_provable
        && !steps.is_empty()
        && staying.is_none()
    {
        return Err(none_stays(given, disks, retiring));
    }
    let unused = disks
        .iter()
        .filter(|one| !one.slots.unused_labels.is_empty());
    steps.extend(unused.map(|one| KeyStep::DropLabels {
        disk: one.disk.clone(),
        tokens: one.slots.unused_labels.clone(),
    }));
    Ok(steps)
}

fn none_stays(given: &HeldKey, disks: &[KeyedDisk], retiring: &BTreeSet<SlotId>) -> Refusal {
    let unopened = (disks.iter())
        .filter(|disk| opens_a_slot_that_stays(given, disk, retiring).is_none())
        .map(|one| &one.disk.name);
    Refusal::new(
        format!(
            "the {} that was given would no longer open {}, so no key is removed",
            given.kind,
            list(unopened)
        ),
        KeyRemedy::GiveKeyThatStays,
    )
}
