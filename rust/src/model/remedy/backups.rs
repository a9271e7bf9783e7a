//! What to do about backups.

use super::advice::{Advice, advice};
use super::command::Command;
use crate::model::backups::Reason;

/// A `String` is the backup's name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum BackupRemedy {
    Mend(String, Reason),
    SetUp(String),
    CatchUp(String),
    PlugIn(String),
    SeeSkipped(String),
    Heal,
    /// A backup could not be asked, for a reason that has a remedy of its own.
    HealAgain,
}

impl BackupRemedy {
    pub(super) fn advice(&self) -> Advice {
        match self {
            Self::Mend(name, reason) => mend(name, *reason),
            Self::SetUp(name) => advice!(
                "{} sets it up. If this pool takes the place of a lost one, first bring that back with {}.",
                Command::BackupInit(name.clone()),
                Command::RestorePoolFrom(name.clone())
            ),
            Self::CatchUp(name) => advice!(
                "{} makes one now, and {} checks its timer.",
                Command::BackupRun(name.clone()),
                Command::Doctor
            )
            .runnable(),
            Self::PlugIn(name) => advice!(
                "plug its disk in, which starts it. If it is plugged in, run {}.",
                Command::BackupRun(name.clone())
            ),
            Self::SeeSkipped(name) => advice!(
                "{} names them. Mend or exclude them, then run {}.",
                Command::BackupStatus,
                Command::BackupRun(name.clone())
            ),
            Self::HealAgain => advice!(
                "delete nothing yet. Put that right, and run {} again.",
                Command::Heal
            ),
            Self::Heal => advice!(
                "{} puts the damaged files back from a backup. Delete those that it cannot.",
                Command::Heal
            )
            .runnable(),
        }
    }
}

fn mend(name: &str, reason: Reason) -> Advice {
    let (run, init) = (
        Command::BackupRun(name.into()),
        Command::BackupInit(name.into()),
    );
    let restic = |words| Command::BackupRestic(name.into(), words);
    match reason {
        Reason::NoRepository => advice!(
            "check that backups.{name} names the right place, and that its disk is mounted. If it is a new place, {} makes the repository.",
            init
        ),
        Reason::WrongPassword => advice!(
            "write the password, from the copy that you keep, into the file of backups.{name}.password_file, and try again."
        ),
        Reason::Unreachable => advice!(
            "check that the target is on, and its address and login, and try again. {} makes a backup.",
            run
        ),
        Reason::Full => advice!(
            "make room on the target, or let backups.{name}.keep keep fewer. Then run {}.",
            run
        ),
        Reason::InUse => advice!(
            "try again when the other restic has ended. If none is at work on any machine, {} frees the repository.",
            restic("unlock --remove-all")
        ),
        Reason::Disk => advice!("check the disk and its cable, and plug it in again."),
        Reason::CannotDelete => advice!(
            "if the target is append-only, take backups.{name}.keep out of the configuration. Then run {}.",
            run
        ),
        Reason::Damaged => advice!(
            "{} says what is damaged, and which commands of restic repair it. {} then stores what is lacking again, and tests it.",
            restic("check --read-data"),
            run
        ),
        Reason::Differs => advice!(
            "the pool's copy may be the wrong one, since a NOCOW file has no checksums. {} names the files, and {} puts the backup's beside one. Keep the right one, or touch the pool's if that is right, then run {}.",
            Command::BackupVerify(name.into()),
            Command::RestoreFrom(None, name.into()),
            run
        ),
        Reason::RecordUnreadable => {
            advice!("{} starts the record anew, and keeps every backup.", init)
        }
        Reason::Other => advice!("correct that, and try again. {} makes a backup.", run),
    }
}
