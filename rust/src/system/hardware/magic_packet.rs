//! Waking another machine.

use std::net::UdpSocket;

use anyhow::{Result, ensure};
use nix::ifaddrs::getifaddrs;

/// To each of this machine's networks, since nothing says which of them the other is on.
pub fn send(mac_address: &[u8]) -> Result<()> {
    let packet = [vec![0xff; 6], mac_address.repeat(16)].concat();
    let socket = UdpSocket::bind("0.0.0.0:0")?;
    socket.set_broadcast(true)?;
    let networks = getifaddrs()?.filter_map(|it| {
        let own = it.address?.as_sockaddr_in()?.ip();
        it.broadcast?;
        Some(own | !it.netmask?.as_sockaddr_in()?.ip())
    });
    let sent = networks.filter(|all| socket.send_to(&packet, (*all, 9)).is_ok());
    ensure!(
        sent.count() > 0,
        "no network is up to send a magic packet on"
    );
    Ok(())
}
