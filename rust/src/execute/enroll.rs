//! Putting the key file on the disks.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use zeroize::Zeroizing;

use super::changed::begin_changing;
use super::dialog::Outcome;
use super::executor::Executor;
use super::keys::run_with_key_file_slot;
use crate::model::{Facts, KeyRemedy, Refusal};
use crate::plan::keys;
use crate::state::journal;
use crate::system::block::key_stick::{KEY_FILE, read_key_file};
use crate::system::files;
use crate::system::mounting::mounts;

const KEY_BYTES: usize = 4096;

/// The key file's whole path, which still holds when `recover` is run from another directory.
pub fn key_file_in(directory: &Path, mount: &Path) -> Result<PathBuf> {
    let real = directory
        .canonicalize()
        .with_context(|| format!("cannot use the directory {}", directory.display()))?;
    ensure!(
        real.is_dir(),
        "{} is not a directory; give the one that holds {KEY_FILE}",
        directory.display()
    );
    if real.starts_with(mounts::resolve(mount)) {
        let problem = format!(
            "{} is on the pool, where the key would be locked in with the data",
            directory.display()
        );
        return Err(Refusal::by_hand(problem, "mount a USB stick, and give its directory.").into());
    }
    Ok(real.join(KEY_FILE))
}

impl Executor<'_> {
    pub fn enroll(&mut self, key_file: &Path, generate: bool) -> Result<Outcome> {
        journal::require_none()?;
        let facts = self.facts()?;
        let plan = keys::enroll(&facts, key_file)?;
        let generate = generate && key_file.symlink_metadata().is_err();
        if generate {
            keys::require_no_key_yet(&facts, key_file)?;
        } else {
            require_the_pools_key(&facts, key_file)?;
        }
        if generate
            && let Some(directory) = key_file.parent()
            && matches!(mounts::at(directory), Ok(None))
        {
            warning!(
                "{} is not a mounted stick's top directory. Auto-unlock looks only there, and a \
                 key that is left on the system disk is stolen with the machine.",
                directory.display()
            );
        }
        if self.dialog.is_dry_run() {
            let summary = generate
                .then(|| format!("Write {KEY_BYTES} random bytes to {}.", key_file.display()));
            return Ok(self.preview(summary.as_slice(), &plan));
        }
        self.prove_key(&plan, &facts)?;
        if generate {
            let mut key = Zeroizing::new(vec![0; KEY_BYTES]);
            getrandom::fill(&mut key)
                .map_err(|error| anyhow!("cannot get random bytes: {error}"))?;
            files::write_new(key_file, &key, 0o400)?;
            begin_changing();
        }
        self.run_until_done(facts, |facts, _| keys::enroll(facts, key_file))?;
        Ok(if plan.steps.is_empty() {
            Outcome::AlreadySo
        } else {
            Outcome::Done
        })
    }
}

/// Refuses a file that is no key, and a key other than the one that some member has already.
pub(super) fn require_the_pools_key(facts: &Facts, key_file: &Path) -> Result<()> {
    if !key_file.exists() {
        return Err(Refusal::new(
            format!("there is no key file {}", key_file.display()),
            KeyRemedy::GenerateKeyFile,
        )
        .into());
    }
    let key = read_key_file(key_file)?;
    // Its slot has no slow key derivation, so anything that a person might have typed would be easy
    // to guess.
    if key.expose().len() != KEY_BYTES {
        let problem = format!(
            "{} has {} bytes; a key has {KEY_BYTES} random ones",
            key_file.display(),
            key.expose().len()
        );
        return Err(Refusal::new(problem, KeyRemedy::GenerateKeyFile).into());
    }
    for (disk, _) in keys::slots(facts).iter().filter(|(_, in_use)| *in_use) {
        if !run_with_key_file_slot(&keys::test_key(&disk.path), &key)? {
            return Err(keys::different_key(disk, key_file).into());
        }
    }
    Ok(())
}
