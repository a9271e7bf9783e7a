//! Whether a magic packet would wake the machine. The suspend gate and `doctor` share this one
//! verdict.

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use nix::errno::Errno;

use crate::config::{Config, InterfaceName};
use crate::model::{Remedy, SetupRemedy};
use crate::system::hardware::nic::{self, MAGIC_PACKET, WakeModes};
use crate::system::host::wait_until;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wol {
    Armed,
    Off,
    Unsupported,
    NoSuchInterface,
    Unknown(Errno),
}

impl Wol {
    /// Asks the live card.
    pub fn of(interface: &InterfaceName) -> Self {
        Self::classify(nic::wake_modes(interface.as_str()))
    }

    fn classify(answer: Result<WakeModes, Errno>) -> Self {
        match answer {
            Ok(modes) if modes.supported & MAGIC_PACKET == 0 => Self::Unsupported,
            Ok(modes) if modes.enabled & MAGIC_PACKET == 0 => Self::Off,
            Ok(_) => Self::Armed,
            Err(Errno::EOPNOTSUPP) => Self::Unsupported,
            Err(Errno::ENODEV) => Self::NoSuchInterface,
            Err(errno) => Self::Unknown(errno),
        }
    }

    pub fn describe(self, interface: &InterfaceName) -> String {
        match self {
            Self::Armed => format!("{interface} wakes on a magic packet"),
            Self::Off => format!("Wake-on-LAN is supported but off on {interface}"),
            Self::Unsupported => format!("{interface} does not support waking on a magic packet"),
            Self::NoSuchInterface => format!("there is no interface {interface}"),
            Self::Unknown(errno) => {
                format!("Wake-on-LAN on {interface} is unknown ({})", errno.desc())
            }
        }
    }

    /// `None` when it is armed.
    pub fn remedy(self) -> Option<Remedy> {
        Some(match self {
            Self::Armed => return None,
            Self::Off => SetupRemedy::ArmWakeOnLan.into(),
            Self::Unsupported => {
                Remedy::by_hand("enable Wake-on-LAN in the BIOS or use another card.")
            }
            Self::NoSuchInterface => SetupRemedy::ChooseInterface.into(),
            Self::Unknown(Errno::EPERM) => Remedy::by_hand("run this as root."),
            Self::Unknown(_) => SetupRemedy::ReadKernelLog.into(),
        })
    }

    /// One line: the verdict and, unless it is good, what to do.
    pub fn explain(self, interface: &InterfaceName) -> String {
        let verdict = self.describe(interface);
        self.remedy()
            .map_or_else(|| verdict.clone(), |remedy| format!("{verdict}; {remedy}"))
    }
}

pub fn wol_interface(config: &Config) -> Result<&InterfaceName> {
    config
        .auto_suspend
        .wol_interface
        .as_ref()
        .context("auto_suspend.wol_interface is not set in the configuration")
}

/// Turns on waking by magic packet. A card can be late at boot and after a wake, hence the
/// patience.
pub fn arm(interface: &InterfaceName, patience: Duration) -> Result<()> {
    wait_until(patience, || Ok(Wol::of(interface) != Wol::NoSuchInterface))?;
    match Wol::of(interface) {
        // A driver that says "armed" is told again all the same: its flag can outlive the card's
        // setting.
        Wol::Armed | Wol::Off => {}
        hopeless => bail!("{}", hopeless.explain(interface)),
    }
    let refused = || {
        format!(
            "the driver of {interface} refuses to turn Wake-on-LAN on; check the BIOS or use \
             another card"
        )
    };
    nic::enable_magic_packet(interface.as_str()).with_context(refused)?;
    ensure!(Wol::of(interface) == Wol::Armed, refused());
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_enabled_magic_packet_is_armed() {
        const UNICAST: u32 = 1 << 1;
        const BOTH: u32 = UNICAST | MAGIC_PACKET;
        for (answer, expected) in [
            (Ok(WakeModes::new(BOTH, MAGIC_PACKET)), Wol::Armed),
            (Ok(WakeModes::new(BOTH, BOTH)), Wol::Armed),
            (Ok(WakeModes::new(BOTH, UNICAST)), Wol::Off),
            (Ok(WakeModes::new(BOTH, 0)), Wol::Off),
            (Ok(WakeModes::new(UNICAST, UNICAST)), Wol::Unsupported),
            (Ok(WakeModes::new(0, MAGIC_PACKET)), Wol::Unsupported),
            (Err(Errno::EOPNOTSUPP), Wol::Unsupported),
            (Err(Errno::ENODEV), Wol::NoSuchInterface),
            (Err(Errno::EPERM), Wol::Unknown(Errno::EPERM)),
            (Err(Errno::EIO), Wol::Unknown(Errno::EIO)),
        ] {
            assert_eq!(Wol::classify(answer), expected, "{answer:?}");
        }
    }
}
