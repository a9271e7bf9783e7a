//! The key file: where it may be, reading it, and making it.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use zeroize::Zeroizing;

use crate::execute::changed::begin_changing;
use crate::model::keys::KeyKind;
use crate::model::{Key, KeyRemedy, Refusal};
use crate::system::block::key_stick::{KEY_FILE, read_key_file};
use crate::system::mounting::mounts;
use crate::system::{files, host};

pub(super) const KEY_BYTES: usize = 4096;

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

/// Refuses a file that is no key.
pub(super) fn read(key_file: &Path) -> Result<Key> {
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
    Ok(key)
}

/// The key for a file that is yet to be written.
pub(super) fn generate(key_file: &Path) -> Result<Key> {
    if let Some(directory) = key_file.parent()
        && matches!(mounts::at(directory), Ok(None))
    {
        warning!(
            "{} is not a mounted stick's top directory. Auto-unlock looks only there, and a \
                 key that is left on the system disk is stolen with the machine.",
            directory.display()
        );
    }
    let mut key = Zeroizing::new(vec![0; KEY_BYTES]);
    host::fill_with_random(&mut key)?;
    Ok(Key::made(KeyKind::KeyFile, key))
}

pub(super) fn write(key_file: &Path, key: &Key) -> Result<()> {
    files::write_new(key_file, key.expose(), 0o400)?;
    begin_changing();
    Ok(())
}
