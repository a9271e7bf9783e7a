//! A folder of the configuration, and what is in its place on the pool.

use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::text::printable_path;

/// What braid sets on a folder's top directory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FolderSettings {
    pub owner: u32,
    pub group: u32,
    pub mode: u32,
    pub nocow: bool,
    /// As btrfs' property has it. `None` is no property, so that the pool's setting applies.
    pub compression: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FoundFolder {
    Nothing,
    Subvolume(FolderSettings),
    /// Something that braid never changes.
    Other(FolderFault),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FolderFault {
    PlainDirectory,
    /// A file or a symbolic link.
    NoDirectory,
    ReadOnly,
    /// `user alice` or `group family`
    NoSuch(String),
    Failed(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FolderProblem {
    pub path: PathBuf,
    pub fault: FolderFault,
}

impl fmt::Display for FolderProblem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = printable_path(&self.path);
        match &self.fault {
            FolderFault::PlainDirectory => write!(
                f,
                "{path} is a plain directory and no subvolume, so the folder's settings are not \
                 applied"
            ),
            FolderFault::NoDirectory => {
                write!(f, "{path} is a file or a link, where a folder should be")
            }
            FolderFault::ReadOnly => write!(f, "the folder {path} is a read-only subvolume"),
            FolderFault::NoSuch(who) => {
                write!(f, "the folder {path} needs the {who}, which does not exist")
            }
            FolderFault::Failed(why) => write!(f, "{path} could not be set up: {why}"),
        }
    }
}
