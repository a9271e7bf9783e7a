//! Getting a key, proving it, and opening disks with it.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, anyhow};

use super::dialog::KeyRequest;
use super::executor::Executor;
use crate::model::capacity::MIB;
use crate::model::text::list;
use crate::model::{
    CommandLine, Facts, KEY_FILE_SLOT, Key, KeyKind, KeyRemedy, LuksUuid, Refusal, Remedy,
};
use crate::plan::{self, KeyUse, MapperStep, Opening, Plan, Step};
use crate::system::block::device_mapper;
use crate::system::host;
use crate::system::process::signals;
use crate::system::process::tool::{self, Tool};

/// cryptsetup's exit code for a key that fits no slot.
const WRONG_KEY: i32 = 2;
/// What cryptsetup needs besides the memory of its key derivation.
const OVERHEAD_BYTES: u64 = 64 * MIB;

impl Executor<'_> {
    pub(super) fn key(&self) -> Result<&Key> {
        self.key.as_ref().context("that needs the passphrase")
    }

    pub(super) fn ask_for_key(&mut self, need: KeyRequest) -> Result<()> {
        if !self.is_committed {
            let key = signals::while_asking(|| self.dialog.key(need))?;
            if let (KeyRequest::NewPassphrase, Some(fault)) = (need, key.untypable()) {
                let problem =
                    format!("the passphrase {fault}, so typing it would not open the pool");
                return Err(Refusal::by_hand(
                    problem,
                    "type it anew, in UTF-8, or choose another.",
                )
                .into());
            }
            self.key = Some(key);
        }
        Ok(())
    }

    /// Asks for the key that the plan needs, and tests it on a disk of the pool before any disk is
    /// formatted or erased.
    pub(super) fn prove_key(&mut self, plan: &Plan, facts: &Facts) -> Result<()> {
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
        if !self
            .key
            .as_ref()
            .is_some_and(|key| need == KeyRequest::AnyKey || key.kind() == KeyKind::Passphrase)
        {
            self.ask_for_key(need)?;
        }
        match test_disk {
            Some((path, name)) if !run_with_key(&plan::keys::test_key(&path), self.key()?)? => {
                Err(wrong_key(self.key()?, &name, "").into())
            }
            _ => Ok(()),
        }
    }

    /// Opens as many disks at once as the cores and the memory allow. The first failure keeps
    /// others from starting.
    pub(super) fn open(&mut self, openings: &[Opening]) -> Result<()> {
        let key = self.key()?;
        let costliest = openings
            .iter()
            .map(|opening| opening.kdf_memory)
            .max()
            .unwrap_or(0);
        let (queue, has_failed) = (Mutex::new(openings.iter()), AtomicBool::new(false));
        let next = || {
            queue
                .lock()
                .ok()?
                .next()
                .filter(|_| !has_failed.load(Ordering::Relaxed))
        };
        let work = || {
            let results = std::iter::from_fn(next).map(|opening| (opening, try_open(opening, key)));
            results
                .inspect(|(_, fit)| {
                    _ = has_failed.fetch_or(!matches!(fit, Ok(true)), Ordering::Relaxed)
                })
                .collect()
        };
        let results: Vec<Vec<_>> = std::thread::scope(|scope| {
            let count = parallel_opens(host::cores(), host::available_memory(), costliest)
                .min(openings.len());
            let workers: Vec<_> = (0..count).map(|_| scope.spawn(work)).collect();
            workers
                .into_iter()
                .map(|worker| worker.join().map_err(|_| anyhow!("a worker died")))
                .collect::<Result<_>>()
        })?;

        let (opened, failed): (Vec<_>, Vec<_>) = results
            .into_iter()
            .flatten()
            .partition(|(_, fit)| matches!(fit, Ok(true)));
        let failure = failed.into_iter().next().map(|(opening, fit)| {
            let others = list(opened.iter().map(|(opening, _)| &opening.disk.name));
            fit.err()
                .unwrap_or_else(|| wrong_key(key, &opening.disk.name, &others).into())
        });
        self.opened
            .extend(opened.iter().map(|(opening, _)| opening.mapper.clone()));
        failure.map_or(Ok(()), Err)
    }
}

/// How many disks can be opened in parallel: one per core, as far as memory allows, and at least
/// one.
fn parallel_opens(cores: usize, available_memory: Option<u64>, kdf_memory: u64) -> usize {
    let room = available_memory.unwrap_or(0) / kdf_memory.saturating_add(OVERHEAD_BYTES);
    cores
        .min(usize::try_from(room).unwrap_or(usize::MAX))
        .max(1)
}

fn try_open(opening: &Opening, key: &Key) -> Result<bool> {
    match run_with_key(&opening.command(), key) {
        Err(_) if device_mapper::remove_if_half_made(&opening.mapper) => {
            run_with_key(&opening.command(), key)
        }
        outcome => outcome,
    }
}

/// Runs a cryptsetup command, and returns whether it accepted the key. A key file is tried on
/// [`KEY_FILE_SLOT`] first, which avoids the slow key derivation of the passphrase's slot.
fn run_with_key(command: &CommandLine, key: &Key) -> Result<bool> {
    if key.kind() == KeyKind::File && run_with_key_file_slot(command, key).unwrap_or(false) {
        return Ok(true);
    }
    is_key_accepted(command, key)
}

pub(super) fn run_with_key_file_slot(command: &CommandLine, key: &Key) -> Result<bool> {
    is_key_accepted(
        &command.clone().arg(format!("--key-slot={KEY_FILE_SLOT}")),
        key,
    )
}

fn is_key_accepted(command: &CommandLine, key: &Key) -> Result<bool> {
    match Tool::from(command.clone()).run_with(key.expose()) {
        Err(error) if tool::exit_code(&error) == Some(WRONG_KEY) => Ok(false),
        ran => ran.map(|_| true),
    }
}

fn wrong_key(key: &Key, disk: &impl std::fmt::Display, opened_disks: &str) -> Refusal {
    let although = if opened_disks.is_empty() {
        String::new()
    } else {
        format!(", although it opens {opened_disks}")
    };
    match key.kind() {
        KeyKind::Passphrase => Refusal::new(
            format!("wrong passphrase for {disk}{although}"),
            match (opened_disks, key.untypable()) {
                ("", None) if key.is_padded() => {
                    Remedy::by_hand("what was given starts or ends with a space; try without it.")
                }
                ("", None) => Remedy::by_hand(
                    "check the keyboard layout, and try again. If it is right, `braid status` \
                     tells whether a key slot is damaged.",
                ),
                ("", Some(fault)) => {
                    Remedy::by_hand(format!("what was given {fault}; type it anew, in UTF-8."))
                }
                _ => KeyRemedy::AlignPassphrases.into(),
            },
        ),
        KeyKind::File => Refusal::new(
            format!("wrong key file for {disk}{although}"),
            KeyRemedy::UsePassphrase,
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parallel_opening_fits_the_cores_and_the_memory() {
        let cases = [
            (4, Some(16384), 1024, 4),
            (4, Some(2500), 1024, 2),
            (4, Some(800), 400, 1),
            (4, Some(100), 1024, 1),
            (4, Some(800), 0, 4),
            (4, None, 0, 1),
        ];
        for (cores, available, kdf, expected) in cases {
            assert_eq!(
                parallel_opens(cores, available.map(|mib| mib * MIB), kdf * MIB),
                expected,
                "{available:?} {kdf}"
            );
        }
    }
}
