//! What the kernel knows of a service, which is far quicker to ask than systemd.

use crate::system::files::read_attribute;

/// False proves nothing: the service may have been put into another slice.
pub fn is_seen_running(service: &str) -> bool {
    read_attribute(format!(
        "/sys/fs/cgroup/system.slice/{service}/cgroup.events"
    ))
    .is_ok_and(|events| events.lines().any(|line| line == "populated 1"))
}
