//! A network card's Wake-on-LAN settings, through the ethtool ioctl. Both calls need CAP_NET_ADMIN.

use std::os::fd::AsRawFd;
use std::os::unix::net::UnixDatagram;

use nix::errno::Errno;
use nix::libc;

const GET: u32 = 0x5;
const SET: u32 = 0x6;

/// The bit for waking on a magic packet, which ethtool shows as `g`.
pub const MAGIC_PACKET: u32 = 1 << 5;

/// The kernel's `struct ethtool_wolinfo`.
#[repr(C)]
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct WakeModes {
    command: u32,
    pub supported: u32,
    pub enabled: u32,
    secure_on_password: [u8; 6],
}

#[cfg(test)]
impl WakeModes {
    pub fn new(supported: u32, enabled: u32) -> Self {
        Self {
            supported,
            enabled,
            ..Self::default()
        }
    }
}

nix::ioctl_readwrite_bad!(ethtool, libc::SIOCETHTOOL, libc::ifreq);

pub fn wake_modes(interface: &str) -> Result<WakeModes, Errno> {
    ask(
        interface,
        WakeModes {
            command: GET,
            ..WakeModes::default()
        },
    )
}

/// Adds the magic packet to the modes that are on already.
pub fn enable_magic_packet(interface: &str) -> Result<(), Errno> {
    let now = wake_modes(interface)?;
    let set = |enabled| {
        ask(
            interface,
            WakeModes {
                command: SET,
                enabled,
                ..now
            },
        )
        .map(drop)
    };
    // The kernel does not tell the driver of a request that changes nothing. A driver that refuses
    // to turn it off is still asked to turn it on.
    if now.enabled & MAGIC_PACKET != 0 {
        let _ = set(now.enabled & !MAGIC_PACKET);
    }
    set(now.enabled | MAGIC_PACKET)
}

fn ask(interface: &str, mut modes: WakeModes) -> Result<WakeModes, Errno> {
    // A name cut to fit could be another card's.
    if interface.len() >= libc::IFNAMSIZ {
        return Err(Errno::ENODEV);
    }
    let mut request = libc::ifreq {
        ifr_name: [0; libc::IFNAMSIZ],
        ifr_ifru: libc::__c_anonymous_ifr_ifru {
            ifru_data: (&raw mut modes).cast(),
        },
    };
    for (slot, byte) in request.ifr_name.iter_mut().zip(interface.bytes()) {
        *slot = byte as libc::c_char;
    }
    // Any socket will do, and this kind is allowed in every sandbox.
    let socket = UnixDatagram::unbound()
        .map_err(|error| error.raw_os_error().map_or(Errno::EIO, Errno::from_raw))?;
    // SAFETY: the name ends in a zero, and the data pointer leads to a live struct of the size both
    // commands use.
    unsafe { ethtool(socket.as_raw_fd(), &mut request) }?;
    Ok(modes)
}
