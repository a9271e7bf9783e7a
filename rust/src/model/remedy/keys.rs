//! What to do about keys and LUKS headers.

use std::path::{Path, PathBuf};

use super::advice::{Advice, advice};
use super::command::Command;
use crate::model::{CommandLine, DiskName, KEY_FILE_SLOT, paths};

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum KeyRemedy {
    /// The key file's slot on this disk holds some other key.
    UsePoolKeyFile(PathBuf),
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
            Self::UsePoolKeyFile(device) => advice!(
                "use the directory with the pool's key. To give that key up, run {}, and the \
                 same on each other disk.",
                Command::Stock(
                    CommandLine::new("cryptsetup luksKillSlot")
                        .arg(device)
                        .arg(KEY_FILE_SLOT.to_string())
                )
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
