//! The files of every subvolume, as btrfs' trees list them. Unlike a walk of the directories, this
//! finds those that another mount hides, and tells which data two files share.

use std::collections::BTreeSet;
use std::ffi::{CStr, OsStr};
use std::fs::File;
use std::io;
use std::mem::offset_of;
use std::ops::RangeInclusive;
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use anyhow::{Context, Result};
use linux_raw_sys::btrfs::*;
use linux_raw_sys::ioctl::{BTRFS_IOC_INO_LOOKUP, BTRFS_IOC_LOGICAL_INO_V2};
use nix::errno::Errno;
use nix::libc;

use super::Filesystem;
use super::ioctl::ask;
use super::search::number_at;
use super::subvolumes::{FREE_NUMBERS, TOP_DIRECTORY};
use crate::system::binary::field;
use crate::system::directory::Directory;

/// A regular file.
#[derive(Clone, Debug)]
pub struct Inode {
    pub subvolume: u64,
    pub number: u64,
    generation: u64,
    /// In nanoseconds.
    pub created: u64,
    pub has_checksums: bool,
    /// In order, without holes and what is only preallocated.
    pub extents: Vec<Extent>,
}

#[derive(Clone, Copy, Debug, Hash)]
pub struct Extent {
    /// Where in the file it begins.
    pub offset: u64,
    pub length: u64,
    /// The transaction that wrote it.
    pub generation: u64,
    /// Where btrfs keeps its first byte. `None` for a small file that is kept with its inode.
    pub address: Option<u64>,
    /// Where the whole extent begins, of which the file may use only a part.
    pub start: Option<u64>,
    pub is_compressed: bool,
}

impl Inode {
    pub fn extent_at(&self, offset: u64) -> Option<&Extent> {
        self.extents.iter().find(|extent| {
            offset
                .checked_sub(extent.offset)
                .is_some_and(|within| within < extent.length)
        })
    }
}

impl Filesystem {
    pub fn each_inode(&self, subvolume: u64, visit: impl FnMut(Inode) -> Result<()>) -> Result<()> {
        self.each_inode_in(subvolume, FREE_NUMBERS, visit)
    }

    pub fn inode(&self, subvolume: u64, number: u64) -> Result<Option<Inode>> {
        let mut found = None;
        self.each_inode_in(subvolume, number..=number, |inode| {
            found = Some(inode);
            Ok(())
        })?;
        Ok(found)
    }

    fn each_inode_in(
        &self,
        subvolume: u64,
        numbers: RangeInclusive<u64>,
        mut visit: impl FnMut(Inode) -> Result<()>,
    ) -> Result<()> {
        let keys = (*numbers.start(), 0, 0)..=(*numbers.end(), BTRFS_EXTENT_DATA_KEY, u64::MAX);
        let mut current: Option<Inode> = None;
        self.search(subvolume, keys, |(number, kind, offset), item| {
            current
                .take_if(|inode| inode.number != number)
                .map_or(Ok(()), &mut visit)?;
            match (kind, &mut current) {
                (BTRFS_INODE_ITEM_KEY, _) => current = regular_file(subvolume, number, item)?,
                (BTRFS_EXTENT_DATA_KEY, Some(inode)) => inode.extents.extend(extent(offset, item)?),
                _ => {}
            }
            Ok(())
        })?;
        current.map_or(Ok(()), visit)
    }

    /// The files that use any part of the extent which begins at `start`.
    pub fn inodes_using(&self, start: u64) -> Result<Vec<Inode>> {
        // Two 32-bit sizes and two counts, and then an inode, an offset and a subvolume for each use.
        let mut answer = vec![0u64; 8192];
        let prepare = |lookup: &mut btrfs_ioctl_logical_ino_args| {
            (lookup.logical, lookup.flags) = (start, BTRFS_LOGICAL_INO_ARGS_IGNORE_OFFSET.into());
            lookup.size = size_of_val(answer.as_slice()) as u64;
            lookup.inodes = answer.as_mut_ptr().expose_provenance() as u64;
        };
        // SAFETY: the structure belongs to the request, and `answer` has the size that it announces.
        match unsafe { ask(&self.directory, BTRFS_IOC_LOGICAL_INO_V2, prepare) } {
            // The extent has been freed, or is metadata by now.
            Err(Errno::ENOENT | Errno::EINVAL) => return Ok(Vec::new()),
            asked => asked.context("cannot ask btrfs which files use an extent")?,
        };
        let counts = answer.get(1).copied().unwrap_or_default().to_ne_bytes();
        let numbers = field(&counts, 0).map_or(0, u32::from_ne_bytes) as usize;
        let uses = answer.get(2..2 + numbers).unwrap_or_default().as_chunks().0;
        let files: BTreeSet<_> = uses
            .iter()
            .map(|&[inode, _, subvolume]| (subvolume, inode))
            .collect();
        let found = files
            .into_iter()
            .filter_map(|(subvolume, number)| self.inode(subvolume, number).transpose());
        found.collect()
    }

    /// Opens it for reading, whatever is mounted over its path.
    pub fn open_inode(&self, inode: &Inode) -> io::Result<File> {
        self.open_by_number(inode.subvolume, inode.number, inode.generation)
    }

    /// Its top directory, wherever that has been moved and whatever is mounted over its path.
    pub fn open_subvolume(&self, id: u64) -> Result<Directory> {
        let (key, mut generation) = ((TOP_DIRECTORY, BTRFS_INODE_ITEM_KEY, 0), 0);
        self.search(id, key..=key, |_, item| {
            number_at(item, offset_of!(btrfs_inode_item, generation)).map(|it| generation = it)
        })?;
        Ok(Directory(self.open_by_number(
            id,
            TOP_DIRECTORY,
            generation,
        )?))
    }

    fn open_by_number(&self, subvolume: u64, inode: u64, generation: u64) -> io::Result<File> {
        /// A `file_handle` that holds the start of a `btrfs_fid`.
        #[repr(C)]
        struct Handle {
            bytes: u32,
            kind: i32,
            inode: u64,
            subvolume: u64,
            generation: u32,
        }
        const FILEID_BTRFS_WITHOUT_PARENT: i32 = 0x4d;
        let handle = Handle {
            bytes: 20,
            kind: FILEID_BTRFS_WITHOUT_PARENT,
            inode,
            subvolume,
            generation: generation as u32,
        };
        let (mount, flags) = (self.directory.as_raw_fd(), libc::O_RDONLY | libc::O_CLOEXEC);
        // SAFETY: the handle has as many bytes as it announces, and the kernel only reads it.
        let opened =
            unsafe { libc::syscall(libc::SYS_open_by_handle_at, mount, &raw const handle, flags) };
        // SAFETY: the descriptor is new, and nothing else owns it.
        Ok(unsafe { File::from_raw_fd(Errno::result(opened)? as i32) })
    }

    /// One of its paths, from the top of the pool. `None` when it has been deleted.
    pub fn path_of(&self, inode: &Inode) -> Result<Option<String>> {
        let within = match self.path_within(inode.subvolume, inode.number) {
            Err(Errno::ENOENT) => return Ok(None),
            Err(Errno::ENAMETOOLONG) => format!("(inode {}, whose path is too long)", inode.number),
            found => found
                .context("cannot find the path of a file")?
                .display()
                .to_string(),
        };
        Ok(Some(
            self.subvolume_path(inode.subvolume)? + within.trim_end_matches('/'),
        ))
    }

    /// From the top of the pool, with a slash at its end unless it is the top.
    pub fn subvolume_path(&self, subvolume: u64) -> Result<String> {
        let key = |parent| (subvolume, BTRFS_ROOT_BACKREF_KEY, parent);
        let mut path = String::new();
        self.search(
            BTRFS_ROOT_TREE_OBJECTID.into(),
            key(0)..=key(u64::MAX),
            |(_, _, parent), item| {
                let directory = number_at(item, offset_of!(btrfs_root_ref, dirid))?;
                let name = item.get(size_of::<btrfs_root_ref>()..).unwrap_or_default();
                path = format!(
                    "{}{}{}/",
                    self.subvolume_path(parent)?,
                    self.path_within(parent, directory)?.display(),
                    String::from_utf8_lossy(name)
                );
                Ok(())
            },
        )?;
        Ok(path)
    }

    /// The kernel ends it with a slash, also for a file.
    pub fn path_within(&self, subvolume: u64, inode: u64) -> nix::Result<PathBuf> {
        let prepare = |lookup: &mut btrfs_ioctl_ino_lookup_args| {
            (lookup.treeid, lookup.objectid) = (subvolume, inode)
        };
        // SAFETY: the structure belongs to the request.
        let found = unsafe { ask(&self.directory, BTRFS_IOC_INO_LOOKUP, prepare) }?;
        let name = found.name.map(|byte| u8::from_ne_bytes(byte.to_ne_bytes()));
        let name = CStr::from_bytes_until_nul(&name).unwrap_or_default();
        Ok(OsStr::from_bytes(name.to_bytes()).into())
    }
}

pub(super) fn regular_file(subvolume: u64, number: u64, item: &[u8]) -> Result<Option<Inode>> {
    let small_at = |offset| number_at(item, offset).map(|number| number as u32);
    if small_at(offset_of!(btrfs_inode_item, mode))? & libc::S_IFMT != libc::S_IFREG {
        return Ok(None);
    }
    // Its nanoseconds are the last four bytes of the item.
    let created = offset_of!(btrfs_inode_item, otime);
    let nanoseconds = number_at(item, created + 4)? >> 32;
    Ok(Some(Inode {
        subvolume,
        number,
        generation: number_at(item, offset_of!(btrfs_inode_item, generation))?,
        created: number_at(item, created)?
            .wrapping_mul(1_000_000_000)
            .wrapping_add(nanoseconds),
        has_checksums: small_at(offset_of!(btrfs_inode_item, flags))? & BTRFS_INODE_NODATASUM == 0,
        extents: Vec::new(),
    }))
}

pub(super) fn extent(offset: u64, item: &[u8]) -> Result<Option<Extent>> {
    type Item = btrfs_file_extent_item;
    const INLINE: u8 = 0;
    const WRITTEN: u8 = 1;
    let (length, start) = match item.get(offset_of!(Item, type_)) {
        Some(&INLINE) => (number_at(item, offset_of!(Item, ram_bytes))?, None),
        Some(&WRITTEN) if let start @ 1.. = number_at(item, offset_of!(Item, disk_bytenr))? => {
            (number_at(item, offset_of!(Item, num_bytes))?, Some(start))
        }
        _ => return Ok(None),
    };
    let generation = number_at(item, offset_of!(Item, generation))?;
    let address = start
        .map(|start| anyhow::Ok(start.saturating_add(number_at(item, offset_of!(Item, offset))?)))
        .transpose()?;
    Ok(Some(Extent {
        offset,
        length,
        generation,
        address,
        start,
        is_compressed: item.get(offset_of!(Item, compression)) != Some(&0),
    }))
}
