//! Why a backup, or a command that uses one, has failed.

use serde::{Deserialize, Serialize};

/// It is told apart as far as that changes what to do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(strum::EnumIter))]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    NoRepository,
    WrongPassword,
    Unreachable,
    Full,
    /// Another restic has locked the repository.
    InUse,
    /// The disk of `device` is not there, or cannot be mounted.
    Disk,
    CannotDelete,
    /// The repository does not give back what was stored.
    Damaged,
    /// It gives back a whole file, but the pool's has other bytes although nothing has touched it.
    Differs,
    RecordUnreadable,
    #[default]
    #[serde(other)]
    Other,
}

impl Reason {
    /// Whether a test of a restore has found it.
    pub fn fails_the_test(self) -> bool {
        matches!(self, Self::Damaged | Self::Differs)
    }
}
