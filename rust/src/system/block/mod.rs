//! Block devices. Listing them and their mappers asks only sysfs and udev's database, and wakes no
//! disk.

pub mod activity;
pub mod device_mapper;
pub mod first_read;
pub mod header_fit;
mod inspection;
pub mod inventory;
pub mod key_stick;
pub mod key_trial;
pub mod luks;
mod mappers;
mod port;
pub mod removable;
pub mod smart;
pub mod stall;
pub mod thermometer;
mod udev;

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{FileExt, FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::Path;

use anyhow::{Context, Result, bail};
use nix::libc;
use nix::sys::stat::{major, minor};

pub use inspection::inspect;
pub use mappers::mappers;

use super::files::names_in;
use super::sysfs::Directory;
use crate::model::{Content, Disk, Hardware};

const CLASS: &str = "/sys/class/block";

fn sysfs(node: &str) -> Result<Directory> {
    Directory::open(Path::new(CLASS).join(node))
}

fn size(device: &Directory) -> Result<u64> {
    let sectors: u64 = device
        .attribute("size")?
        .parse()
        .context("a block device has no size")?;
    Ok(sectors.saturating_mul(512))
}

fn holders(device: &Directory) -> Vec<String> {
    device.names_in("holders").unwrap_or_default()
}

fn dm_uuid(device: &Directory) -> String {
    device.attribute("dm/uuid").unwrap_or_default()
}

pub fn is_crypt(node: &str) -> bool {
    node.starts_with("dm-")
        && sysfs(node).is_ok_and(|device| dm_uuid(&device).starts_with("CRYPT-"))
}

/// A mapper that is being closed no longer tells its UUID, and must not make its disk look gone.
fn is_other_than_crypt(holder: &str) -> bool {
    let uuid = || sysfs(holder)?.attribute("dm/uuid");
    !holder.starts_with("dm-") || uuid().is_ok_and(|uuid| !uuid.starts_with("CRYPT-"))
}

/// Every device that could hold a member, with its content as udev last saw it.
pub fn disks() -> Result<Vec<Disk>> {
    let (crypts, mut nodes): (Vec<_>, Vec<_>) = names_in(CLASS)?
        .into_iter()
        .partition(|node| is_crypt(node));
    nodes.retain(|node| {
        !["ram", "zram", "sr", "fd"]
            .iter()
            .any(|kind| node.starts_with(kind))
    });
    // A device that cannot be described has just been unplugged, or is a hidden NVMe path, which
    // has no number.
    let disk = |node: &String| {
        let device = sysfs(node).ok()?;
        // The legs of a RAID or multipath device show the same header as the device on top of them.
        let is_leg = holders(&device)
            .iter()
            .any(|holder| crypts.binary_search(holder).is_err() && is_other_than_crypt(holder));
        if is_leg {
            None
        } else {
            describe(node, &device).ok().filter(|disk| disk.size > 0)
        }
    };
    Ok(nodes.iter().filter_map(disk).collect())
}

fn describe(node: &str, device: &Directory) -> Result<Disk> {
    let path = Path::new("/dev").join(node);
    let listed = udev::Entry::of(&device.attribute("dev")?);
    let attribute = |name: &str| {
        device
            .attribute(name)
            .ok()
            .filter(|value| !value.is_empty())
    };
    let hardware = Hardware {
        by_id: listed.by_id().unwrap_or_else(|| path.clone()),
        model: listed.model().or_else(|| attribute("device/model")),
        serial: listed
            .serial()
            .or_else(|| attribute("device/serial"))
            .or_else(|| attribute("serial")),
    };
    Ok(Disk {
        path,
        hardware,
        size: size(device)?,
        content: listed.luks_uuid().map_or(Content::Other, Content::Listed),
    })
}

/// Has udev look at a disk again. It does not watch a disk while it looks at it, so it can miss the
/// last of several writes, and would list what it saw before until the next boot.
pub fn announce_change(path: &Path) -> Result<()> {
    let uevent = Path::new(CLASS).join(node_of(path)?).join("uevent");
    fs::write(uevent, "change")
        .with_context(|| format!("cannot tell udev that {} has changed", path.display()))
}

/// A disk's label as udev last saw it, which may be empty. `None` until udev has seen the disk.
pub fn listed_label(path: &Path) -> Option<String> {
    let number = sysfs(path.file_name()?.to_str()?)
        .ok()?
        .attribute("dev")
        .ok()?;
    udev::Entry::of(&number).label().map(str::to_owned)
}

/// The bytes that have been read from a disk and written to it since it appeared.
pub fn traffic(disk: &Path) -> Option<(u64, u64)> {
    let stat = sysfs(disk.file_name()?.to_str()?)
        .ok()?
        .attribute("stat")
        .ok()?;
    let bytes = |field| {
        let sectors: u64 = stat.split_whitespace().nth(field)?.parse().ok()?;
        Some(sectors.saturating_mul(512))
    };
    bytes(2).zip(bytes(6))
}

/// How much has been written to a device since it appeared.
pub fn bytes_written(node: &str) -> Option<u64> {
    traffic(Path::new(node)).map(|(_, written)| written)
}

/// The kernel's name for the block device that any path leads to.
pub fn node_of(path: &Path) -> Result<String> {
    let metadata = fs::metadata(path).with_context(|| format!("cannot find {}", path.display()))?;
    if !metadata.file_type().is_block_device() {
        bail!("{} is not a block device", path.display());
    }
    let link = format!(
        "/sys/dev/block/{}:{}",
        major(metadata.rdev()),
        minor(metadata.rdev())
    );
    let device = fs::read_link(link)
        .with_context(|| format!("no disk is attached at {}", path.display()))?;
    Ok(device
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned())
}

/// The whole disk that any path leads to.
pub fn whole_disk(path: &Path) -> Result<Disk> {
    if sysfs(&node_of(path)?)?.has("partition") {
        bail!(
            "{} is a partition, and braid takes whole disks",
            path.display()
        );
    }
    disk_or_partition(path)
}

/// For a member, which in an adopted pool may be a partition.
pub fn disk_or_partition(path: &Path) -> Result<Disk> {
    let node = node_of(path)?;
    let device = sysfs(&node)?;
    if is_crypt(&node) {
        bail!(
            "{} is an open encrypted mapper, and braid takes whole disks",
            path.display()
        );
    }
    describe(&node, &device)
}

/// Reads past the page cache, which can hold what a disk said before a tool or btrfs wrote to it.
/// `offset` and `length` are multiples of 4096. The result is shorter where the device ends.
pub fn read_at(path: &Path, offset: u64, length: usize) -> io::Result<Vec<u8>> {
    const ALIGNMENT: usize = 4096;
    if let Some(waited) = first_read::given_up_after(path) {
        let cause = format!("it has not answered for {} seconds", waited.as_secs());
        return Err(io::Error::new(io::ErrorKind::TimedOut, cause));
    }
    let direct = if fs::metadata(path)?.is_file() {
        0
    } else {
        libc::O_DIRECT | libc::O_NONBLOCK
    };
    let device = File::options().read(true).custom_flags(direct).open(path)?;
    let mut buffer = vec![0; length + ALIGNMENT];
    let start = buffer.as_ptr().addr().wrapping_neg() % ALIGNMENT;
    let read = device.read_at(
        buffer.get_mut(start..start + length).unwrap_or_default(),
        offset,
    )?;
    buffer.truncate(start + read);
    buffer.drain(..start);
    Ok(buffer)
}
