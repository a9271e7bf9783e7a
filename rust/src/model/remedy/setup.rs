//! What to do about the host: its configuration, tools, units, speaker and network card.

use std::path::PathBuf;

use super::advice::{Advice, advice};
use super::command::Command;
use crate::model::CommandLine;

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::EnumIter))]
pub enum SetupRemedy {
    /// Correct what the message names, and run this again.
    CorrectAndRun(Command),
    TurnOnLifecycle,
    UseNixosModule,
    /// The units cannot run a binary from where this one is.
    MoveBinary(PathBuf),
    MoveFilesAndInstall,
    InstallPackage(&'static str),
    UpgradePackage(&'static str),
    ResetFailedUnit(String),
    RestartFailedUnit(String),
    Unmask(String),
    AllowSuspend,
    LoadSpeakerDriver,
    ChooseInterface,
    ArmWakeOnLan,
    ReadKernelLog,
    MendDestination,
}

impl SetupRemedy {
    pub(super) fn advice(&self) -> Advice {
        match self {
            Self::CorrectAndRun(command) => advice!("correct that, then run {} again.", command),
            Self::TurnOnLifecycle => {
                advice!(
                    "add \"systemd_lifecycle\": true to it, then run {} again.",
                    Command::Install
                )
            }
            Self::UseNixosModule => advice!(
                "set braid.enable in the system's configuration, then run {}.",
                Command::stock("nixos-rebuild switch")
            ),
            Self::MoveBinary(binary) => advice!(
                "run {}, then {}.",
                Command::Stock(
                    CommandLine::new("sudo install -m 755")
                        .arg(binary)
                        .arg("/usr/local/bin/braid")
                ),
                Command::stock("sudo /usr/local/bin/braid install")
            )
            .runnable(),
            Self::MoveFilesAndInstall => advice!(
                "move them elsewhere and run {} again; {} keeps your own settings apart.",
                Command::Install,
                Command::stock("systemctl edit UNIT")
            ),
            Self::InstallPackage(package) => {
                advice!(
                    "install {package}, for example with {}.",
                    Command::stock_on("apt install", package)
                )
            }
            Self::UpgradePackage(package) => {
                advice!(
                    "upgrade {package}, for example with {} to a later release.",
                    Command::stock("apt full-upgrade")
                )
            }
            Self::ResetFailedUnit(unit) => advice!(
                "{} says why; {} forgets it.",
                Command::stock_on("journalctl -u", unit),
                Command::stock_on("systemctl reset-failed", unit)
            ),
            Self::RestartFailedUnit(unit) => advice!(
                "{} starts it again; {} says why it failed.",
                Command::stock_on("systemctl restart", unit),
                Command::stock_on("journalctl -u", unit)
            )
            .runnable(),
            Self::Unmask(unit) => advice!(
                "{} allows it again.",
                Command::stock_on("systemctl unmask", unit)
            )
            .runnable(),
            Self::AllowSuspend => advice!(
                "look for AllowSuspend=no in {}, and for a way to suspend in the BIOS.",
                Command::stock("systemd-analyze cat-config systemd/sleep.conf")
            ),
            Self::LoadSpeakerDriver => advice!(
                "{} loads its driver. If the board has none, add a destination to monitor.notify.",
                Command::stock("modprobe pcspkr")
            )
            .runnable(),
            Self::ChooseInterface => {
                advice!(
                    "set auto_suspend.wol_interface to a name from {}.",
                    Command::stock("ip link")
                )
            }
            Self::ArmWakeOnLan => advice!("run {}.", Command::WolArm).runnable(),
            Self::MendDestination => advice!(
                "correct what the error names, then {} tests it. What waits for it is sent as \
                 soon as it works.",
                Command::DoctorNotify
            ),
            Self::ReadKernelLog => advice!("{} may say more.", Command::stock("journalctl -k")),
        }
    }
}
