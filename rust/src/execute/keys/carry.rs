//! Getting the pool's keys for a disk that joins or comes back.

use anyhow::Result;

use super::{enroll, unattended};
use crate::execute::executor::Executor;
use crate::model::keys::{KeyKind, KeyLabel, KeySlot};
use crate::model::{Facts, Intent, KeyRemedy, Remedy};

impl Executor<'_> {
    /// Gets each key that an arriving disk lacks and that needs no person. Only the key file of
    /// `--enroll` is a reason to fail.
    pub(in crate::execute) fn gather_keys_to_carry(
        &mut self,
        facts: &Facts,
        intent: &Intent,
    ) -> Result<()> {
        let (pool_keys, arriving) = (facts.pool_keys(), intent.arriving());
        let is_lacking = |kind| {
            arriving.iter().any(|(uuid, _)| {
                (facts.header(*uuid)).is_none_or(|header| !header.key_slots.has(kind))
            }) || pool_keys
                .lacking(kind)
                .iter()
                .any(|name| arriving.iter().any(|(_, it)| *it == name))
        };
        if is_lacking(KeyKind::KeyFile) {
            let settings = &self.config.auto_unlock;
            let is_plugged_in = unattended::key_device(settings).is_ok_and(|it| it.exists());
            let key = match intent.formatting().and_then(|it| it.key_file.as_ref()) {
                Some(key_file) => Some(enroll::read(key_file)?),
                None if is_plugged_in && !pool_keys.0.is_empty() => {
                    unattended::read_stick(settings)
                        .inspect_err(|error| warning!("{error:#}"))
                        .ok()
                }
                None => None,
            };
            if let Some(key) = key {
                self.keyring
                    .add(key, Some(KeyLabel::plain(KeyKind::KeyFile, facts.now)));
            }
        }
        for kind in pool_keys
            .kinds()
            .filter(|kind| kind.is_sealed() && is_lacking(*kind))
        {
            let is_in_use =
                |slot: &KeySlot| facts.pool().is_some_and(|pool| pool.holds(slot.id.disk));
            match unattended::unseal(facts, kind, is_in_use) {
                Ok((key, label)) => self.keyring.add(key, Some(label)),
                Err(error) => warning!("{error:#}"),
            }
        }
        Ok(())
    }
}

/// For the end of an operation, when what was said at its start has long scrolled away.
pub(in crate::execute) fn tell_gaps(facts: &Facts) {
    for gap in facts.pool_keys().gaps() {
        warning!("{gap}: {}", Remedy::from(KeyRemedy::from(&gap)));
    }
}
