//! What to do about a refusal or a finding. The sentence and the exact command both come from one
//! typed value.
//!
//! To add a remedy, add a variant to the enum of its subject and word it there. Code that has to
//! know what a remedy says matches on the variant, or asks for its commands: it never reads the
//! sentence.

mod advice;
mod backups;
mod command;
mod disks;
mod keys;
mod mounting;
mod operations;
mod power;
mod records;
mod scrubs;
mod setup;
mod smart;
mod snapshots;
mod soundness;
mod space;
mod spares;

use std::fmt;
use std::path::Path;

use advice::{Advice, advice};
pub use backups::BackupRemedy;
pub use command::{Command, DiskArgument};
pub use disks::DiskRemedy;
pub use keys::KeyRemedy;
pub use mounting::{AbsentDisk, MountRemedy, Opener};
pub use operations::OperationRemedy;
pub use power::PowerRemedy;
pub use records::RecordRemedy;
pub use scrubs::ScrubRemedy;
pub use setup::SetupRemedy;
pub use smart::SmartRemedy;
pub use snapshots::SnapshotRemedy;
pub use soundness::SoundnessRemedy;
pub use space::SpaceRemedy;
pub use spares::SpareRemedy;

use super::text::printable;

macro_rules! remedies {
    ($($subject:ident($remedy:ty)),*) => {
        #[derive(Clone, Debug, PartialEq, Eq)]
        pub enum Remedy {
            /// Something that only a person can do. The sentence names no command.
            ByHand(String),
            /// One command, and what it does: "`braid status` lists the disks."
            Run(Command, &'static str),
            /// These attached disks may be members that pool.json lacks, and then the other remedy
            /// is not needed.
            DiscoverFirst { unlisted: String, otherwise: Box<Remedy> },
            $($subject($remedy)),*
        }

        $(impl From<$remedy> for Remedy {
            fn from(remedy: $remedy) -> Self {
                Self::$subject(remedy)
            }
        })*

        impl Remedy {
            fn advice(&self) -> Advice {
                match self {
                    Self::ByHand(sentence) => advice!("{sentence}"),
                    Self::Run(command, effect) => advice!("{} {effect}.", command).runnable(),
                    Self::DiscoverFirst { unlisted, otherwise } => advice!(
                        "pool.json does not list {unlisted}: see {}. Otherwise, {}",
                        Command::Discover,
                        otherwise.advice()
                    ),
                    $(Self::$subject(remedy) => remedy.advice()),*
                }
            }

            /// Each variant of each subject, with the example values of `model::examples`.
            #[cfg(test)]
            pub fn one_of_each() -> Vec<Self> {
                use strum::IntoEnumIterator;
                let otherwise = Box::new(Self::by_hand("wait."));
                let general = Command::iter().map(|command| Self::Run(command, "does it"));
                let general = general.chain([Self::DiscoverFirst { unlisted: "a".into(), otherwise }]);
                general$(.chain(<$remedy>::iter().map(Self::$subject)))*.collect()
            }
        }
    };
}

remedies!(
    Backup(BackupRemedy),
    Disk(DiskRemedy),
    Key(KeyRemedy),
    Mount(MountRemedy),
    Operation(OperationRemedy),
    Power(PowerRemedy),
    Record(RecordRemedy),
    Scrub(ScrubRemedy),
    Setup(SetupRemedy),
    Smart(SmartRemedy),
    Snapshot(SnapshotRemedy),
    Soundness(SoundnessRemedy),
    Space(SpaceRemedy),
    Spare(SpareRemedy)
);

impl Remedy {
    pub fn by_hand(sentence: impl Into<String>) -> Self {
        Self::ByHand(sentence.into())
    }

    /// The command to run now. `None` where a person has to act first.
    pub fn command(&self) -> Option<Command> {
        self.advice().command
    }

    /// That command as a list of arguments, the program first. braid's own commands are given
    /// `config_file`.
    pub fn arguments(&self, config_file: Option<&Path>) -> Option<Vec<String>> {
        let command = self.command()?;
        let config_file = config_file.filter(|_| !matches!(command, Command::Stock(_)));
        let mut line = command.line();
        // What follows `--` is another program's.
        let end = line.args.iter().position(|word| word == "--");
        let rest = line.args.split_off(end.unwrap_or(line.args.len()));
        let option = config_file
            .into_iter()
            .flat_map(|path| [Path::new("--config"), path]);
        Some(line.args(option).args(rest).words())
    }

    /// Every command that the sentence names, in its order.
    pub fn commands(&self) -> Vec<Command> {
        self.advice().commands
    }
}

/// One line that starts in lower case, and is safe to print.
impl fmt::Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(&self.advice().sentence))
    }
}
