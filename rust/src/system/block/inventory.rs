//! Every physical disk of the machine.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;

use super::inspection::{claims, signatures_within};
use super::{CLASS, describe, mappers, port, sysfs, udev};
use crate::model::Mapper;
use crate::model::drive::{Drive, Port};
use crate::system::files::names_in;
use crate::system::hardware::enclosure::{self, FoundBay};
use crate::system::process::tool::Tool;

/// It asks only sysfs and udev's database.
pub fn drives() -> Result<Vec<Drive>> {
    let (bays, mappers) = (enclosure::bays(), mappers::mappers()?);
    let mut nodes = names_in("/sys/block")?;
    nodes.retain(|node| !node.starts_with("sr") && !node.starts_with("fd"));
    let drives = nodes.iter().filter_map(|node| drive(node, &bays, &mappers));
    Ok(drives.collect())
}

/// `None` for a virtual device, an empty card reader, and a disk that has just been unplugged.
fn drive(node: &str, bays: &[FoundBay], mappers: &[Mapper]) -> Option<Drive> {
    let physical = Path::new(CLASS).join(node).join("device");
    let physical = physical.canonicalize().ok()?;
    let device = sysfs(node).ok()?;
    let disk = describe(node, &device).ok().filter(|disk| disk.size > 0)?;
    let listed = udev::Entry::of(&device.attribute("dev").ok()?);
    let mut partitions = device.names_in(".").ok()?;
    partitions.retain(|name| name.starts_with(node));
    let of_partitions = partitions.iter().filter_map(|name| {
        udev::Entry::of(&device.attribute(&format!("{name}/dev")).ok()?).luks_uuid()
    });
    // udev forgets the UUID of a disk that it can no longer read. Its mapper does not.
    let open = (mappers.iter()).filter(|mapper| mapper.backing.as_ref() == Some(&disk.path));
    let bay = bays.iter().find(|it| it.device.as_ref() == Some(&physical));
    let is_set = |flag| device.attribute(flag).is_ok_and(|value| value == "1");
    let is_on_usb = (physical.iter()).any(|name| name.as_encoded_bytes().starts_with(b"usb"));
    Some(Drive {
        port: port::connector(&physical).map(|connector| Port {
            connector,
            bay: bay.map(|found| found.bay.clone()),
        }),
        uuids: (disk.uuid().into_iter().chain(of_partitions))
            .chain(open.map(|mapper| mapper.uuid))
            .collect(),
        content: (listed.content()).or((!partitions.is_empty()).then(|| "partitions".into())),
        is_spinning: is_set("queue/rotational"),
        is_external: is_on_usb || is_set("removable"),
        path: disk.path,
        hardware: disk.hardware,
        size: disk.size,
    })
}

/// Who uses the disk, as in "is mounted at /srv". It does not open it.
pub fn users(disk: &Path) -> Result<Vec<String>> {
    claims(disk)
}

/// The signatures that the disk holds at this moment. This wakes it. Only other processes read it,
/// and each is given up on after `patience`.
pub fn read_signatures(disk: &Path, patience: Duration) -> Result<Vec<String>> {
    // wipefs takes a disk that cannot be read for one that holds nothing.
    Tool::new("dd")
        .arg(format!("if={}", disk.display()))
        .args([
            "of=/dev/null",
            "iflag=direct",
            "bs=1M",
            "count=1",
            "status=none",
        ])
        .with_deadline(patience)
        .run()?;
    signatures_within(disk, patience)
}
