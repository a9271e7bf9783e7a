//! Copies of the LUKS headers. Without its header a disk cannot be decrypted.
//!
//! A backup gives way only to a header that is known to hold all its keys, whole. Otherwise it is
//! kept.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::store;
use crate::model::capacity::MIB;
use crate::model::keys::PoolKeys;
use crate::model::text::bytes;
use crate::model::{DiskName, Facts, Header, LuksUuid, StoredHeader, paths};
use crate::system::block::luks::{self, KeyChange};
use crate::system::files;

/// For each disk, the sequence number of the latest header that needs no backup: the one in its
/// backup, or a rejected one that is still as damaged as it was.
pub fn sequences(facts: &Facts) -> BTreeMap<LuksUuid, u64> {
    let mut sequences: BTreeMap<_, _> = headers()
        .map(|header| (header.uuid, header.sequence))
        .collect();
    // Backing such a disk up sets its header aside as rejected, which raises the alert.
    for (uuid, member) in facts.membership.by_name() {
        let read = facts.disk(uuid).filter(|disk| disk.header().is_some());
        if read.is_some_and(|disk| is_damaged(&member.name, &disk.path)) {
            sequences.remove(&uuid);
        }
    }
    for name in rejected() {
        let Some(header) = luks::header(&paths::rejected_header_backup(&name)) else {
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
    backups.filter_map(|name| luks::header(&paths::header_backups().join(name)))
}

/// Every file among the backups, earlier and rejected ones included.
pub fn all() -> Result<Vec<StoredHeader>> {
    let directory = paths::header_backups();
    let names = files::names_in_or_none(&directory)?;
    let stored = names.iter().map(|name| luks::stored(&directory.join(name)));
    Ok(stored.collect())
}

/// The members' keys, by their headers where those have been read and otherwise by their backups.
/// It wakes no disk.
pub fn pool_keys(facts: &Facts) -> PoolKeys {
    let members = facts.membership.members_and_spares().into_iter();
    let known = members.filter_map(|(uuid, member)| {
        let backup = || luks::header(&paths::header_backup(&member.name));
        let header = facts.header(uuid).cloned().or_else(backup)?;
        (header.uuid == uuid).then(|| (member.name.clone(), header.key_slots))
    });
    PoolKeys(known.collect())
}

/// The attached members that [`is_damaged`] holds for.
pub fn damaged_members(facts: &Facts) -> Vec<DiskName> {
    let members = facts.membership.by_name().into_iter();
    let damaged = members.filter(|(uuid, member)| {
        (facts.disk(*uuid)).is_some_and(|disk| is_damaged(&member.name, &disk.path))
    });
    damaged.map(|(_, member)| member.name.clone()).collect()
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
    let Some(header) = luks::header(path) else {
        return false;
    };
    let backup = paths::header_backup(name);
    let has_backup = luks::header(&backup).is_some_and(|backup| backup.uuid == header.uuid);
    // A slot that cannot be read is as bad as one that differs.
    let differs = || {
        luks::compare_keys(&backup, path).map_or(true, |change| change == KeyChange::SlotDiffers)
    };
    header.key_slots.is_empty() || (has_backup && differs())
}

/// What becomes of a backup that has a key which its successor lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IfKeyRemoved {
    KeepEarlier,
    /// braid has removed the key, beside one that it has proven.
    Overwrite,
}

/// Has `write` create the draft, and checks that it holds a header with this UUID.
fn write_draft(
    name: &DiskName,
    uuid: LuksUuid,
    write: impl FnOnce() -> Result<()>,
) -> Result<PathBuf> {
    let draft = paths::header_backup_draft(name);
    store::make_directory(&paths::header_backups())?;
    files::remove(&draft)?;
    if let Err(error) = write() {
        let _ = files::remove(&draft);
        let (needed, directory) = (bytes(16 * MIB), paths::header_backups());
        return Err(error.context(format!(
            "a backup needs a disk that can be read, and {needed} free in {}",
            directory.display()
        )));
    }
    if luks::header(&draft).is_none_or(|header| header.uuid != uuid) {
        files::remove(&draft)?;
        bail!("what was read is not the header of {name}");
    }
    Ok(draft)
}

/// Keeps the header that a restore is about to overwrite.
pub fn keep_overwritten(
    name: &DiskName,
    uuid: LuksUuid,
    write: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let (draft, path) = (
        write_draft(name, uuid, write)?,
        paths::overwritten_header(name),
    );
    if path.exists() {
        store::keep_aside(&path, "earlier")?;
    }
    put_in_place(&draft, &path)
}

/// Moves this disk's backup, and a rejected header of it, to another name. Another disk's files that
/// have that name are kept aside. It can be repeated.
pub fn rename(from: &DiskName, to: &DiskName, uuid: LuksUuid) -> Result<()> {
    let is_its_own = |path: &Path| luks::header(path).is_some_and(|header| header.uuid == uuid);
    for path_of in [paths::header_backup, paths::rejected_header_backup] {
        let (old, new) = (path_of(from), path_of(to));
        if new.exists() && (!is_its_own(&new) || is_its_own(&old)) {
            store::keep_aside(&new, "former")?;
        }
        if is_its_own(&old) {
            put_in_place(&old, &new)?;
        }
    }
    Ok(())
}

/// Copies a backup out, and reads the copy back.
pub fn export(name: &DiskName, to: &Path) -> Result<()> {
    // cryptsetup allows a header 128 MiB of key slots.
    const MAX_BYTES: u64 = 136 << 20;
    let backup = files::read_limited(&paths::header_backup(name), MAX_BYTES)?;
    files::write_atomic(to, &backup, 0o400)?;
    ensure!(
        files::read_limited(to, MAX_BYTES)? == backup,
        "{} does not read back as it was written",
        to.display()
    );
    Ok(())
}

/// Has `write` create the draft, and puts that in place unless it is damaged.
pub fn refresh(
    name: &DiskName,
    uuid: LuksUuid,
    if_key_removed: IfKeyRemoved,
    write: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let (path, draft) = (paths::header_backup(name), write_draft(name, uuid, write)?);
    let rejected = paths::rejected_header_backup(name);
    if is_damaged(name, &draft) {
        warning!(
            "the keys in the LUKS header of {name} are damaged, so its backup stays as it is. \
             See `braid status`."
        );
        return put_in_place(&draft, &rejected);
    }
    match luks::header(&path) {
        Some(earlier) if earlier.uuid != uuid => _ = store::keep_aside(&path, "former")?,
        Some(_) if if_key_removed == IfKeyRemoved::Overwrite => {}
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

fn put_in_place(draft: &Path, path: &Path) -> Result<()> {
    File::open(draft)
        .and_then(|file| file.sync_all())
        .and_then(|()| fs::rename(draft, path))
        .and_then(|()| files::sync_parent(path))
        .with_context(|| format!("cannot write {}", path.display()))
}
