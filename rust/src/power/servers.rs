//! The servers whose clients keep the machine awake.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::system::files;

pub const SMB_PORTS: [u16; 2] = [139, 445];
pub const NFS_PORT: u16 = 2049;

const UNIT_DIRECTORIES: [&str; 3] = [
    "/etc/systemd/system",
    "/usr/local/lib/systemd/system",
    "/usr/lib/systemd/system",
];

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Servers {
    pub ssh_ports: BTreeSet<u16>,
    pub smb: bool,
    pub nfs: bool,
}

impl Default for Servers {
    fn default() -> Self {
        Self {
            ssh_ports: [22].into(),
            smb: false,
            nfs: false,
        }
    }
}

impl Servers {
    /// A server counts as enabled if it is installed: one that is bound to the pool is not enabled
    /// in systemd's sense, and watching the port of one that never runs costs nothing.
    pub fn on_this_host() -> Self {
        let has = |unit: &str| {
            UNIT_DIRECTORIES
                .iter()
                .any(|directory| Path::new(directory).join(unit).exists())
        };
        let mut servers = Self {
            smb: [
                "smbd.service",
                "smb.service",
                "samba-smbd.service",
                "ksmbd.service",
            ]
            .into_iter()
            .any(has),
            nfs: ["nfs-server.service", "nfs-ganesha.service"]
                .into_iter()
                .any(has),
            ..Self::default()
        };
        let extras = Path::new("/etc/ssh/sshd_config.d");
        let extras = files::names_in(extras)
            .unwrap_or_default()
            .into_iter()
            .map(|name| extras.join(name));
        for file in extras.chain([PathBuf::from("/etc/ssh/sshd_config")]) {
            let text = files::read_limited(&file, files::MAX_FILE_BYTES).unwrap_or_default();
            servers
                .ssh_ports
                .extend(String::from_utf8_lossy(&text).lines().filter_map(ssh_port));
        }
        servers
    }
}

/// The port in a line of sshd_config.
fn ssh_port(line: &str) -> Option<u16> {
    let mut words = line
        .split([' ', '\t', '=', '"'])
        .filter(|word| !word.is_empty());
    let (keyword, value) = (words.next()?.to_ascii_lowercase(), words.next()?);
    match (keyword.as_str(), value.rsplit_once(':')) {
        ("port", _) => value.parse().ok(),
        // A bare IPv6 address has colons, and no port.
        ("listenaddress", Some((host, port))) if host.ends_with(']') || !host.contains(':') => {
            port.parse().ok()
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sshd_names_its_ports_in_several_ways() {
        for (line, expected) in [
            ("Port 2222", Some(2222)),
            ("\tport=\"2200\" # old", Some(2200)),
            ("ListenAddress 10.0.0.2:23", Some(23)),
            ("ListenAddress [fd00::1]:24", Some(24)),
            ("ListenAddress fd00::1", None),
            ("ListenAddress 10.0.0.2", None),
            ("#Port 25", None),
            ("Port 70000", None),
            ("Port", None),
        ] {
            assert_eq!(ssh_port(line), expected, "{line}");
        }
    }
}
