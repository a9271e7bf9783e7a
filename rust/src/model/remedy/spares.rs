//! What to do about a hot spare.

use super::Command;
use super::advice::{Advice, advice};
use crate::model::DiskName;

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum SpareRemedy {
    Reconnect(DiskName),
    /// It is attached, and closed although the pool is mounted.
    Open(DiskName),
    /// It is failing, or too small.
    Exchange(DiskName),
    /// This member is lost or failing, and this spare is ready for it.
    StepIn {
        old: DiskName,
        spare: DiskName,
    },
    /// The same, where `auto_replace` will act.
    StepsInByItself {
        old: DiskName,
        spare: DiskName,
        seconds: u64,
    },
}

impl SpareRemedy {
    /// `after_sec` is given where `auto_replace` will act.
    pub fn stepping_in(old: DiskName, spare: DiskName, after_sec: Option<u64>) -> Self {
        match after_sec {
            Some(seconds) => Self::StepsInByItself {
                old,
                spare,
                seconds,
            },
            None => Self::StepIn { old, spare },
        }
    }

    pub(super) fn advice(&self) -> Advice {
        let remove = |name: &DiskName| Command::SpareRemove(name.clone());
        match self {
            Self::Reconnect(name) => advice!(
                "reconnect {name} and run {}. If it is dead: {}.",
                Command::Unlock,
                remove(name)
            ),
            Self::Open(name) => advice!(
                "{} opens it, also when the pool is mounted. If it has missed a change of keys, \
                 run that change again first. If its header is damaged: {}, then {} with --wipe.",
                Command::Unlock,
                remove(name),
                Command::SpareAdd
            )
            .runnable(),
            Self::Exchange(name) => advice!(
                "{}, then {} with another disk.",
                remove(name),
                Command::SpareAdd
            ),
            Self::StepsInByItself {
                old,
                spare,
                seconds,
            } => advice!(
                "check the cables of {old}. Unless it works again within {seconds} seconds of the \
                 monitor's finding, the spare {spare} takes its place by itself. {} does that now.",
                Command::ReplaceWithSpare {
                    old: old.clone(),
                    spare: spare.clone().into()
                }
            ),
            Self::StepIn { old, spare } => advice!(
                "check the cables of {old}: if it works again, {} says how to go on. Otherwise \
                 {} puts the spare in its place.",
                Command::Status,
                Command::ReplaceWithSpare {
                    old: old.clone(),
                    spare: spare.clone().into()
                }
            ),
        }
    }
}
