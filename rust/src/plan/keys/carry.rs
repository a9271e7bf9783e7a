//! Giving the pool's keys to a disk that joins or comes back.

use super::give::{Giving, require_no_other_key_file};
use super::members::{KeyedDisk, attached_members};
use crate::model::keys::{HeldKey, KeyKind, KeySlots, PASSPHRASE_SLOT};
use crate::model::text::list;
use crate::model::{Facts, Header, Intent, KeyRemedy, Refusal, Remedy};
use crate::plan::step::{AttachedDisk, KeyStep, Step};

/// The keys at hand that may go on another disk. Anybody can write a sealed key of their own into a
/// header, so one that nobody named has to have opened a disk that the mounted pool is using.
fn trusted_keys(facts: &Facts, names_key_file: bool) -> Vec<(&HeldKey, bool)> {
    let is_the_pools = |key: &HeldKey| {
        let mut opened = key.opens.iter();
        opened.any(|slot| facts.pool().is_some_and(|pool| pool.holds(slot.disk)))
    };
    let keys = facts.keys.new.iter();
    keys.map(|key| (key, names_key_file && key.kind == KeyKind::KeyFile))
        .filter(|(key, is_named)| *is_named || is_the_pools(key))
        .collect()
}

/// The steps for one disk, which may have yet to be formatted. `names_key_file` is `--enroll`.
pub fn steps(
    facts: &Facts,
    disk: &AttachedDisk,
    names_key_file: bool,
) -> Result<Vec<Step>, Refusal> {
    let unformatted = KeySlots::default();
    let to = KeyedDisk {
        disk: disk.clone(),
        slots: (facts.header(disk.uuid)).map_or(&unformatted, |header| &header.key_slots),
    };
    let (mut steps, mut planned) = (Vec::new(), Vec::new());
    for (key, is_named) in trusted_keys(facts, names_key_file) {
        let mut giving = Giving::of(facts, key);
        giving.is_optional = !is_named;
        let step = match giving.step(&to, &planned) {
            Err(_) if !is_named => None,
            step => step?,
        };
        if let Some(KeyStep::AddKey(adding)) = &step {
            planned.push(adding.slot);
        }
        steps.extend(step.map(Step::Key));
    }
    Ok(steps)
}

/// A disk that is formatted with the pool's passphrase gets that passphrase's label, if it has one.
pub fn label_passphrase(facts: &Facts, disk: &AttachedDisk) -> Option<Step> {
    let (pool_keys, kind) = (facts.pool_keys(), KeyKind::Passphrase);
    let is_labelled = |header: &Header| header.key_slots.of(kind).all(|it| it.label.is_some());
    let is_agreed = pool_keys.lacking(kind).is_empty();
    let is_due = is_agreed && !facts.header(disk.uuid).is_some_and(is_labelled);
    let label = pool_keys.newest(kind).filter(|_| is_due)?;
    Some(Step::Key(KeyStep::LabelKey {
        disk: disk.clone(),
        slot: PASSPHRASE_SLOT,
        label: label.clone(),
        replaces: Vec::new(),
    }))
}

fn names_key_file(intent: &Intent) -> bool {
    intent.formatting().is_some_and(|it| it.key_file.is_some())
}

/// Refuses an `--enroll` of another key file than the pool's.
pub fn require_the_pools_key_file(facts: &Facts, intent: &Intent) -> Result<(), Refusal> {
    let named = (facts.keys.new_key(KeyKind::KeyFile)).filter(|_| names_key_file(intent));
    named.map_or(Ok(()), |key| {
        require_no_other_key_file(&attached_members(facts), key)
    })
}

/// What a person should know of the keys that will not open every disk.
pub fn warnings(facts: &Facts, intent: &Intent) -> Vec<String> {
    let names_key_file = names_key_file(intent);
    let (trusted, pool_keys) = (trusted_keys(facts, names_key_file), facts.pool_keys());
    let at_hand = |kind| trusted.iter().find(|(key, _)| key.kind == kind);
    let arriving = |kind| {
        let arriving = intent.arriving().into_iter().map(|(_, name)| name.clone());
        let is_new = intent.formatting().is_some();
        Vec::from_iter(arriving.filter(|name| is_new || pool_keys.lacking(kind).contains(name)))
    };
    let without_key_file = match at_hand(KeyKind::KeyFile) {
        Some((key, true)) => {
            let members = attached_members(facts).into_iter();
            let unopened = members.filter(|one| !key.opens_disk(one.slots));
            unopened.map(|one| one.disk.name).collect()
        }
        None if (pool_keys.slots()).any(|slot| slot.is_likely(KeyKind::KeyFile)) => {
            arriving(KeyKind::KeyFile)
        }
        _ => Vec::new(),
    };
    let mut warnings = Vec::from_iter((!without_key_file.is_empty()).then(|| {
        let option = if intent.formatting().is_some() && !names_key_file {
            "Use --enroll DIR, or run"
        } else {
            "Run"
        };
        format!(
            "{} will not have the pool's key file, so the next boot would not unlock from it. \
             {option} `braid enroll DIR` afterwards.",
            list(&without_key_file)
        )
    }));
    for kind in [KeyKind::Recovery, KeyKind::Tpm2, KeyKind::Tang] {
        let lacking = arriving(kind);
        if pool_keys.newest(kind).is_some() && at_hand(kind).is_none() && !lacking.is_empty() {
            let why = match kind {
                KeyKind::Recovery => "braid keeps no copy of it",
                _ => "it cannot be unsealed now",
            };
            let remedy = Remedy::from(KeyRemedy::Add(kind, pool_keys.sealed_to(kind)));
            warnings.push(format!(
                "{} will not have the pool's {kind}: {why}. Afterwards, {remedy}",
                list(lacking)
            ));
        }
    }
    warnings
}
