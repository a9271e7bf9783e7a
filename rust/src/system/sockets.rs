//! Which TCP ports have a client.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::Result;

use super::files::{is_not_found, read_table};

const ESTABLISHED: &str = "01";

/// The local end of every established connection.
pub fn connected_ports() -> Result<BTreeSet<u16>> {
    let mut ports = BTreeSet::new();
    for table in ["/proc/net/tcp", "/proc/net/tcp6"] {
        match read_table(Path::new(table)) {
            Ok(table) => ports.extend(String::from_utf8_lossy(&table).lines().filter_map(connected_port)),
            // IPv6 is turned off.
            Err(error) if is_not_found(&error) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(ports)
}

fn connected_port(line: &str) -> Option<u16> {
    let fields: Vec<&str> = line.split_whitespace().take(4).collect();
    let [_slot, local, _remote, ESTABLISHED] = fields.as_slice() else { return None };
    u16::from_str_radix(local.rsplit_once(':')?.1, 16).ok()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn only_an_established_connection_counts() {
        for (line, expected) in [
            ("  sl  local_address rem_address   st tx_queue rx_queue", None),
            ("   0: 00000000:0016 00000000:0000 0A 00000000:00000000", None),
            ("   1: 0100007F:01BD 0100007F:D2A4 01 00000000:00000000", Some(445)),
            ("   2: 00000000000000000000000001000000:0016 00000000000000000000000001000000:9C40 01 0:0", Some(22)),
            ("", None),
        ] {
            assert_eq!(connected_port(line), expected, "{line}");
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn the_local_port_is_read_in_any_state(address in "[0-9A-F]{8}|[0-9A-F]{32}", ports: (u16, u16), state in 1..12) {
            let line = format!("  7: {address}:{:04X} {address}:{:04X} {state:02X} 0:0", ports.0, ports.1);
            prop_assert_eq!(connected_port(&line), (state == 1).then_some(ports.0));
        }
    }
}
