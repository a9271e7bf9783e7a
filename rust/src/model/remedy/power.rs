//! What to do about the UPS.

use super::advice::{Advice, advice};
use super::command::Command;

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum PowerRemedy {
    AwaitMains,
    /// The UPS is on this machine.
    CheckCable,
    /// Another machine serves it.
    CheckServer,
    StartUpsmon,
    /// For a change that was refused.
    MendOrIgnore,
    ReplaceBattery,
}

impl PowerRemedy {
    pub(super) fn advice(&self) -> Advice {
        let log = || Command::stock("journalctl -u braid-ups-*");
        match self {
            Self::AwaitMains => advice!(
                "wait for the power to return; {} shows the charge. The machine shuts down by \
                 itself when the battery is low.",
                Command::UpsStatus
            ),
            Self::CheckCable => advice!(
                "check the cable of the UPS, and ups.driver and ups.port. {} shows what NUT says.",
                log()
            ),
            Self::CheckServer => advice!(
                "check the machine in ups.remote, and that it serves a UPS of that name to this \
                 one. {} asks again.",
                Command::UpsStatus
            ),
            Self::StartUpsmon => advice!(
                "{} starts it; {} says why it stopped.",
                Command::stock("systemctl restart braid-ups-monitor.service"),
                log()
            )
            .runnable(),
            Self::MendOrIgnore => advice!(
                "{} says how to mend that. To go on without the UPS, add --ignore-ups.",
                Command::UpsStatus
            ),
            Self::ReplaceBattery => advice!("put a new battery in the UPS."),
        }
    }
}
