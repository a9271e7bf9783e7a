//! Whether a copy of a header holds the key of a disk's data. The disk is only read.

use std::fs::File;
use std::io::{Read, copy};
use std::os::unix::fs::FileExt;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::key_trial;
use crate::model::{CommandLine, Key, Mapper, Superblock};
use crate::system::process::tool::Tool;
use crate::system::{block, btrfs, files};

/// `braid lock` closes it, should braid be killed while it is open.
const MAPPER: &str = "braid-header-check";

/// Decrypts the disk's second btrfs superblock with `backup`, whose data starts at `data_offset`.
///
/// That is done in a scratch file under another UUID. Opened itself, a stale disk would be scanned
/// by the kernel, and offered to the mounted pool.
pub fn decrypts(backup: &Path, data_offset: u64, disk: &Path, key: &Key) -> Result<bool> {
    let place = data_offset.saturating_add(Superblock::MIRROR_OFFSET);
    let encrypted = block::read_at(disk, place, Superblock::LENGTH as usize)
        .with_context(|| format!("cannot read {}", disk.display()))?;
    let scratch = files::scratch(place.saturating_add(1 << 20))?;
    File::open(backup)
        .and_then(|file| copy(&mut file.take(data_offset), &mut scratch.as_file()))
        .and_then(|_| scratch.as_file().write_all_at(&encrypted, place))
        .with_context(|| format!("cannot copy {}", backup.display()))?;
    let other_uuid = format!("--uuid={}", uuid::Uuid::new_v4());
    Tool::new("cryptsetup luksUUID --batch-mode")
        .arg(other_uuid)
        .arg(scratch.path())
        .run()?;

    if !Path::new("/dev/loop-control").exists() {
        Tool::new("modprobe loop").run()?;
    }
    let (mapper, close) = (
        Mapper::path_of(MAPPER),
        Tool::new("cryptsetup close").arg(MAPPER),
    );
    if mapper.exists() {
        close.run()?;
    }
    let open = CommandLine::new("cryptsetup open --readonly --key-file=-")
        .arg(scratch.path())
        .arg(MAPPER);
    let is_open = key_trial::run_with_key(&open, scratch.path(), key)?;
    ensure!(is_open, "the {} does not open the backup", key.kind());
    let superblock = btrfs::superblock_at(&mapper, Superblock::MIRROR_OFFSET);
    close.arg("--deferred").run()?;
    Ok(superblock?.is_some())
}
