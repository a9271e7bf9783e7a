//! What to do about keys and LUKS headers.

use super::advice::{Advice, advice};
use super::command::Command;
use crate::model::DiskName;
use crate::model::keys::{KeyGap, KeyKind, SealedTo};

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum KeyRemedy {
    /// The pool has another key file.
    UsePoolKeyFile,
    /// The header and its backup differ, and only a key tells which of them is damaged.
    TestBackupAndRestore(DiskName),
    /// A backup differs from the copy of it that it was to replace.
    TestBackupAndKeepCopy,
    GenerateKeyFile,
    UsePassphrase,
    /// The passphrase opens some disks and not others.
    AlignPassphrases,
    /// Another key was given where only the passphrase will do.
    SetPassphraseFirst,
    /// Some disks, or all, lack this kind of key.
    Add(KeyKind, Option<SealedTo>),
    /// Some disks have a key file. An old header can bring back one that was removed.
    EnrollOrRemoveKeyFile,
    /// A sealed key cannot be had.
    MendOrSealAnew(SealedTo),
    InstallClevis,
    /// A member is away. Only the passphrase can be changed without it.
    MakeWholeFirst {
        is_passphrase: bool,
    },
    /// A change of keys is unfinished, and a member is away.
    AttachOrFinishWithout,
    /// The key that was given opens no slot that stays.
    GiveKeyThatStays,
    /// Only a slot that braid cannot account for could hold the key that is to go.
    RemoveUnknown,
    RestoreAnyHeader,
    RestoreFromCopy(DiskName),
    /// The key does not open the backup that was to be restored.
    GiveKeyOfItsDay(DiskName),
    /// The backup does not decrypt the disk that it was to go on.
    FindDiskOrReplace(DiskName),
}

impl KeyRemedy {
    pub(super) fn advice(&self) -> Advice {
        match self {
            Self::UsePoolKeyFile => advice!(
                "use the directory with the pool's key. If that key is lost, {} first.",
                Command::KeyRemove(KeyKind::KeyFile)
            ),
            Self::TestBackupAndRestore(name) => advice!(
                "{} tries the passphrase on the disk and on its backup. If the backup opens, run \
                 {}. If only the disk opens, move the backup away. Then {}.",
                Command::KeyVerify,
                Command::HeaderRestore(name.into()),
                Command::Unlock
            ),
            Self::TestBackupAndKeepCopy => advice!(
                "{} tries braid's backup. If that opens, move the copy away and try again. If not, \
                 keep the copy, and see {}.",
                Command::KeyVerify,
                Command::Doctor
            ),
            Self::GenerateKeyFile => advice!(
                "{} makes one, in a directory that has none.",
                Command::EnrollGenerate
            ),
            Self::UsePassphrase => advice!(
                "use the passphrase. {} shows what opens each disk.",
                Command::KeyList
            ),
            Self::AlignPassphrases => advice!(
                "if the disks have two passphrases, give {} one as the current and the other as \
                 the new one. If they had the same, a key slot is damaged: restore that header, or \
                 unplug the disk and pass --allow-degraded.",
                Command::KeyChangePassphrase
            ),
            Self::SetPassphraseFirst => advice!(
                "give the passphrase. If it is forgotten, {} sets a new one with the key that you gave.",
                Command::KeyChangePassphrase
            ),
            Self::Add(kind, sealed_to) => add(*kind, sealed_to.as_ref()),
            Self::EnrollOrRemoveKeyFile => advice!(
                "{} enrolls DIR/braid.key on every disk. If that key is lost or was removed, run {} \
                 instead.",
                Command::Enroll,
                Command::KeyRemove(KeyKind::KeyFile)
            ),
            Self::MendOrSealAnew(to @ SealedTo::Tpm2(_)) => advice!(
                "after a change of firmware or of Secure Boot that you know of, {} seals a key \
                 anew. The passphrase still opens the pool.",
                Command::KeyAddSeal(to.clone())
            ),
            Self::MendOrSealAnew(to @ SealedTo::Tang(_)) => advice!(
                "check the server and the network. If the server has new keys, {} seals a key \
                 anew. The passphrase still opens the pool.",
                Command::KeyAddSeal(to.clone())
            ),
            Self::InstallClevis => advice!(
                "install clevis, and for a TPM clevis-tpm2. On NixOS, list the method in \
                 braid.autoUnlock.methods and rebuild."
            ),
            Self::MakeWholeFirst { is_passphrase } => {
                let whole = advice!(
                    "attach it, or replace it, and try again; {} says how.",
                    Command::Status
                );
                if !is_passphrase {
                    return whole;
                }
                advice!(
                    "{} If the replace needs a passphrase that is forgotten, {} sets one on the \
                     other disks.",
                    whole,
                    Command::KeyChangePassphraseDegraded
                )
            }
            Self::AttachOrFinishWithout => advice!(
                "attach the disk that is away, then {}. If it is dead, {} finishes the change on \
                 the others.",
                Command::Recover,
                Command::RecoverDegraded
            ),
            Self::GiveKeyThatStays => advice!(
                "give a passphrase or recovery key that stays, and that opens every disk. {} shows \
                 what there is.",
                Command::KeyList
            ),
            Self::RemoveUnknown => advice!(
                "see {}. {} removes such slots, and with --slot N only that one.",
                Command::KeyList,
                Command::KeyRemove(KeyKind::Unknown)
            ),
            Self::RestoreAnyHeader => {
                advice!("restore a header from its backup: see {}.", Command::Doctor)
            }
            Self::RestoreFromCopy(name) => advice!(
                "name a copy of this disk's header that you keep elsewhere: {}.",
                Command::HeaderRestoreFrom(name.into())
            ),
            Self::GiveKeyOfItsDay(name) => advice!(
                "give the passphrase of the day that the backup was made, or try another copy: {}.",
                Command::HeaderRestoreFrom(name.into())
            ),
            Self::FindDiskOrReplace(name) => advice!(
                "if {name} is another of the attached disks, {}. If its data is overwritten too, \
                 treat it as dead: {} says how.",
                Command::HeaderRestoreTo(name.into()),
                Command::Status
            ),
        }
    }
}

impl From<&KeyGap> for KeyRemedy {
    fn from(gap: &KeyGap) -> Self {
        match gap.kind {
            KeyKind::KeyFile => Self::EnrollOrRemoveKeyFile,
            kind => Self::Add(kind, gap.sealed_to.clone()),
        }
    }
}

fn add(kind: KeyKind, sealed_to: Option<&SealedTo>) -> Advice {
    let seals = |command: Command| advice!("{} seals a key for every disk.", command).runnable();
    match (kind, sealed_to) {
        (_, Some(to)) => seals(Command::KeyAddSeal(to.clone())),
        (KeyKind::Tpm2, None) => seals(Command::KeyAddTpm2),
        (KeyKind::Tang, None) => seals(Command::KeyAddTang),
        (KeyKind::Recovery, None) => advice!(
            "{} puts the one that you have on every disk, and {} makes a new one.",
            Command::KeyAddExistingRecovery,
            Command::KeyAddRecovery
        ),
        (KeyKind::KeyFile, None) => advice!(
            "{} enrolls DIR/braid.key on every disk; with --generate it makes one first.",
            Command::Enroll
        ),
        (KeyKind::Passphrase | KeyKind::Unknown, None) => advice!(
            "{} gives every disk one passphrase, which may be the one that you have.",
            Command::KeyChangePassphrase
        ),
    }
}
