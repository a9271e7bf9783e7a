//! Getting the key that a change puts on the disks.

use anyhow::{Context, Result};

use super::new_key;
use super::prove::{require_fit_as_passphrase, wrong_key};
use super::unattended::unseal;
use crate::execute::dialog::KeyRequest;
use crate::execute::executor::Executor;
use crate::model::keys::{KeyChange, KeyGoal, KeyKind, KeyLabel};
use crate::model::text::list;
use crate::model::{Facts, Key, Refusal};
use crate::plan::keys::{attached_members, opens_a_slot_that_stays};
use crate::system::host;
use crate::system::process::signals;

impl Executor<'_> {
    pub(super) fn key_change(&self) -> Result<KeyChange> {
        let change = self.journal.as_ref().and_then(|it| it.intent.key_change());
        change.cloned().context("there is no change of keys")
    }

    pub(super) fn require_given_key_to_open_a_disk(&self, facts: &Facts) -> Result<()> {
        if facts
            .keys
            .given
            .as_ref()
            .is_some_and(|given| !given.opens.is_empty())
        {
            return Ok(());
        }
        let names = list(attached_members(facts).iter().map(|one| &one.disk.name));
        Err(wrong_key(self.key()?, &names, ""))
    }

    pub(super) fn hold_new_key(&mut self, key: Key) {
        let label = KeyLabel::plain(key.kind(), host::now());
        self.keyring.add(key, Some(label));
    }

    /// Asks for the key that the journalled change puts on the disks, or makes it, unless the
    /// change is past needing it. `facts` have what the given key opens.
    pub(super) fn get_new_key(&mut self, facts: &Facts) -> Result<()> {
        let change = self.key_change()?;
        // The new passphrase may be on every disk already, and the old one on none.
        if change.goal != KeyGoal::ChangePassphrase || !self.dialog.has_second_key() {
            self.require_given_key_to_open_a_disk(facts)?;
        }
        let ask = |need| {
            let key = signals::while_asking(|| self.dialog.key(need))?;
            require_fit_as_passphrase(&key, need)?;
            anyhow::Ok(key)
        };
        match &change.goal {
            KeyGoal::ChangePassphrase => match given_keys_part(&change, facts) {
                Part::IsTheNewOne => self.hold_new_key(self.key()?.clone()),
                Part::IsEnough => {}
                Part::NeedsTheNewOne => self.hold_new_key(ask(KeyRequest::NextPassphrase)?),
            },
            KeyGoal::Enroll(_) | KeyGoal::Remove(_) => {}
            _ if change.proven.is_some() => {}
            KeyGoal::AddRecoveryKey => self.keyring.add(new_key::recovery_key()?, None),
            KeyGoal::ExtendRecoveryKey => {
                let key = ask(KeyRequest::RecoveryKey)?;
                if key.kind() != KeyKind::Recovery {
                    let problem = "that is no recovery key: one has 8 groups of 4 characters";
                    return Err(Refusal::by_hand(problem, "check it, and try again.").into());
                }
                self.hold_new_key(key);
            }
            KeyGoal::Seal(sealer) => {
                let begun = unseal(facts, sealer.to.kind(), |slot| change.has_written(slot));
                let (key, label) = begun.or_else(|_| new_key::sealed_key(sealer))?;
                self.keyring.add(key, Some(label));
            }
        }
        Ok(())
    }
}

/// What the key that was given is to a change of the passphrase that was interrupted.
enum Part {
    IsTheNewOne,
    /// The new passphrase is on every disk, and the old one can go beside the given key.
    IsEnough,
    NeedsTheNewOne,
}

fn given_keys_part(change: &KeyChange, facts: &Facts) -> Part {
    let (disks, Some(given)) = (attached_members(facts), &facts.keys.given) else {
        return Part::NeedsTheNewOne;
    };
    let stays =
        (disks.iter()).all(|disk| opens_a_slot_that_stays(given, disk, &change.retiring).is_some());
    let opens_a_new_slot = given.opens.iter().any(|id| !change.earlier.contains(id));
    let is_in_place = change.proven.as_ref().is_some_and(|proven| {
        (disks.iter()).all(|disk| proven.slots.iter().any(|slot| disk.slots.holds(slot)))
    });
    match stays {
        true if is_in_place => Part::IsEnough,
        true if opens_a_new_slot && given.kind == KeyKind::Passphrase => Part::IsTheNewOne,
        _ => Part::NeedsTheNewOne,
    }
}
