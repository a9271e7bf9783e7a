//! The commands that a remedy can name. Each is spelled here and nowhere else.

use std::fmt;
use std::path::Path;

use crate::model::{CommandLine, Devid, DiskName};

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
    Discover,
    DiscoverWrite,
    DiscoverWriteExpecting(usize),
    Doctor,
    DoctorNotify,
    Enroll,
    EnrollGenerate,
    Install,
    Lock,
    Recover,
    RecoverCancelBalance,
    RecoverDegraded,
    Rejoin(DiskArgument),
    RejoinAcceptingDamage(DiskArgument),
    Remove(DiskArgument),
    RemoveMissing,
    Replace(DiskArgument),
    ScrubStart,
    Status,
    StatusSmart,
    Tui,
    Unlock,
    UnlockDegraded,
    UnlockKeeping(DiskArgument),
    UnlockReadmitting(DiskArgument),
    UnlockReadOnly,
    UnlockReadOnlyKeeping(DiskArgument),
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
            Self::Discover => braid("discover"),
            Self::DiscoverWrite => braid("discover --write"),
            Self::DiscoverWriteExpecting(count) => {
                braid(&format!("discover --write --expect-count {count}"))
            }
            Self::Doctor => braid("doctor"),
            Self::DoctorNotify => braid("doctor --notify"),
            Self::Enroll => braid("enroll DIR"),
            Self::EnrollGenerate => braid("enroll DIR --generate"),
            Self::Install => braid("install"),
            Self::Lock => braid("lock"),
            Self::Recover => braid("recover"),
            Self::RecoverCancelBalance => braid("recover --cancel-balance"),
            Self::RecoverDegraded => braid("recover --allow-degraded"),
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
            Self::Add | Self::AddTwo | Self::Enroll | Self::EnrollGenerate | Self::Replace(_) => {
                true
            }
            Self::Rejoin(disk)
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
