//! Which connector a disk is plugged into, from the path of its device in sysfs.
//!
//! The numbers in that path, as in `ata3` or `host2`, go by the order in which the drivers load. Only
//! the controller's own numbers stay from boot to boot.

use std::path::{Path, PathBuf};

use crate::system::files::{names_in, read_attribute};

/// `device` is where a disk's `device` link leads.
pub fn connector(device: &Path) -> Option<String> {
    let device = nvme_controller(device).unwrap_or_else(|| device.into());
    let mut steps = Vec::from_iter(
        (device.ancestors())
            .filter_map(|directory| Some((directory, directory.file_name()?.to_str()?))),
    );
    steps.reverse();
    let last = |is_wanted: fn(&str) -> bool| steps.iter().rfind(|(_, name)| is_wanted(name));
    let pci = last(is_pci_address).map(|(_, name)| *name);
    let platform = steps
        .iter()
        .skip_while(|(_, name)| *name != "devices")
        .nth(2);
    let controller = pci.or(platform.map(|(_, name)| *name))?;
    // Channel, target and unit.
    let scsi = last(|name| numbers(name, ':').len() == 4).map(|(_, name)| numbers(name, ':'));
    let scsi = scsi.and_then(|address| <[u32; 3]>::try_from(address.get(1..)?).ok());
    let phys = Vec::from_iter(steps.iter().filter_map(|(directory, name)| {
        name.strip_prefix("port-")
            .and_then(|_| first_phy(directory))
    }));

    let port = if let Some((_, name)) = last(|name| usb_ports(name).is_some()) {
        let unit = scsi.filter(|[_, _, unit]| *unit > 0);
        let unit = unit.map(|[_, _, unit]| format!(", unit {unit},"));
        format!("USB port {}{}", usb_ports(name)?, unit.unwrap_or_default())
    } else if !phys.is_empty() {
        format!("SAS phy {}", phys.join("."))
    } else if let Some((directory, name)) = last(|name| is_numbered(name, "ata")) {
        let number = read_attribute(directory.join(format!("ata_port/{name}/port_no"))).ok()?;
        match scsi {
            // Behind a port multiplier, or the second disk on an IDE cable.
            Some([channel, target, _]) if channel.max(target) > 0 => {
                format!("SATA port {number}.{}", channel.max(target))
            }
            _ => format!("SATA port {number}"),
        }
    } else if let Some([channel, target, unit]) = scsi {
        format!("SCSI address {channel}:{target}:{unit}")
    } else {
        return Some(pci.map_or(controller.into(), |slot| format!("PCI slot {slot}")));
    };
    Some(format!("{port} of {controller}"))
}

/// With multipathing, an NVMe disk belongs to a subsystem, which links to its controllers.
fn nvme_controller(device: &Path) -> Option<PathBuf> {
    device.file_name()?.to_str()?.strip_prefix("nvme-subsys")?;
    let names = names_in(device).ok()?;
    let controller = names.iter().find(|name| is_numbered(name, "nvme"))?;
    device.join(controller).canonicalize().ok()
}

/// Of a SAS port, which is numbered in the order in which its disk was found.
fn first_phy(port: &Path) -> Option<String> {
    let names = names_in(port).ok()?;
    let phys = names.iter().filter_map(|name| name.strip_prefix("phy-"));
    let lowest = phys.filter_map(|phy| numbers(phy, ':').pop()).min();
    lowest.map(|number| number.to_string())
}

/// `1.3` of `2-1.3`: port 3 of the hub in port 1.
fn usb_ports(name: &str) -> Option<&str> {
    let (bus, ports) = name.split_once('-')?;
    (is_numbered(bus, "") && !numbers(ports, '.').is_empty()).then_some(ports)
}

/// Empty unless all its parts are numbers.
fn numbers(name: &str, separator: char) -> Vec<u32> {
    let parts = name.split(separator).map(|part| part.parse().ok());
    parts.collect::<Option<_>>().unwrap_or_default()
}

fn is_numbered(name: &str, stem: &str) -> bool {
    (name.strip_prefix(stem)).is_some_and(|number| number.parse::<u32>().is_ok())
}

fn is_pci_address(name: &str) -> bool {
    let parts = Vec::from_iter(name.split([':', '.']));
    let is_hex = |part: &&str| u32::from_str_radix(part, 16).is_ok();
    parts.len() == 4 && name.matches('.').count() == 1 && parts.iter().all(is_hex)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use proptest::prelude::*;

    use super::*;
    use crate::model::damage::is_presentable;
    use crate::model::drive::{Bay, Port};

    #[test]
    fn each_bus_has_the_controllers_own_number() {
        let root = tempfile::tempdir().unwrap();
        let devices = root.path().join("devices");
        let expander = "pci0000:00/0000:02:00.0/host4/port-4:0/expander-4:0/port-4:0:2";
        let nvme = "pci0000:00/0000:00:1d.0/0000:03:00.0/nvme/nvme1";
        for (file, content) in [
            ("pci0000:00/0000:00:17.0/ata7/ata_port/ata7/port_no", "3\n"),
            ("platform/fc400000.sata/ata2/ata_port/ata2/port_no", "1\n"),
            ("pci0000:00/0000:02:00.0/host4/port-4:0/phy-4:5", ""),
            ("pci0000:00/0000:02:00.0/host4/port-4:0/phy-4:4", ""),
            (&format!("{expander}/phy-4:0:17"), ""),
            (&format!("{nvme}/model"), ""),
            ("virtual/nvme-subsystem/nvme-subsys1/nvme1n1", ""),
        ] {
            fs::create_dir_all(devices.join(file).parent().unwrap()).unwrap();
            fs::write(devices.join(file), content).unwrap();
        }
        let subsystem = "virtual/nvme-subsystem/nvme-subsys1";
        std::os::unix::fs::symlink(devices.join(nvme), devices.join(subsystem).join("nvme1"))
            .unwrap();

        let usb = "pci0000:00/0000:00:14.0/usb2/2-1/2-1.3/2-1.3:1.0/host9/target9:0:0";
        for (device, expected) in [
            (
                "pci0000:00/0000:00:17.0/ata7/host6/target6:0:0/6:0:0:0",
                "SATA port 3 of 0000:00:17.0",
            ),
            (
                "pci0000:00/0000:00:17.0/ata7/host6/target6:2:0/6:2:0:0",
                "SATA port 3.2 of 0000:00:17.0",
            ),
            (
                "platform/fc400000.sata/ata2/host1/target1:0:0/1:0:0:0",
                "SATA port 1 of fc400000.sata",
            ),
            (
                &format!("{expander}/end_device-4:0:2/target4:0:2/4:0:2:0"),
                "SAS phy 4.17 of 0000:02:00.0",
            ),
            (&format!("{usb}/9:0:0:0"), "USB port 1.3 of 0000:00:14.0"),
            (
                &format!("{usb}/9:0:0:2"),
                "USB port 1.3, unit 2, of 0000:00:14.0",
            ),
            (
                "pci0000:00/0000:00:05.0/virtio3/host0/target0:0:1/0:0:1:0",
                "SCSI address 0:1:0 of 0000:00:05.0",
            ),
            (nvme, "PCI slot 0000:03:00.0"),
            (subsystem, "PCI slot 0000:03:00.0"),
        ] {
            assert_eq!(connector(&devices.join(device)).as_deref(), Some(expected));
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded(512))]

        #[test]
        fn the_numbers_that_the_drivers_give_change_no_port(host in any::<u32>(), bus in any::<u32>()) {
            let path = format!("/absent/devices/pci0000:00/0000:00:14.0/usb{bus}/{bus}-1/{bus}-1.3/{bus}-1.3:1.0/host{host}/target{host}:0:0/{host}:0:0:0");
            prop_assert_eq!(connector(path.as_ref()).unwrap(), "USB port 1.3 of 0000:00:14.0");
        }

        #[test]
        fn any_device_and_any_bay_can_be_shown(
            path in "(/|/0000:00:17.0|/2-1|/ata|/port-|[0-9]{1,12}|[-:.]|\x1b|é){0,16}",
            bay in prop::option::of(("(\n|\x1b|.){0,9}", "(\n|\x1b|.){0,9}")),
        ) {
            let port = Port {
                connector: connector(format!("/absent/devices{path}").as_ref()).unwrap_or_default(),
                bay: bay.map(|(enclosure, name)| Bay { enclosure, name }),
            };
            prop_assert!(is_presentable(&port.to_string()), "{port}");
        }
    }
}
