//! What to do about pool.json, the disks' labels, and alerts that await an ack.

use super::advice::{Advice, advice};
use super::command::Command;

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum RecordRemedy {
    /// A newer braid wrote the file or the token.
    Upgrade,
    CreatePool,
    AdoptOrCreatePool,
    AdoptOrWipe,
    RebuildPoolJson,
    /// pool.json is sound, and this many members are attached.
    ReplacePoolJson(usize),
    CheckAttachedMembers,
    LabelDisk,
    RelabelDisk,
    AckWhatIsOver,
    /// Only a mounted pool tells its error counters. The argument is the unit that beeps.
    UnlockAndAck(&'static str),
    MendAndAck,
}

impl RecordRemedy {
    pub(super) fn advice(&self) -> Advice {
        let label = Command::stock("cryptsetup config --label braid-NAME DISK");
        match self {
            Self::Upgrade => advice!("upgrade braid."),
            Self::CreatePool => {
                advice!(
                    "{} creates one; {} lists the disks.",
                    Command::AddTwo,
                    Command::stock("lsblk")
                )
            }
            Self::AdoptOrCreatePool => {
                advice!(
                    "{} adopts the pool on the attached disks; {} creates one.",
                    Command::DiscoverWrite,
                    Command::Add
                )
            }
            Self::AdoptOrWipe => {
                advice!(
                    "it belongs to a braid pool, which {} can adopt. Only to destroy it, add \
                     --wipe.",
                    Command::Discover
                )
            }
            Self::RebuildPoolJson => advice!(
                "{} rebuilds it from the disks, and keeps the old file aside.",
                Command::DiscoverWrite
            )
            .runnable(),
            Self::ReplacePoolJson(attached) => advice!(
                "if the disks are right, {} replaces it and keeps it aside.",
                Command::DiscoverWriteExpecting(*attached)
            ),
            Self::CheckAttachedMembers => advice!(
                "check the cables; {} lists what was found.",
                Command::Discover
            ),
            Self::LabelDisk => advice!(
                "check the cables. If the headers are overwritten, see {}. A disk made by hand gets \
                 its label from {}.",
                Command::stock("braid header restore --help"),
                label
            ),
            Self::RelabelDisk => advice!(
                "unplug the disk that does not belong, or relabel it: {}.",
                label
            ),
            Self::AckWhatIsOver => advice!(
                "what the alert reported is over; {} acknowledges it.",
                Command::Ack
            )
            .runnable(),
            Self::UnlockAndAck(beeper) => advice!(
                "{}, then {}. {} stops the beeper meanwhile.",
                Command::Unlock,
                Command::Ack,
                Command::stock_on("systemctl stop", beeper)
            )
            .runnable(),
            Self::MendAndAck => {
                advice!(
                    "mend that if it lasts, then run {}; {} checks the rest.",
                    Command::Ack,
                    Command::Doctor
                )
            }
        }
    }
}
