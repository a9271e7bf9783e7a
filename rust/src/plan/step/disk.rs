//! Steps that write to a disk itself, outside its encryption.

use std::fmt;
use std::path::PathBuf;

use super::rules::Attempts::{Once, Several};
use super::rules::Recheck::{SameDisk, SameLuksUuid, StillAsConfirmed};
use super::rules::Risk::{Destructive, Safe};
use super::rules::{AttachedDisk, KeyUse, OnFailure, Rules, Target};
use crate::model::capacity::LUKS_HEADER_BYTES;
use crate::model::keys::{LABELLING_SUBSYSTEM, PASSPHRASE_SLOT};
use crate::model::text::list;
use crate::model::{CommandLine, Disk, DiskName, Milestone, NewDisk, Superblock, TokenRecord};

#[derive(Clone, Debug, PartialEq, Eq, strum::IntoStaticStr)]
pub enum DiskStep {
    Wipe {
        new: NewDisk,
        path: PathBuf,
    },
    Format {
        new: NewDisk,
        path: PathBuf,
        args: Vec<String>,
    },
    /// Overwrites whatever header `target` has with the one in the file `from`.
    RestoreHeader {
        name: DiskName,
        target: Box<Disk>,
        from: PathBuf,
    },
    WriteToken {
        disk: AttachedDisk,
        /// The numbers of braid's tokens in that header.
        replaces: Vec<u8>,
        record: Box<TokenRecord>,
    },
    /// Overwrites a stale superblock from outside the encryption, so that the kernel never gets to
    /// scan it.
    DiscardStale {
        disk: AttachedDisk,
        data_offset: u64,
    },
    /// Puts its name into its LUKS label.
    Relabel {
        disk: AttachedDisk,
        subsystem: String,
    },
}

impl DiskStep {
    pub fn rules(&self) -> Rules<'_> {
        let on = |uuid| Target::Disks(vec![uuid]);
        match self {
            Self::Wipe { new, path } => Rules::new(
                on(new.uuid),
                Destructive,
                StillAsConfirmed(new, path),
                Several,
            )
            .per_disk(),
            Self::Format { new, path, .. } => {
                Rules::new(on(new.uuid), Destructive, StillAsConfirmed(new, path), Once)
                    .needing(KeyUse::Passphrase)
                    .per_disk()
            }
            Self::RestoreHeader { target, .. } => {
                let on_path = Target::Path(target.path.clone());
                Rules::new(on_path, Destructive, SameDisk(target), Once)
            }
            Self::WriteToken { disk, .. } => {
                Rules::new(on(disk.uuid), Safe, SameLuksUuid(disk), Several)
                    .on_failure(OnFailure::LeaveBehind)
                    .per_disk()
            }
            Self::Relabel { disk, .. } => Rules::new(on(disk.uuid), Safe, SameLuksUuid(disk), Once),
            Self::DiscardStale { disk, .. } => {
                Rules::new(on(disk.uuid), Destructive, SameLuksUuid(disk), Several)
                    .reaching(Milestone::StaleCopyDiscarded)
            }
        }
    }

    pub fn commands(&self) -> Vec<CommandLine> {
        let command = match self {
            Self::Wipe { path, .. } => CommandLine::new("wipefs --all").arg(path),
            Self::Format { new, path, args } => {
                CommandLine::new("cryptsetup luksFormat --type=luks2 --batch-mode --key-file=-")
                    .arg(format!("--key-slot={PASSPHRASE_SLOT}"))
                    .args([
                        format!("--uuid={}", new.uuid),
                        format!("--label={}", new.name.label()),
                        format!("--subsystem={LABELLING_SUBSYSTEM}"),
                    ])
                    // Left to itself cryptsetup aligns to the disk's optimal I/O size, and the data
                    // of two equally large disks can then differ in size.
                    .arg(format!("--offset={}", LUKS_HEADER_BYTES / 512))
                    .args(args)
                    .arg(path)
            }
            Self::RestoreHeader { target, from, .. } => {
                CommandLine::new("cryptsetup luksHeaderRestore --batch-mode")
                    .arg(&target.path)
                    .arg("--header-backup-file")
                    .arg(from)
            }
            // cryptsetup sets the label and the subsystem together, and empties one that is not given.
            Self::Relabel { disk, subsystem } => CommandLine::new("cryptsetup config")
                .arg(format!("--label={}", disk.name.label()))
                .arg(format!("--subsystem={subsystem}"))
                .arg(&disk.path),
            Self::WriteToken { disk, replaces, .. } => return token_commands(disk, replaces),
            Self::DiscardStale { disk, data_offset } => CommandLine::new("dd if=/dev/zero")
                .args([
                    format!("of={}", disk.path.display()),
                    format!("bs={}", Superblock::LENGTH),
                ])
                .arg(format!(
                    "seek={}",
                    data_offset.saturating_add(Superblock::OFFSET)
                ))
                .args(["count=1", "oflag=seek_bytes", "conv=nocreat,notrunc,fsync"]),
        };
        vec![command]
    }
}

/// The new token takes the place of the first old one, and the others are removed.
fn token_commands(disk: &AttachedDisk, replaces: &[u8]) -> Vec<CommandLine> {
    let Some((first, surplus)) = replaces.split_first() else {
        return vec![disk.import_token()];
    };
    let replace = CommandLine::new("cryptsetup token import --json-file=- --token-replace")
        .arg(format!("--token-id={first}"))
        .arg(&disk.path);
    [vec![replace], disk.remove_tokens(surplus)].concat()
}

impl fmt::Display for DiskStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Wipe { new, .. } => {
                write!(f, "erase the old filesystem or partitions on {}", new.name)
            }
            Self::Format { new, .. } => write!(f, "encrypt {} with LUKS2", new.name),
            Self::RestoreHeader { name, .. } => write!(f, "restore the LUKS header of {name}"),
            Self::WriteToken { disk, record, .. } => {
                let absent: Vec<_> = record
                    .absent
                    .keys()
                    .filter_map(|uuid| record.members.get(uuid))
                    .collect();
                if absent.is_empty() {
                    write!(f, "record on {} which disks are in the pool", disk.name)
                } else {
                    write!(
                        f,
                        "record on {} that it goes on without {}",
                        disk.name,
                        list(absent)
                    )
                }
            }
            Self::Relabel { disk, .. } => write!(f, "write the name {} on the disk", disk.name),
            Self::DiscardStale { disk, .. } => write!(f, "give up the stale copy on {}", disk.name),
        }
    }
}
