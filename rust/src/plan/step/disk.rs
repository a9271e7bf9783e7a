//! Steps that write to a disk itself, outside its encryption.

use std::fmt;
use std::path::PathBuf;

use super::rules::Attempts::{Once, Several};
use super::rules::Recheck::{SameLuksUuid, StillAsConfirmed};
use super::rules::Risk::{Destructive, Safe};
use super::rules::{AttachedDisk, KeyUse, OnFailure, Rules, Target};
use crate::model::capacity::LUKS_HEADER_BYTES;
use crate::model::text::list;
use crate::model::{
    CommandLine, KEY_FILE_SLOT, Milestone, NewDisk, PASSPHRASE_SLOT, Superblock, TokenRecord,
};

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
    Enroll {
        disk: AttachedDisk,
        key_file: PathBuf,
    },
    WriteToken {
        disk: AttachedDisk,
        /// The numbers of braid's tokens in that header.
        replaces: Vec<u8>,
        record: TokenRecord,
    },
    /// Overwrites a stale superblock from outside the encryption, so that the kernel never gets to
    /// scan it.
    DiscardStale {
        disk: AttachedDisk,
        data_offset: u64,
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
            ),
            Self::Format { new, path, .. } => {
                Rules::new(on(new.uuid), Destructive, StillAsConfirmed(new, path), Once)
                    .needing(KeyUse::Passphrase)
            }
            Self::Enroll { disk, .. } => {
                Rules::new(on(disk.uuid), Safe, SameLuksUuid(disk), Several)
                    .needing(KeyUse::Passphrase)
                    .per_disk()
            }
            Self::WriteToken { disk, .. } => {
                Rules::new(on(disk.uuid), Safe, SameLuksUuid(disk), Several)
                    .on_failure(OnFailure::LeaveBehind)
                    .per_disk()
            }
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
                    ])
                    // Left to itself cryptsetup aligns to the disk's optimal I/O size, and the data
                    // of two equally large disks can then differ in size.
                    .arg(format!("--offset={}", LUKS_HEADER_BYTES / 512))
                    .args(args)
                    .arg(path)
            }
            // 4096 random bytes cannot be guessed, so a slow key derivation would only slow the
            // boot.
            Self::Enroll { disk, key_file } => {
                CommandLine::new("cryptsetup luksAddKey --key-file=-")
                    .args(["--pbkdf=pbkdf2", "--pbkdf-force-iterations=1000"])
                    .arg(format!("--key-slot={KEY_FILE_SLOT}"))
                    .args([&disk.path, key_file])
            }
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
    let token = |action: &str, id: Option<&u8>| {
        CommandLine::new(&format!("cryptsetup token {action}"))
            .args(id.map(|id| format!("--token-id={id}")))
            .arg(&disk.path)
    };
    let import = if replaces.is_empty() {
        "import --json-file=-"
    } else {
        "import --json-file=- --token-replace"
    };
    let surplus = replaces.iter().skip(1).map(|id| token("remove", Some(id)));
    std::iter::once(token(import, replaces.first()))
        .chain(surplus)
        .collect()
}

impl fmt::Display for DiskStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Wipe { new, .. } => write!(f, "erase the signatures on {}", new.name),
            Self::Format { new, .. } => write!(f, "encrypt {} with LUKS2", new.name),
            Self::Enroll { disk, .. } => write!(f, "put the key file into slot 1 of {}", disk.name),
            Self::WriteToken { disk, record, .. } => {
                let absent: Vec<_> = record
                    .absent
                    .keys()
                    .filter_map(|uuid| record.members.get(uuid))
                    .collect();
                if absent.is_empty() {
                    write!(f, "record the members on {}", disk.name)
                } else {
                    write!(
                        f,
                        "record on {} that it goes on without {}",
                        disk.name,
                        list(absent)
                    )
                }
            }
            Self::DiscardStale { disk, .. } => write!(f, "give up the stale copy on {}", disk.name),
        }
    }
}
