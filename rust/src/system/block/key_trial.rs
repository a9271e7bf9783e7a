//! Having cryptsetup try a key.

use std::path::Path;

use anyhow::Result;

use super::luks;
use crate::model::keys::{KeyKind, KeySlot};
use crate::model::{CommandLine, Key};
use crate::system::process::tool::{self, Tool};

/// cryptsetup's exit code for a key that fits no slot.
const WRONG_KEY: i32 = 2;

/// With `--disable-locks` cryptsetup does not repair a damaged header copy, so nothing is written.
fn test(header: &Path) -> CommandLine {
    CommandLine::new("cryptsetup open --test-passphrase --disable-locks --key-file=-").arg(header)
}

/// Whether the key opens a disk, or a copy of its header.
pub fn opens(header: &Path, key: &Key) -> Result<bool> {
    run_with_key(&test(header), header, key)
}

pub fn opens_slot(header: &Path, slot: &KeySlot, key: &Key) -> Result<bool> {
    Ok(slot.is_bound && is_accepted(&on_slot(&test(header), slot), key)?)
}

/// Runs a cryptsetup command on `header`, and returns whether it accepted the key. A random key is
/// tried first on the slots of its kind, which avoids the slow key derivation of the passphrase's,
/// and a sealed one only there.
pub fn run_with_key(command: &CommandLine, header: &Path, key: &Key) -> Result<bool> {
    let kind = key.kind();
    if kind != KeyKind::Passphrase {
        let slots = luks::header(header).map(|header| header.key_slots);
        let slots = slots.unwrap_or_default();
        for slot in slots.iter().filter(|slot| slot.is_likely(kind)) {
            match is_accepted(&on_slot(command, slot), key) {
                Ok(true) => return Ok(true),
                Err(error) if kind.is_sealed() => return Err(error),
                Ok(false) | Err(_) => {}
            }
        }
    }
    Ok(!kind.is_sealed() && is_accepted(command, key)?)
}

fn on_slot(command: &CommandLine, slot: &KeySlot) -> CommandLine {
    (command.clone()).arg(format!("--key-slot={}", slot.id.number))
}

fn is_accepted(command: &CommandLine, key: &Key) -> Result<bool> {
    match Tool::from(command.clone()).run_with(key.expose()) {
        Err(error) if tool::exit_code(&error) == Some(WRONG_KEY) => Ok(false),
        ran => ran.map(|_| true),
    }
}
