//! Which TCP ports have a client.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result};
use procfs_core::net::{TcpNetEntries, TcpState};
use procfs_core::{ExplicitSystemInfo, FromReadSI};

use super::files::{is_not_found, read_table};

/// The local end of every established connection.
pub fn connected_ports() -> Result<BTreeSet<u16>> {
    let mut ports = BTreeSet::new();
    for path in ["/proc/net/tcp", "/proc/net/tcp6"] {
        match read_table(Path::new(path)) {
            Ok(table) => ports
                .extend(established(&table).with_context(|| format!("cannot understand {path}"))?),
            // IPv6 is turned off.
            Err(error) if is_not_found(&error) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(ports)
}

fn established(table: &[u8]) -> Result<Vec<u16>> {
    // The parser asks for the byte order alone.
    let is_little_endian = cfg!(target_endian = "little");
    let system = ExplicitSystemInfo {
        boot_time_secs: 0,
        ticks_per_second: 0,
        page_size: 0,
        is_little_endian,
    };
    let sockets = TcpNetEntries::from_read(table, &system)?.0.into_iter();
    Ok(sockets
        .filter(|socket| socket.state == TcpState::Established)
        .map(|socket| socket.local_address.port())
        .collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_established_connection_counts() {
        let rest = "00000000:00000000 00:00000000 00000000 0 0 2041 1";
        let loopback = "00000000000000000000000001000000";
        let table = format!(
            "  sl  local_address rem_address   st tx_queue rx_queue\n\
             0: 00000000:0801 00000000:0000 0A {rest}\n\
             1: 0100007F:01BD 0100007F:D2A4 01 {rest}\n\
             2: 0100007F:008B 0100007F:D2A5 06 {rest}\n\
             3: {loopback}:0016 {loopback}:9C40 01 {rest}\n"
        );
        assert_eq!(established(table.as_bytes()).unwrap(), [445, 22]);
        assert!(established(b"heading\n0: nonsense\n").is_err());
    }
}
