//! The machine's physical disks, whoever they belong to, and where they are plugged in.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::text::printable;
use super::{Hardware, LuksUuid, Member, Membership};

/// A bay of an enclosure that the kernel can talk to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bay {
    /// The enclosure's own identifier, which stays when it is plugged in elsewhere.
    pub enclosure: String,
    /// As the enclosure names it, such as `Slot 03`.
    pub name: String,
}

/// Where a disk is plugged in: a hint for a person, never an identity.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Port {
    /// Such as `SATA port 3 of 0000:00:17.0`.
    pub connector: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bay: Option<Bay>,
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(&match &self.bay {
            Some(bay) => format!("bay '{}' of enclosure {}", bay.name, bay.enclosure),
            None => self.connector.clone(),
        }))
    }
}

/// The contents of ports.json: where each member and spare was last seen.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ports {
    pub disks: BTreeMap<LuksUuid, Port>,
}

impl Ports {
    /// A disk that is away keeps its port until another disk of the pool is there, which nobody must be
    /// sent to pull. One that has left the pool is forgotten.
    pub fn after_seeing(&self, drives: &[Drive], membership: &Membership) -> Self {
        let port = |(uuid, _): (LuksUuid, &Member)| {
            let mut claims = drives.iter().filter(|it| it.uuids.contains(&uuid));
            // Of a disk and its clone, either could be the member.
            let seen = claims.next().filter(|_| claims.next().is_none());
            let port = seen.and_then(|drive| drive.port.as_ref());
            let is_free = |port: &&Port| {
                let mut there = drives.iter().filter(|it| it.port.as_ref() == Some(*port));
                there.all(|it| it.owner(membership).is_none_or(|(owner, _)| owner == uuid))
            };
            Some((
                uuid,
                port.or(self.disks.get(&uuid).filter(is_free))?.clone(),
            ))
        };
        let known = membership.members_and_spares().into_iter();
        Self {
            disks: known.filter_map(port).collect(),
        }
    }
}

/// A whole physical disk, as the kernel and udev have it in memory.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Drive {
    /// The kernel's name for it today, such as /dev/sdb.
    pub path: PathBuf,
    pub hardware: Hardware,
    pub size: u64,
    pub port: Option<Port>,
    /// The LUKS UUIDs of the disk and its partitions.
    pub uuids: Vec<LuksUuid>,
    /// What udev has found on it, such as `ext4` or `a gpt partition table`. `None` is no proof that
    /// it is blank: udev's look may have failed.
    pub content: Option<String>,
    pub is_spinning: bool,
    /// It is on USB, or takes removable media.
    pub is_external: bool,
}

impl Drive {
    /// The member or spare that it is, by its LUKS UUID.
    pub fn owner<'a>(&self, membership: &'a Membership) -> Option<(LuksUuid, &'a Member)> {
        (self.uuids.iter()).find_map(|uuid| Some((*uuid, membership.member_or_spare(*uuid)?)))
    }

    /// Whether the fan follows it. An SSD with the system, or a disk outside the case, would run the
    /// fan for nothing, and hddfancontrol takes only disks that speak ATA or SCSI.
    pub fn is_cooled(&self, is_of_the_pool: bool) -> bool {
        let speaks_scsi = self.path.to_string_lossy().starts_with("/dev/sd");
        speaks_scsi && (is_of_the_pool || (self.is_spinning && !self.is_external))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, strum::Display)]
#[cfg_attr(test, derive(strum::EnumIter))]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "lowercase")]
pub enum Role {
    Member,
    Spare,
    /// It was read, and holds no signature and no partition table.
    Blank,
    #[strum(serialize = "in use")]
    InUse,
    Unknown,
}

/// One line of `braid disks`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ListedDisk {
    pub role: Role,
    /// Of a member or a spare.
    pub name: Option<String>,
    pub hardware: Hardware,
    /// `None`, like `size`, for a member or spare that is not attached.
    pub path: Option<PathBuf>,
    pub size: Option<u64>,
    pub port: Option<Port>,
    /// What it holds, or what is wrong.
    pub detail: Option<String>,
}

#[cfg(test)]
pub mod examples {
    use super::*;
    use crate::model::examples::uuid;

    pub fn port(number: u64) -> Port {
        Port {
            connector: format!("SATA port {number} of 0000:00:17.0"),
            bay: None,
        }
    }

    /// The member with this number, at the port with that one.
    pub fn drive(number: u64, at: u64) -> Drive {
        Drive {
            path: format!("/dev/sd{number}").into(),
            port: Some(port(at)),
            uuids: vec![uuid(number)],
            ..Drive::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::examples::{drive, port};
    use super::*;
    use crate::model::examples::{mounted, uuid};

    #[test]
    fn a_port_follows_its_disk_and_outlasts_it_until_it_leaves_the_pool() {
        let ports = |pairs: &[(u64, u64)]| Ports {
            disks: (pairs.iter().map(|(disk, at)| (uuid(*disk), port(*at)))).collect(),
        };
        let earlier = ports(&[(1, 1), (2, 2), (3, 3), (4, 4)]);
        let drives = [drive(1, 5), drive(3, 6), drive(3, 7), drive(4, 4)];
        assert_eq!(
            earlier.after_seeing(&drives, &mounted(3).membership),
            ports(&[(1, 5), (2, 2), (3, 3)])
        );
        assert_eq!(
            earlier.after_seeing(&[drive(1, 2), drive(9, 3)], &mounted(3).membership),
            ports(&[(1, 2), (3, 3)])
        );
    }

    #[test]
    fn the_fan_follows_the_pool_and_the_other_spinning_disks_in_the_case() {
        for (path, is_of_the_pool, is_spinning, is_external, expected) in [
            ("/dev/sda", true, false, true, true),
            ("/dev/sda", false, true, false, true),
            ("/dev/sda", false, true, true, false),
            ("/dev/sda", false, false, false, false),
            ("/dev/nvme0n1", true, false, false, false),
        ] {
            let drive = Drive {
                path: path.into(),
                is_spinning,
                is_external,
                ..Drive::default()
            };
            assert_eq!(drive.is_cooled(is_of_the_pool), expected, "{drive:?}");
        }
    }
}
