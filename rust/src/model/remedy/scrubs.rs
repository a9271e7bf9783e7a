//! What to do about what a scrub found, and about one that did not run.

use super::advice::{Advice, advice};
use super::command::Command;

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum ScrubRemedy {
    WatchRepairedDisks,
    Retry,
    CatchUp,
}

impl ScrubRemedy {
    pub(super) fn advice(&self) -> Advice {
        match self {
            Self::WatchRepairedDisks => advice!(
                "nothing is lost. Look at {}, and replace a disk on which this recurs. Then {}.",
                Command::StatusSmart,
                Command::Ack
            )
            .starting_with(Command::Ack),
            Self::Retry => advice!(
                "{} says more; {} tries again.",
                Command::stock("journalctl -u braid-scrub"),
                Command::ScrubStart
            )
            .starting_with(Command::ScrubStart),
            Self::CatchUp => advice!(
                "run {}. {} checks the timer.",
                Command::ScrubStart,
                Command::Doctor
            )
            .runnable(),
        }
    }
}
