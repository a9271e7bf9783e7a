//! The commands that a remedy can name. Each is spelled here and nowhere else.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::model::keys::{KeyKind, SealedTo};
use crate::model::smart::TestLength;
use crate::model::snapshots::SnapshotName;
use crate::model::{CommandLine, Devid, DiskName, Redundancy};

/// How a command names a disk of the pool.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DiskArgument {
    Named(DiskName),
    /// A missing device that pool.json has no name for.
    MissingId(Devid),
    /// The person has to fill the name in.
    Unknown,
}

impl From<&DiskName> for DiskArgument {
    fn from(name: &DiskName) -> Self {
        Self::Named(name.clone())
    }
}

impl fmt::Display for DiskArgument {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named(name) => name.fmt(f),
            Self::MissingId(_) | Self::Unknown => f.pad("NAME"),
        }
    }
}

/// One of braid's own commands, with its flags, or a stock one. A test gives each variant to the
/// real parser.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum Command {
    Abandon,
    AbandonCancelBalance,
    AbandonDegraded,
    Ack,
    Add,
    AddTwo,
    BackupInit(String),
    /// With restic's own arguments.
    BackupRestic(String, &'static str),
    BackupRun(String),
    BackupStatus,
    BackupVerify(String),
    Discover,
    DiscoverWrite,
    DiscoverWriteExpecting(usize),
    Disks,
    Doctor,
    DoctorNotify,
    Enroll,
    EnrollGenerate,
    HeaderBackup,
    HeaderRestore(DiskArgument),
    HeaderRestoreFrom(DiskArgument),
    HeaderRestoreTo(DiskArgument),
    Heal,
    Install,
    KeyAddExistingRecovery,
    KeyAddRecovery,
    KeyAddSeal(SealedTo),
    /// For a pool that has no Tang key to take the URL from.
    KeyAddTang,
    KeyAddTpm2,
    KeyChangePassphrase,
    KeyChangePassphraseDegraded,
    KeyList,
    KeyRemove(KeyKind),
    KeyVerify,
    Lock,
    MakeFolders,
    Recover,
    RecoverCancelBalance,
    RecoverDegraded,
    Redundancy(Redundancy),
    Rejoin(DiskArgument),
    RejoinAcceptingDamage(DiskArgument),
    Remove(DiskArgument),
    RemoveMissing,
    Replace(DiskArgument),
    ReplaceWithSpare {
        old: DiskName,
        spare: Box<DiskName>,
    },
    /// With no path, the person has to fill it in.
    RestoreFrom(Option<PathBuf>, Box<str>),
    RestorePoolFrom(String),
    ScrubStart,
    ScrubStartWait,
    /// With no name, it tests every disk.
    SelfTest(DiskArgument, TestLength),
    SnapshotCreate,
    SnapshotDelete(SnapshotName),
    SnapshotDeleteAll,
    SnapshotDeleteBefore,
    SnapshotList,
    SnapshotUnpin(SnapshotName),
    SpareAdd,
    SpareRemove(DiskName),
    Status,
    StatusSmart,
    Tui,
    Unlock,
    UnlockDegraded,
    UnlockKeeping(DiskArgument),
    UnlockReadmitting(DiskArgument),
    UnlockReadOnly,
    UnlockReadOnlyKeeping(DiskArgument),
    UpsStatus,
    Usage,
    Versions(PathBuf),
    VersionsFrom(PathBuf, Box<str>),
    WolArm,
    Stock(CommandLine),
}

impl Command {
    /// A stock command whose arguments are all fixed.
    pub fn stock(words: &str) -> Self {
        Self::Stock(CommandLine::new(words))
    }

    /// A stock command whose last argument is a path or a name.
    pub fn stock_on(words: &str, subject: impl AsRef<Path>) -> Self {
        Self::Stock(CommandLine::new(words).arg(subject.as_ref()))
    }

    pub fn line(&self) -> CommandLine {
        let braid = |words: &str| CommandLine::new("braid").args(words.split(' '));
        match self {
            Self::Abandon => braid("recover --abandon"),
            Self::AbandonCancelBalance => braid("recover --abandon --cancel-balance"),
            Self::AbandonDegraded => braid("recover --abandon --allow-degraded"),
            Self::Ack => braid("ack"),
            Self::Add => braid("add NAME=DISK"),
            Self::AddTwo => braid("add NAME=DISK NAME=DISK"),
            Self::BackupInit(name) => braid("backup init").arg(name),
            Self::BackupRestic(name, words) => braid("backup restic")
                .args([name, "--"])
                .args(words.split(' ')),
            Self::BackupRun(name) => braid("backup run").args([name, "--wait"]),
            Self::BackupStatus => braid("backup status"),
            Self::BackupVerify(name) => braid("backup verify").arg(name),
            Self::Heal => braid("heal"),
            Self::RestoreFrom(None, name) => braid("restore PATH").args(["--from", name]),
            Self::RestoreFrom(Some(path), name) => braid("restore")
                .arg(Path::new(".").join(path))
                .args(["--from", name]),
            Self::RestorePoolFrom(name) => braid("restore MOUNT_POINT --from").arg(name),
            Self::VersionsFrom(path, name) => {
                Self::Versions(path.clone()).line().args(["--from", name])
            }
            Self::ScrubStartWait => braid("scrub start --wait"),
            Self::Discover => braid("discover"),
            Self::DiscoverWrite => braid("discover --write"),
            Self::DiscoverWriteExpecting(count) => {
                braid(&format!("discover --write --expect-count {count}"))
            }
            Self::Disks => braid("disks"),
            Self::Doctor => braid("doctor"),
            Self::DoctorNotify => braid("doctor --notify"),
            Self::Enroll => braid("enroll DIR"),
            Self::EnrollGenerate => braid("enroll DIR --generate"),
            Self::HeaderBackup => braid("header backup DIR"),
            Self::HeaderRestore(disk) => braid(&format!("header restore {disk}")),
            Self::HeaderRestoreFrom(disk) => braid(&format!("header restore {disk} --from FILE")),
            Self::HeaderRestoreTo(disk) => braid(&format!("header restore {disk} --disk DISK")),
            Self::Install => braid("install"),
            Self::KeyAddExistingRecovery => braid("key add recovery --existing"),
            Self::KeyAddRecovery => braid("key add recovery"),
            Self::KeyAddSeal(SealedTo::Tpm2(pcrs)) => braid(&format!("key add tpm2 --pcrs {pcrs}")),
            Self::KeyAddSeal(SealedTo::Tang(url)) => braid(&format!("key add tang {url}")),
            Self::KeyAddTang => braid("key add tang http://SERVER"),
            Self::KeyAddTpm2 => braid("key add tpm2"),
            Self::KeyChangePassphrase => braid("key change-passphrase"),
            Self::KeyChangePassphraseDegraded => braid("key change-passphrase --allow-degraded"),
            Self::KeyList => braid("key list"),
            Self::KeyRemove(kind) => braid(&format!("key remove {}", kind.word())),
            Self::KeyVerify => braid("key verify"),
            Self::Lock => braid("lock"),
            Self::Recover => braid("recover"),
            Self::RecoverCancelBalance => braid("recover --cancel-balance"),
            Self::RecoverDegraded => braid("recover --allow-degraded"),
            Self::Redundancy(copies) => braid(&format!(
                "redundancy --data {} --metadata {}",
                copies.data.get(),
                copies.metadata.get()
            )),
            Self::Rejoin(disk) => braid(&format!("rejoin {disk}")),
            Self::RejoinAcceptingDamage(disk) => braid(&format!("rejoin {disk} --accept-damage")),
            Self::Remove(disk) => braid(&format!("remove {disk}")),
            Self::RemoveMissing => braid("remove-missing"),
            // With --missing-id, any name that is not a member's will do for --old.
            Self::Replace(DiskArgument::MissingId(devid)) => braid(&format!(
                "replace --old unnamed --missing-id {devid} --new NAME=DISK"
            )),
            Self::Replace(disk) => braid(&format!("replace --old {disk} --new NAME=DISK")),
            Self::ScrubStart => braid("scrub start"),
            Self::MakeFolders => braid("make-folders"),
            Self::SnapshotCreate => braid("snapshot create"),
            Self::SnapshotDelete(name) => braid(&format!("snapshot delete {name}")),
            Self::SnapshotDeleteAll => braid("snapshot delete --all"),
            Self::SnapshotDeleteBefore => braid("snapshot delete --before").arg("7 days ago"),
            Self::SnapshotList => braid("snapshot list"),
            Self::SnapshotUnpin(name) => braid(&format!("snapshot unpin {name}")),
            Self::UpsStatus => braid("ups status"),
            Self::SelfTest(disk, length) => braid("self-test")
                .args(matches!(disk, DiskArgument::Named(_)).then(|| disk.to_string()))
                .args((*length == TestLength::Long).then_some("--long")),
            Self::Usage => braid("usage"),
            Self::Versions(path) => braid("versions").arg(Path::new(".").join(path)),
            Self::SpareAdd => braid("spare add NAME=DISK"),
            Self::SpareRemove(name) => braid(&format!("spare remove {name}")),
            Self::ReplaceWithSpare { old, spare } => {
                braid(&format!("replace --old {old} --new {spare}"))
            }
            Self::Status => braid("status"),
            Self::StatusSmart => braid("status --smart"),
            Self::Tui => braid("tui"),
            Self::Unlock => braid("unlock"),
            Self::UnlockDegraded => braid("unlock --allow-degraded"),
            Self::UnlockKeeping(disk) => braid(&format!("unlock --keep {disk}")),
            Self::UnlockReadmitting(disk) => braid(&format!("unlock --readmit {disk}")),
            Self::UnlockReadOnly => braid("unlock --read-only"),
            Self::UnlockReadOnlyKeeping(disk) => {
                braid(&format!("unlock --read-only --keep {disk}"))
            }
            Self::WolArm => braid("wol-arm"),
            Self::Stock(line) => line.clone(),
        }
    }

    /// Whether it has a placeholder, such as `NAME=DISK`, that a person has to fill in.
    pub fn has_placeholder(&self) -> bool {
        match self {
            Self::Add
            | Self::AddTwo
            | Self::SpareAdd
            | Self::Enroll
            | Self::EnrollGenerate
            | Self::HeaderBackup
            | Self::HeaderRestoreFrom(_)
            | Self::HeaderRestoreTo(_)
            | Self::KeyAddTang
            | Self::RestoreFrom(None, _)
            | Self::RestorePoolFrom(_)
            | Self::Replace(_) => true,
            Self::HeaderRestore(disk)
            | Self::Rejoin(disk)
            | Self::RejoinAcceptingDamage(disk)
            | Self::Remove(disk)
            | Self::UnlockKeeping(disk)
            | Self::UnlockReadmitting(disk)
            | Self::UnlockReadOnlyKeeping(disk) => !matches!(disk, DiskArgument::Named(_)),
            _ => false,
        }
    }

    pub fn is_recover(&self) -> bool {
        matches!(
            self,
            Self::Recover
                | Self::RecoverCancelBalance
                | Self::RecoverDegraded
                | Self::Abandon
                | Self::AbandonCancelBalance
                | Self::AbandonDegraded
        )
    }
}

/// In backticks, as it stands in a sentence.
impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}`", self.line())
    }
}
