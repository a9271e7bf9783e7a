//! What to do about keys and LUKS headers.

use std::path::{Path, PathBuf};

use super::advice::{Advice, advice};
use super::command::Command;
use crate::model::{CommandLine, DiskName, paths};

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum KeyRemedy {
    /// The key file's slot holds some other key, which may be the passphrase.
    UsePoolKeyFile,
    /// The header and its backup differ, and only a key tells which of them is damaged.
    TestBackupAndRestore {
        name: DiskName,
        device: PathBuf,
    },
    GenerateKeyFile,
    EnrollKeyFile,
    UsePassphrase,
    /// The passphrase opens some disks and not others.
    AlignPassphrases,
    RestoreAnyHeader,
}

impl KeyRemedy {
    pub(super) fn advice(&self) -> Advice {
        match self {
            Self::UsePoolKeyFile => advice!(
                "use the directory with the pool's key. braid cannot tell which key is in that \
                 slot, and it may be the only one that opens the disk."
            ),
            Self::TestBackupAndRestore { name, device } => advice!(
                "try the passphrase on its backup: {}. If that opens, run {}. If only the \
                 disk opens, move the backup away. Then {}.",
                Command::stock_on(
                    "cryptsetup open --test-passphrase",
                    paths::header_backup(name)
                ),
                restore_header(name, device),
                Command::Unlock
            ),
            Self::GenerateKeyFile => advice!(
                "{} makes one, in a directory that has none.",
                Command::EnrollGenerate
            ),
            Self::EnrollKeyFile => {
                advice!(
                    "{} enrolls DIR/braid.key on every disk; with --generate it makes one first.",
                    Command::Enroll
                )
            }
            Self::UsePassphrase => advice!(
                "use the passphrase. {} puts a key file on every disk.",
                Command::Enroll
            ),
            Self::AlignPassphrases => advice!(
                "give every disk the same one, with {}. If it had the same, its key slot is \
                 damaged: restore its header, or unplug it and pass --allow-degraded.",
                Command::stock("cryptsetup luksChangeKey")
            ),
            Self::RestoreAnyHeader => {
                advice!("restore a header from its backup: see {}.", Command::Doctor)
            }
        }
    }
}

pub(super) fn restore_header(name: &DiskName, device: &Path) -> Command {
    let restore = CommandLine::new("cryptsetup luksHeaderRestore").arg(device);
    Command::Stock(
        restore
            .arg("--header-backup-file")
            .arg(paths::header_backup(name)),
    )
}
