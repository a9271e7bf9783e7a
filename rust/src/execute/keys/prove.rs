//! Asking for a key, and making sure of it before anything is changed.

use std::path::Path;

use anyhow::{Context, Result};

use crate::execute::dialog::KeyRequest;
use crate::execute::executor::Executor;
use crate::model::keys::{KeyKind, KeySlot};
use crate::model::{DiskName, Facts, Key, KeyRemedy, LuksUuid, Refusal, Remedy};
use crate::plan::{KeyUse, MapperStep, Plan, Step};
use crate::system::block::{key_trial, luks};
use crate::system::process::signals;

impl Executor<'_> {
    pub(in crate::execute) fn key(&self) -> Result<&Key> {
        self.key.as_ref().context("that needs the passphrase")
    }

    pub(in crate::execute) fn ask_for_key(&mut self, need: KeyRequest) -> Result<()> {
        if !self.is_committed {
            let key = signals::while_asking(|| self.dialog.key(need))?;
            require_fit_as_passphrase(&key, need)?;
            self.key = Some(key);
        }
        Ok(())
    }

    /// Asks for the key that the plan needs, and tests it on a disk of the pool before any disk is
    /// formatted or erased.
    pub(in crate::execute) fn prove_key(&mut self, plan: &Plan, facts: &Facts) -> Result<()> {
        let Some(key_use) = plan.key_use() else {
            return Ok(());
        };
        let opened = plan.steps.iter().flat_map(|step| {
            if let Step::Mapper(MapperStep::Open(all)) = step {
                all.as_slice()
            } else {
                &[]
            }
        });
        let joining = self
            .journal
            .iter()
            .flat_map(|journal| journal.intent.new_disks());
        let is_away = |uuid: &LuksUuid| facts.pool().is_some_and(|pool| !pool.holds(*uuid));
        let test_disk = (opened.map(|opening| (opening.disk.uuid, &opening.disk.name)))
            .chain(
                facts
                    .membership
                    .disks
                    .iter()
                    .filter(|(uuid, _)| !is_away(uuid))
                    .map(|(uuid, one)| (*uuid, &one.name)),
            )
            .chain(joining.map(|new| (new.uuid, &new.name)))
            .filter(|(uuid, _)| {
                facts
                    .header(*uuid)
                    .is_some_and(|header| !header.key_slots.is_empty())
            })
            .find_map(|(uuid, name)| Some((facts.disk(uuid)?.path.clone(), name.clone())));
        if test_disk.is_none() && !facts.membership.is_empty() {
            let problem =
                "no member has a LUKS header that can be read, so the passphrase cannot be checked";
            return Err(Refusal::new(problem, KeyRemedy::RestoreAnyHeader).into());
        }

        let need = match (key_use, &test_disk) {
            (KeyUse::AnyKey, _) => KeyRequest::AnyKey,
            (KeyUse::Passphrase, Some(_)) => KeyRequest::Passphrase,
            (KeyUse::Passphrase, None) => KeyRequest::NewPassphrase,
        };
        match &self.key {
            Some(key) if need == KeyRequest::AnyKey || key.kind().is_typed() => {
                require_fit_as_passphrase(key, need)?
            }
            _ => self.ask_for_key(need)?,
        }
        let (Some((path, name)), key) = (test_disk, self.key()?) else {
            return Ok(());
        };
        if !key_trial::opens(&path, key)? {
            return Err(wrong_key_for_member(key, &name, facts));
        }
        if need == KeyRequest::Passphrase {
            require_no_other_kind(key, &path)?;
        }
        Ok(())
    }
}

/// A sealed key in a file looks like a passphrase, and would be all that opens a new disk.
fn require_no_other_kind(key: &Key, disk: &Path) -> Result<()> {
    let slots = luks::header(disk)
        .map(|it| it.key_slots)
        .unwrap_or_default();
    let (sealed, others): (Vec<_>, Vec<_>) = slots.iter().partition(|it| it.kind.is_sealed());
    let opened_among = |slots: Vec<&KeySlot>| {
        let tried = slots.into_iter().map(|slot| {
            key_trial::opens_slot(disk, slot, key).map(|opens| opens.then_some(slot.kind))
        });
        tried.filter_map(Result::transpose).next().transpose()
    };
    match opened_among(sealed)? {
        Some(kind) if opened_among(others)?.is_none() => {
            let problem = format!("that is the {kind}, which never becomes a disk's passphrase");
            Err(Refusal::new(problem, KeyRemedy::SetPassphraseFirst).into())
        }
        _ => Ok(()),
    }
}

/// As [`wrong_key`], but it knows a member that has missed a change of the passphrase.
fn wrong_key_for_member(key: &Key, name: &DiskName, facts: &Facts) -> anyhow::Error {
    let has_another = facts.pool_keys().lacking(key.kind()).contains(name);
    if key.kind() == KeyKind::Passphrase && has_another {
        let problem = format!("wrong passphrase for {name}, which may still have an earlier one");
        return Refusal::new(problem, KeyRemedy::AlignPassphrases).into();
    }
    wrong_key(key, name, "")
}

/// The recovery key would be taken for a passphrase ever after, and could not be removed as itself.
pub(super) fn require_fit_as_passphrase(key: &Key, need: KeyRequest) -> Result<(), Refusal> {
    let is_new = matches!(need, KeyRequest::NewPassphrase | KeyRequest::NextPassphrase);
    if key.kind() == KeyKind::Recovery && (is_new || need == KeyRequest::Passphrase) {
        let remedy = match is_new {
            true => Remedy::by_hand("choose another passphrase."),
            false => KeyRemedy::SetPassphraseFirst.into(),
        };
        let problem = "that is a recovery key, which never becomes a disk's passphrase";
        return Err(Refusal::new(problem, remedy));
    }
    key.untypable().filter(|_| is_new).map_or(Ok(()), |fault| {
        Err(Refusal::by_hand(
            format!("the passphrase {fault}, so typing it would not open the pool"),
            "type it anew, in UTF-8, or choose another.",
        ))
    })
}

pub fn wrong_key(key: &Key, disk: &impl std::fmt::Display, opened_disks: &str) -> anyhow::Error {
    let although = if opened_disks.is_empty() {
        String::new()
    } else {
        format!(", although it opens {opened_disks}")
    };
    let remedy = match (key.kind(), opened_disks, key.untypable()) {
        (KeyKind::Passphrase, "", None) if key.is_padded() => {
            Remedy::by_hand("what was given starts or ends with a space; try without it.")
        }
        (KeyKind::Passphrase, "", None) if key.is_like_a_recovery_key() => Remedy::by_hand(
            "if it is the recovery key, a character is wrong or missing: it has 8 groups of 4.",
        ),
        (KeyKind::Passphrase, "", None) => Remedy::by_hand(
            "check the keyboard layout, and try again. If it is right, `braid status` tells \
             whether a key slot is damaged.",
        ),
        (KeyKind::Passphrase, "", Some(fault)) => {
            Remedy::by_hand(format!("what was given {fault}; type it anew, in UTF-8."))
        }
        (KeyKind::Passphrase, ..) => KeyRemedy::AlignPassphrases.into(),
        _ => KeyRemedy::UsePassphrase.into(),
    };
    Refusal::new(format!("wrong {} for {disk}{although}", key.kind()), remedy).into()
}
