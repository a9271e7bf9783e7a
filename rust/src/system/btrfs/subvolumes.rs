//! Listing, making and deleting subvolumes.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString, c_char};
use std::fs::Metadata;
use std::io;
use std::mem::offset_of;
use std::ops::RangeInclusive;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;

use anyhow::{Context, Result};
use linux_raw_sys::btrfs::*;
use linux_raw_sys::ioctl::{
    BTRFS_IOC_SNAP_CREATE_V2, BTRFS_IOC_SNAP_DESTROY, BTRFS_IOC_SNAP_DESTROY_V2,
    BTRFS_IOC_SUBVOL_CREATE, BTRFS_IOC_SUBVOL_GETFLAGS,
};
use uuid::Uuid;

use super::Filesystem;
use super::ioctl::ask;
use super::search::number_at;
use crate::system::binary::field;
use crate::system::directory::Directory;

pub const TOP_LEVEL: u64 = BTRFS_FS_TREE_OBJECTID as u64;
/// The inode of every subvolume's top directory.
pub const TOP_DIRECTORY: u64 = BTRFS_FIRST_FREE_OBJECTID as u64;
/// The numbers that inodes and subvolumes can have.
pub(super) const FREE_NUMBERS: RangeInclusive<u64> = TOP_DIRECTORY..=u64::MAX - 255;

#[derive(Clone, Debug)]
pub struct Subvolume {
    pub id: u64,
    pub is_read_only: bool,
    pub uuid: Uuid,
    /// Of the subvolume that this is a snapshot of.
    pub source: Uuid,
    pub created_in: u64,
    pub changed_in: u64,
    /// `None` for the top level.
    pub place: Option<Place>,
}

#[derive(Clone, Debug)]
pub struct Place {
    pub parent: u64,
    /// The inode of its directory in the parent.
    pub directory: u64,
    pub name: OsString,
}

pub fn is_subvolume(metadata: &Metadata) -> bool {
    metadata.is_dir() && metadata.ino() == TOP_DIRECTORY
}

/// The empty directory that a snapshot has in the place of a subvolume.
pub fn is_placeholder(metadata: &Metadata) -> bool {
    metadata.is_dir() && metadata.ino() == u64::from(BTRFS_EMPTY_SUBVOL_DIR_OBJECTID)
}

impl Filesystem {
    /// The top level first, and the others from the oldest.
    pub fn subvolumes(&self) -> Result<Vec<Subvolume>> {
        let mut all = BTreeMap::new();
        let keys = (TOP_LEVEL, 0, 0)..=(*FREE_NUMBERS.end(), BTRFS_ROOT_BACKREF_KEY, u64::MAX);
        self.search(
            BTRFS_ROOT_TREE_OBJECTID.into(),
            keys,
            |(id, kind, parent), item| {
                match (kind, all.get_mut(&id)) {
                    _ if id != TOP_LEVEL && !FREE_NUMBERS.contains(&id) => {}
                    (BTRFS_ROOT_ITEM_KEY, _) => all.extend(subvolume(id, item)?.map(|it| (id, it))),
                    (BTRFS_ROOT_BACKREF_KEY, Some(subvolume)) => {
                        let name = item.get(size_of::<btrfs_root_ref>()..).unwrap_or_default();
                        subvolume.place = Some(Place {
                            parent,
                            directory: number_at(item, offset_of!(btrfs_root_ref, dirid))?,
                            name: OsStr::from_bytes(name).into(),
                        });
                    }
                    _ => {}
                }
                Ok(())
            },
        )?;
        Ok(all.into_values().collect())
    }

    pub fn has_subvolume(&self, id: u64) -> Result<bool> {
        Ok(self.subvolumes()?.iter().any(|it| it.id == id))
    }

    /// The number of the latest transaction. It reads no disk.
    pub fn generation(&self) -> Result<u64> {
        (self.sysfs.attribute("generation")?.parse()).context("bad btrfs generation")
    }
}

/// A deleted subvolume stays, without references, until the kernel has freed it.
fn subvolume(id: u64, item: &[u8]) -> Result<Option<Subvolume>> {
    type Item = btrfs_root_item;
    if field(item, offset_of!(Item, refs)) == Some([0; 4]) {
        return Ok(None);
    }
    let uuid = |offset| {
        field(item, offset)
            .map(Uuid::from_bytes)
            .unwrap_or_default()
    };
    Ok(Some(Subvolume {
        id,
        is_read_only: number_at(item, offset_of!(Item, flags))?
            & u64::from(BTRFS_ROOT_SUBVOL_RDONLY)
            != 0,
        uuid: uuid(offset_of!(Item, uuid)),
        source: uuid(offset_of!(Item, parent_uuid)),
        created_in: number_at(item, offset_of!(Item, otransid))?,
        changed_in: number_at(item, offset_of!(Item, ctransid))?,
        place: None,
    }))
}

fn fill(field: &mut [c_char], name: &OsStr) {
    // The last byte stays zero, and the kernel refuses a name that is too long.
    let bytes = name.as_bytes().iter().take(field.len() - 1);
    field
        .iter_mut()
        .zip(bytes)
        .for_each(|(to, byte)| *to = c_char::from_ne_bytes([*byte]));
}

pub fn create(parent: &Directory, name: &OsStr) -> io::Result<Directory> {
    let prepare = |request: &mut btrfs_ioctl_vol_args| fill(&mut request.name, name);
    // SAFETY: the structure belongs to the request.
    unsafe { ask(parent, BTRFS_IOC_SUBVOL_CREATE, prepare) }?;
    parent.child(name)
}

/// It is read-only, and on the disks when this returns.
pub fn snapshot(source: &Directory, parent: &Directory, name: &OsStr) -> io::Result<()> {
    let prepare = |request: &mut btrfs_ioctl_vol_args_v2| {
        (request.fd, request.flags) = (
            source.as_fd().as_raw_fd().into(),
            BTRFS_SUBVOL_RDONLY.into(),
        );
        // SAFETY: every bit pattern is a valid name.
        fill(unsafe { &mut request.__bindgen_anon_2.name }, name);
    };
    // SAFETY: the structure belongs to the request.
    Ok(unsafe { ask(parent, BTRFS_IOC_SNAP_CREATE_V2, prepare) }.map(drop)?)
}

/// By its number, which no other subvolume has or will have. `within` is any directory of the pool.
pub fn delete(within: &Directory, id: u64) -> io::Result<()> {
    let prepare = |request: &mut btrfs_ioctl_vol_args_v2| {
        (request.flags, request.__bindgen_anon_2.subvolid) = (BTRFS_SUBVOL_SPEC_BY_ID.into(), id);
    };
    // SAFETY: the structure belongs to the request.
    Ok(unsafe { ask(within, BTRFS_IOC_SNAP_DESTROY_V2, prepare) }.map(drop)?)
}

pub fn delete_named(parent: &Directory, name: &OsStr) -> io::Result<()> {
    let prepare = |request: &mut btrfs_ioctl_vol_args| fill(&mut request.name, name);
    // SAFETY: the structure belongs to the request.
    Ok(unsafe { ask(parent, BTRFS_IOC_SNAP_DESTROY, prepare) }.map(drop)?)
}

pub fn is_read_only(subvolume: &Directory) -> io::Result<bool> {
    // SAFETY: the request answers with a 64-bit number.
    let flags: u64 = unsafe { ask(subvolume, BTRFS_IOC_SUBVOL_GETFLAGS, |_| {}) }?;
    Ok(flags & u64::from(BTRFS_SUBVOL_RDONLY) != 0)
}
