//! What to do about a disk's defects and self-tests.

use super::advice::{Advice, advice};
use super::command::{Command, DiskArgument};
use crate::model::smart::TestLength;

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum SmartRemedy {
    AfterGrowth(DiskArgument),
    AfterFailedTest(DiskArgument, TestLength),
    ChangeCable,
    LookAtUntested,
    /// For a new disk that was refused.
    ChooseAnotherOrAllow,
    CheckTimers,
}

impl SmartRemedy {
    pub(super) fn advice(&self) -> Advice {
        let replace = |disk: &DiskArgument| Command::Replace(disk.clone());
        match self {
            Self::AfterGrowth(disk) => advice!(
                "have a new disk ready, and check that the backups are recent. If the numbers rise \
                 again: {}.",
                replace(disk)
            ),
            Self::AfterFailedTest(disk, length) => advice!(
                "{} moves its data while it can still be read. To keep the disk, have {} mend what \
                 it can; this stays until {} passes.",
                replace(disk),
                Command::ScrubStartWait,
                Command::SelfTest(disk.clone(), *length)
            ),
            Self::ChangeCable => advice!(
                "shut down, and plug its data cable in again or change it. The count never falls, \
                 and this goes after a week without a rise."
            ),
            Self::LookAtUntested => advice!(
                "look at {}. Many USB enclosures and RAID controllers pass no self-test on, and a \
                 plain SATA port does.",
                Command::StatusSmart
            ),
            Self::ChooseAnotherOrAllow => {
                advice!("choose another disk. To take this one all the same, add --allow-failing.")
            }
            Self::CheckTimers => advice!(
                "{} checks their timers, and {} says how the last ones went.",
                Command::Doctor,
                Command::stock("journalctl -u braid-self-test-*")
            ),
        }
    }
}
