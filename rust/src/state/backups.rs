//! Copies of the LUKS headers. Without its header a disk cannot be decrypted.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::Path;

use anyhow::{Context, Result};

use super::store;
use crate::model::{Content, DiskName, LuksUuid, paths};
use crate::system::block::luks;
use crate::system::files;

/// The sequence number of each backup that can be read.
pub fn sequences() -> BTreeMap<LuksUuid, u64> {
    let names = files::names_in(paths::header_backups()).unwrap_or_default();
    let backups = names.iter().filter(|name| {
        Path::new(name)
            .extension()
            .is_some_and(|end| end == paths::HEADER_BACKUP_EXTENSION)
    });
    backups
        .filter_map(
            |name| match luks::content(&paths::header_backups().join(name)) {
                Content::Luks(header) => Some((header.uuid, header.sequence)),
                _ => None,
            },
        )
        .collect()
}

/// Has `write` create the draft, then puts that in place. The backup of an earlier disk of this
/// name is kept.
pub fn refresh(name: &DiskName, uuid: LuksUuid, write: impl FnOnce() -> Result<()>) -> Result<()> {
    let (path, draft) = (paths::header_backup(name), paths::header_backup_draft(name));
    store::make_directory(&paths::header_backups())?;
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
