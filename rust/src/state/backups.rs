//! Copies of the LUKS headers. Without its header a disk cannot be decrypted.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::store;
use crate::model::{Content, DiskName, LuksUuid};
use crate::system::{files, luks};

const EXTENSION: &str = "luksheader";

fn directory() -> PathBuf {
    store::path("luks-headers")
}

pub fn path(name: &DiskName) -> PathBuf {
    directory().join(format!("{}.{EXTENSION}", name.label()))
}

/// Where a backup is written before it takes its name.
pub fn draft(name: &DiskName) -> PathBuf {
    path(name).with_added_extension("new")
}

/// The sequence number of each backup that can be read.
pub fn sequences() -> BTreeMap<LuksUuid, u64> {
    let names = files::names_in(directory()).unwrap_or_default();
    let backups = names.iter().filter(|name| Path::new(name).extension().is_some_and(|end| end == EXTENSION));
    backups
        .filter_map(|name| match luks::content(&directory().join(name)) {
            Content::Luks(header) => Some((header.uuid, header.sequence)),
            _ => None,
        })
        .collect()
}

/// Has `write` create the [`draft`], then puts that in place. The backup of an earlier disk of this name is kept.
pub fn refresh(name: &DiskName, uuid: LuksUuid, write: impl FnOnce() -> Result<()>) -> Result<()> {
    let (path, draft) = (path(name), draft(name));
    store::make_directory(&directory())?;
    files::remove(&draft)?;
    if let Err(error) = write() {
        let _ = files::remove(&draft);
        return Err(error);
    }
    if matches!(luks::content(&path), Content::Luks(earlier) if earlier.uuid != uuid) {
        store::keep_aside(&path, "former")?;
    }
    File::open(&draft)
        .and_then(|file| file.sync_all())
        .and_then(|()| fs::rename(&draft, &path))
        .and_then(|()| files::sync_parent(&path))
        .with_context(|| format!("cannot write {}", path.display()))
}
