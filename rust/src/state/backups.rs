//! Copies of the LUKS headers. Without its header a disk cannot be decrypted.
//!
//! A backup gives way only to a header that is known to hold all its keys, whole. Otherwise it is
//! kept.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::Path;

use anyhow::{Context, Result, bail};

use super::store;
use crate::model::{Content, DiskName, Facts, Header, LuksUuid, paths};
use crate::system::block::luks::{self, KeyChange};
use crate::system::files;

/// For each disk, the sequence number of the latest header that needs no backup: the one in its
/// backup, or a rejected one that is still as damaged as it was.
pub fn sequences(facts: &Facts) -> BTreeMap<LuksUuid, u64> {
    let mut sequences: BTreeMap<_, _> = headers()
        .map(|header| (header.uuid, header.sequence))
        .collect();
    for name in rejected() {
        let Some(header) = header_in(&paths::rejected_header_backup(&name)) else {
            continue;
        };
        match facts.disk(header.uuid) {
            Some(disk) if is_damaged(&name, &disk.path) => {
                sequences.insert(header.uuid, header.sequence)
            }
            // It has been mended. Backing it up again clears the rejected one away.
            Some(_) => sequences.remove(&header.uuid),
            None => None,
        };
    }
    sequences
}

/// Whether there is a backup of an attached disk, and no pool.json. It wakes no disk.
pub fn have_outlived_pool_json(facts: &Facts) -> bool {
    facts.membership.is_empty()
        && !paths::state_file(paths::POOL_JSON).exists()
        && headers().any(|header| facts.disk(header.uuid).is_some())
}

fn headers() -> impl Iterator<Item = Header> {
    let names = files::names_in(paths::header_backups()).unwrap_or_default();
    let backups = names.into_iter().filter(|name| {
        Path::new(name)
            .extension()
            .is_some_and(|end| end == paths::HEADER_BACKUP_EXTENSION)
    });
    backups.filter_map(|name| header_in(&paths::header_backups().join(name)))
}

/// The disks whose latest header was found damaged when it was to be backed up. It wakes no disk.
pub fn rejected() -> Vec<DiskName> {
    let ending = format!(
        ".{}.{}",
        paths::HEADER_BACKUP_EXTENSION,
        paths::REJECTED_BACKUP_EXTENSION
    );
    let names = files::names_in(paths::header_backups()).unwrap_or_default();
    names
        .iter()
        .filter_map(|name| DiskName::from_label(name.strip_suffix(&ending)?))
        .collect()
}

/// Whether the header at `path` has no key at all, or a key slot that differs from the backup's.
pub fn is_damaged(name: &DiskName, path: &Path) -> bool {
    let Some(header) = header_in(path) else {
        return false;
    };
    let backup = paths::header_backup(name);
    let has_backup = header_in(&backup).is_some_and(|backup| backup.uuid == header.uuid);
    // A slot that cannot be read is as bad as one that differs.
    let differs = || {
        luks::compare_keys(&backup, path).map_or(true, |change| change == KeyChange::SlotDiffers)
    };
    header.key_slots.is_empty() || (has_backup && differs())
}

/// Has `write` create the draft, and puts that in place unless it is damaged.
pub fn refresh(name: &DiskName, uuid: LuksUuid, write: impl FnOnce() -> Result<()>) -> Result<()> {
    let (path, draft) = (paths::header_backup(name), paths::header_backup_draft(name));
    let rejected = paths::rejected_header_backup(name);
    store::make_directory(&paths::header_backups())?;
    files::remove(&draft)?;
    if let Err(error) = write() {
        let _ = files::remove(&draft);
        return Err(error);
    }
    if header_in(&draft).is_none_or(|header| header.uuid != uuid) {
        files::remove(&draft)?;
        bail!("what was read is not the header of {name}");
    }
    if is_damaged(name, &draft) {
        warning!(
            "the keys in the LUKS header of {name} are damaged, so its backup stays as it is. \
             See `braid status`."
        );
        return put_in_place(&draft, &rejected);
    }
    match header_in(&path) {
        Some(earlier) if earlier.uuid != uuid => _ = store::keep_aside(&path, "former")?,
        Some(_) if luks::compare_keys(&path, &draft)? == KeyChange::KeyRemoved => {
            let kept = store::keep_aside(&path, "earlier")?;
            note!(
                "A key of {name} has changed. The earlier backup is kept as {}, and the old key \
                 still opens the disk through it: delete it once the new key is known to work.",
                kept.display()
            );
        }
        Some(_) | None => {}
    }
    put_in_place(&draft, &path)?;
    files::remove(&rejected)
}

fn header_in(path: &Path) -> Option<Header> {
    match luks::content(path) {
        Content::Luks(header) => Some(header),
        _ => None,
    }
}

fn put_in_place(draft: &Path, path: &Path) -> Result<()> {
    File::open(draft)
        .and_then(|file| file.sync_all())
        .and_then(|()| fs::rename(draft, path))
        .and_then(|()| files::sync_parent(path))
        .with_context(|| format!("cannot write {}", path.display()))
}
