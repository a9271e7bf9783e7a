//! The keys that need no person: the one on the stick, and those that are sealed in the headers.

use std::cmp::Reverse;
use std::path::Path;

use anyhow::{Context, Result, anyhow};

use crate::config::AutoUnlock;
use crate::model::keys::{KeyKind, KeyLabel, KeySlot};
use crate::model::{Facts, Key, KeyRemedy, Refusal};
use crate::plan::keys::attached_members;
use crate::system::block::{key_stick, key_trial};
use crate::system::process::clevis;

/// A change that was cut short leaves two. Forged tokens could name many, each with its deadline.
const MOST_SEALS: usize = 2;

pub fn key_device(settings: &AutoUnlock) -> Result<&Path> {
    let device = settings.key_device.as_ref();
    Ok(Path::new(
        device
            .context("auto_unlock.key_device is not set")?
            .as_str(),
    ))
}

pub fn read_stick(settings: &AutoUnlock) -> Result<Key> {
    key_stick::read_key(key_device(settings)?)
}

/// Unseals the pool's key of this kind, once for all disks, and makes sure that it opens a slot that
/// it is said to. Only `chosen` slots count.
pub fn unseal(
    facts: &Facts,
    kind: KeyKind,
    chosen: impl Fn(&KeySlot) -> bool,
) -> Result<(Key, KeyLabel)> {
    let members = attached_members(facts);
    let mut seals: Vec<(&KeyLabel, Vec<_>)> = Vec::new();
    for one in &members {
        for slot in one.slots.of(kind).filter(|slot| chosen(slot)) {
            let Some(label) = &slot.label else { continue };
            match seals.iter_mut().find(|(known, _)| *known == label) {
                Some((_, places)) => places.push((&one.disk.path, slot)),
                None => seals.push((label, vec![(&one.disk.path, slot)])),
            }
        }
    }
    seals.sort_by_key(|(label, places)| Reverse((places.len(), label.added_at)));

    let mut first_fault = None;
    for (label, places) in seals.into_iter().take(MOST_SEALS) {
        let Some(seal) = &label.seal else { continue };
        require_clevis(kind)?;
        let opens_one = |key: &Key| {
            (places.iter())
                .any(|(path, slot)| key_trial::opens_slot(path, slot, key).unwrap_or(false))
        };
        let fault = match clevis::unseal(seal) {
            Ok(key) if opens_one(&key) => return Ok((key, label.clone())),
            Ok(_) => anyhow!("what is sealed there does not open its slot"),
            Err(fault) => fault,
        };
        first_fault.get_or_insert(Refusal::new(
            format!("cannot get the key from {}: {fault:#}", seal.to),
            KeyRemedy::MendOrSealAnew(seal.to.clone()),
        ));
    }
    let none = || {
        Refusal::new(
            format!("no attached disk has a {kind}"),
            KeyRemedy::Add(kind, None),
        )
    };
    Err(first_fault.unwrap_or_else(none).into())
}

pub(super) fn require_clevis(kind: KeyKind) -> Result<(), Refusal> {
    clevis::require_installed(kind)
        .map_err(|error| Refusal::new(error.to_string(), KeyRemedy::InstallClevis))
}
