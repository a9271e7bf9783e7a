//! udev's database: what it learned of each device when the device last changed.

use std::path::{Path, PathBuf};

use crate::model::LuksUuid;
use crate::system::files::read_attribute;

pub struct Entry(String);

impl Entry {
    /// The entry for `major:minor`. It is empty until udev has seen the device.
    pub fn of(number: &str) -> Self {
        Self(read_attribute(format!("/run/udev/data/b{number}")).unwrap_or_default())
    }

    fn property(&self, key: &str) -> Option<&str> {
        let value = self.0.lines().find_map(|line| {
            line.strip_prefix("E:")?
                .strip_prefix(key)?
                .strip_prefix('=')
        });
        value.filter(|value| !value.is_empty())
    }

    /// The by-id link that a person can match to the disk's sticker, or else any.
    pub fn by_id(&self) -> Option<PathBuf> {
        let opaque = |link: &str| {
            ["wwn-", "nvme-eui.", "nvme-nvme.", "scsi-3"]
                .iter()
                .any(|kind| link.starts_with(kind))
        };
        let links = self
            .0
            .lines()
            .filter_map(|line| line.strip_prefix("S:disk/by-id/"));
        // This one names what is on the disk, and goes when the disk is wiped.
        links
            .filter(|link| !link.starts_with("lvm-pv-uuid-"))
            .min_by_key(|link| (opaque(link), *link))
            .map(|link| Path::new("/dev/disk/by-id").join(link))
    }

    pub fn model(&self) -> Option<String> {
        self.property("ID_MODEL")
            .map(|model| model.replace('_', " "))
    }

    pub fn serial(&self) -> Option<String> {
        self.property("ID_SCSI_SERIAL")
            .or_else(|| self.property("ID_SERIAL_SHORT"))
            .map(str::to_owned)
    }

    /// `None` until udev has seen the device; empty when it has no label.
    pub fn label(&self) -> Option<&str> {
        (!self.0.is_empty()).then(|| self.property("ID_FS_LABEL").unwrap_or_default())
    }

    /// The filesystem, other signature or partition table that udev has found.
    pub fn content(&self) -> Option<String> {
        let table = self.property("ID_PART_TABLE_TYPE");
        let label = self.property("ID_FS_LABEL");
        let label = label.map(|it| format!(" '{it}'")).unwrap_or_default();
        (self
            .property("ID_FS_TYPE")
            .map(|kind| format!("{kind}{label}")))
        .or(table.map(|kind| format!("a {kind} partition table")))
    }

    pub fn luks_uuid(&self) -> Option<LuksUuid> {
        self.property("ID_FS_TYPE")
            .filter(|kind| *kind == "crypto_LUKS")?;
        self.property("ID_FS_UUID")?.parse().ok()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn describes_a_disk() {
        let entry = Entry(
            "S:disk/by-id/lvm-pv-uuid-x\nS:disk/by-id/wwn-0x5000\nS:disk/by-id/scsi-0QEMU_QEMU_HARDDISK_SN-a\nI:81\nE:ID_MODEL_ENC=x\n\
             E:ID_MODEL=QEMU_HARDDISK\nE:ID_SERIAL_SHORT=SN-a\nE:ID_FS_TYPE=crypto_LUKS\n\
             E:ID_FS_UUID=00000000-0000-0000-0000-000000000001\n"
                .into(),
        );
        assert_eq!(
            entry.by_id().unwrap(),
            Path::new("/dev/disk/by-id/scsi-0QEMU_QEMU_HARDDISK_SN-a")
        );
        assert_eq!(
            (entry.model().unwrap(), entry.serial().unwrap()),
            ("QEMU HARDDISK".into(), "SN-a".into())
        );
        assert_eq!(entry.luks_uuid(), Some(LuksUuid(uuid::Uuid::from_u128(1))));
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn a_serial_is_found_among_any_other_lines(noise in "([A-Z]:[A-Z_=/ ]{0,12}\n){0,6}", serial in "[ -~é]{1,20}") {
            let entry = Entry(format!("{noise}E:ID_SERIAL_SHORT={serial}\n{noise}"));
            prop_assert_eq!((entry.serial(), entry.luks_uuid()), (Some(serial), None));
        }
    }
}
