//! What to do about folders and snapshots.

use std::path::{Path, PathBuf};

use super::advice::{Advice, advice};
use super::command::Command;
use super::space::compact;
use crate::model::text::bytes;
use crate::model::{CommandLine, FolderFault, FolderProblem};

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum SnapshotRemedy {
    /// A plain directory is where this folder should be.
    MoveFilesIntoFolder(PathBuf),
    /// Something else is where a folder should be.
    MakeWayForFolder(PathBuf),
    /// Something else is where the snapshots, or the link to them, should be.
    MakeWayForSnapshots(PathBuf),
    MakeWritable(PathBuf),
    CorrectFolder,
    Retry,
    CheckTimer,
    TurnOn,
    /// The pool is short of space, and snapshots alone hold this much, if that is known.
    FreeSpace {
        held: Option<u64>,
        mount_point: PathBuf,
    },
}

impl SnapshotRemedy {
    pub(super) fn advice(&self) -> Advice {
        let aside = |path: &Path| path.with_added_extension("old");
        let move_away = |path: &Path| {
            Command::Stock(CommandLine::new("mv -T --backup=numbered").args([path, &aside(path)]))
        };
        let make_way =
            |path, then: Command| advice!("look at it, then {} and {}.", move_away(path), then);
        match self {
            Self::MoveFilesIntoFolder(path) => advice!(
                "while nobody uses it, run {}, {} and {}. That takes no room. Delete the old \
                 directory once you have checked the new.",
                move_away(path),
                Command::MakeFolders,
                Command::Stock(
                    CommandLine::new("find")
                        .arg(aside(path))
                        .args("-mindepth 1 -maxdepth 1 -exec cp -a --reflink=auto -t".split(' '))
                        .arg(path)
                        .args(["{}", "+"])
                )
            ),
            Self::MakeWayForFolder(path) => make_way(path, Command::MakeFolders),
            Self::MakeWayForSnapshots(path) => make_way(path, Command::SnapshotCreate),
            Self::MakeWritable(path) => advice!(
                "if it is meant to be written to, {} and {}.",
                Command::Stock(
                    CommandLine::new("btrfs property set -ts")
                        .arg(path)
                        .args(["ro", "false"])
                ),
                Command::MakeFolders
            ),
            Self::CorrectFolder => advice!("correct that, then run {}.", Command::MakeFolders),
            Self::Retry => advice!(
                "{} tries again, and says what is wrong.",
                Command::SnapshotCreate
            )
            .runnable(),
            Self::CheckTimer => advice!(
                "{} checks the timer, and {} takes one now.",
                Command::Doctor,
                Command::SnapshotCreate
            ),
            Self::TurnOn => advice!(
                "set snapshots.enable in the configuration, or take one with {}.",
                Command::SnapshotCreate
            ),
            Self::FreeSpace { held, mount_point } => {
                let held = match held.map(bytes) {
                    Some(held) => advice!("snapshots alone hold {held}"),
                    None => advice!("{} says how much snapshots alone hold", Command::Usage),
                };
                advice!(
                    "{}: {} frees the older part of that, and {} all that is not pinned. A deleted \
                     file takes its room for as long as a snapshot has it. Then run {}. Or {}.",
                    held,
                    Command::SnapshotDeleteBefore,
                    Command::SnapshotDeleteAll,
                    compact(20, mount_point),
                    Command::Add
                )
            }
        }
    }
}

impl From<&FolderProblem> for SnapshotRemedy {
    fn from(problem: &FolderProblem) -> Self {
        let path = problem.path.clone();
        match problem.fault {
            FolderFault::PlainDirectory => Self::MoveFilesIntoFolder(path),
            FolderFault::NoDirectory => Self::MakeWayForFolder(path),
            FolderFault::ReadOnly => Self::MakeWritable(path),
            FolderFault::NoSuch(_) | FolderFault::Failed(_) => Self::CorrectFolder,
        }
    }
}
