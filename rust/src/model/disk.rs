//! Attached disks and their open mappers.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::keys::KeySlots;
use super::{Devid, DiskName, Fsid, Hardware, LuksUuid, Token};

/// An attached block device.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Disk {
    /// The kernel's name for it today, such as /dev/sdb.
    pub path: PathBuf,
    pub hardware: Hardware,
    pub size: u64,
    pub content: Content,
}

impl Disk {
    pub fn uuid(&self) -> Option<LuksUuid> {
        match &self.content {
            Content::Luks(header) => Some(header.uuid),
            Content::Listed(uuid) => Some(*uuid),
            Content::Damaged | Content::Other | Content::Unreadable(_) => None,
        }
    }

    pub fn header(&self) -> Option<&Header> {
        match &self.content {
            Content::Luks(header) => Some(header),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(
    clippy::large_enum_variant,
    reason = "there is one for each attached disk"
)]
pub enum Content {
    Luks(Header),
    /// udev's database lists it as LUKS. The header was not read, so as not to wake the disk.
    Listed(LuksUuid),
    /// It starts like LUKS2, and neither copy of the header is whole.
    Damaged,
    /// Anything that is not LUKS2, blank included.
    Other,
    Unreadable(String),
}

/// What braid needs of a LUKS2 header.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Header {
    pub uuid: LuksUuid,
    pub label: String,
    pub subsystem: String,
    /// Rises with every change to the header.
    pub sequence: u64,
    /// Where the encrypted data starts.
    pub data_offset: u64,
    pub key_slots: KeySlots,
    pub key_areas: Vec<KeyArea>,
    pub token: Token,
}

/// Where in the header a key slot keeps its encrypted copy of the disk's key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeyArea {
    pub offset: u64,
    pub length: usize,
    /// It is new each time that the slot is written.
    pub salt: String,
}

impl Header {
    pub fn name(&self) -> Option<DiskName> {
        DiskName::from_label(&self.label)
    }
}

/// A file that should hold a copy of a header.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StoredHeader {
    pub path: PathBuf,
    /// `None` when it holds none that can be read.
    pub header: Option<Header>,
}

/// An open LUKS mapping.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mapper {
    pub name: String,
    /// Its name before any rename. While this mapper exists, the kernel lets no other mapper of the
    /// same disk be opened under that name.
    pub opened_as: String,
    /// The kernel's name for it, such as dm-3.
    pub node: String,
    pub uuid: LuksUuid,
    /// `None` once its disk is gone. Plugging the disk in again does not revive a mapper.
    pub backing: Option<PathBuf>,
    pub size: u64,
    pub read_only: bool,
    /// Read only by a probe that may wake the disks.
    pub superblock: Option<Superblock>,
}

impl Mapper {
    pub fn path_of(name: &str) -> PathBuf {
        PathBuf::from(format!("/dev/mapper/{name}"))
    }

    pub fn is_live(&self) -> bool {
        self.backing.is_some() && !self.is_half_made()
    }

    /// cryptsetup was killed before it put the mapper's table to use. Nothing can be read through
    /// it.
    pub fn is_half_made(&self) -> bool {
        self.size == 0
    }

    /// The name to open a disk as while its `dead` mappers remain: the proper one, or else an
    /// interim one.
    pub fn free_name(name: &DiskName, dead: &[&Self]) -> String {
        let (mut free, mut number) = (name.label(), 0);
        while dead
            .iter()
            .any(|dead| dead.name == free || dead.opened_as == free)
        {
            number += 1;
            free = if number == 1 {
                format!("{}.new", name.label())
            } else {
                format!("{}.new{number}", name.label())
            };
        }
        free
    }

    /// Whether a path that btrfs still has from before a rename may have meant this mapper.
    pub fn was_called(&self, name: &str) -> bool {
        self.name == Self::proper_name(name) || self.opened_as == name
    }

    /// The disk that this mapper is named after.
    pub fn disk_name(&self) -> Option<DiskName> {
        DiskName::from_label(Self::proper_name(&self.name))
    }

    /// What the owner calls the disk behind the mapper of this name.
    pub fn owners_name(name: &str) -> String {
        DiskName::from_label(Self::proper_name(name)).map_or(name.into(), |disk| disk.to_string())
    }

    /// The name that a mapper has, or will have once its interim name is dropped.
    pub fn proper_name(name: &str) -> &str {
        name.trim_end_matches(|c: char| c.is_ascii_digit())
            .strip_suffix(".new")
            .unwrap_or(name)
    }
}

/// What one device says of the btrfs filesystem on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Superblock {
    pub fsid: Fsid,
    pub devid: Devid,
    pub generation: u64,
    pub device_count: u64,
    /// Some chunk has three or four copies.
    pub has_extra_copies: bool,
}

impl Superblock {
    /// Where on a device the copy that btrfs looks for lies.
    pub const OFFSET: u64 = 64 << 10;
    /// Where the second copy lies, which nothing scans for.
    pub const MIRROR_OFFSET: u64 = 64 << 20;
    pub const LENGTH: u64 = 4096;
}

/// A close look at a disk that is about to be formatted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct DiskInspection {
    /// Each reason why it cannot be taken: "is mounted at /srv".
    #[serde(skip)]
    pub uses: Vec<String>,
    /// Each signature and partition table on it.
    pub signatures: Vec<String>,
    /// Each partition, with what udev has found on it. It is only for the person to read.
    #[serde(skip)]
    pub partitions: Vec<String>,
    /// The UUID in each of those signatures that has one.
    #[serde(skip)]
    pub signature_uuids: BTreeMap<String, String>,
    /// A hash of sectors that formatting leaves alone. It tells apart disks that have no serial
    /// number.
    pub fingerprint: String,
}

impl DiskInspection {
    /// All that formatting it would destroy.
    pub fn contents(&self) -> String {
        [self.signatures.as_slice(), &self.partitions]
            .concat()
            .join("; ")
    }
}
