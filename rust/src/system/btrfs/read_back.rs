//! Reads every file of the pool from the disks. A scrub counts damage; only reading tells which
//! files it is in.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::unix::fs::FileExt;

use anyhow::Result;
use nix::fcntl::{PosixFadviseAdvice, posix_fadvise};
use nix::libc;

use super::Filesystem;
use super::inodes::{Extent, Inode};
use crate::model::soundness::{DamagedFile, Harm};

/// It is told of each piece that was read, in bytes, and ends the reading by failing.
pub type Advance<'a> = &'a mut dyn FnMut(u64) -> Result<()>;

#[derive(Debug, Default)]
pub struct Unreadable {
    pub files: Vec<DamagedFile>,
    /// The files of some subvolume could not all be listed.
    pub in_metadata: bool,
}

impl Filesystem {
    pub fn unreadable_files(&self, advance: Advance<'_>) -> Result<Unreadable> {
        self.sync()?;
        let (mut files, mut buffer) = (Vec::new(), vec![0; 1 << 20]);
        let (mut seen, hasher) = (HashSet::new(), RandomState::new());
        let mut read = |inode: Inode| {
            advance(0)?;
            // A file that is the same in each snapshot needs reading once.
            if seen.insert(hasher.hash_one((inode.number, inode.created, &inode.extents)))
                && let Some((extent, offset)) =
                    self.first_bad_block(&inode, &mut buffer, advance)?
            {
                files.extend(self.damaged_file(&inode, &extent, offset, Harm::Unreadable));
            }
            Ok(())
        };
        let mut in_metadata = false;
        for subvolume in self.subvolumes()? {
            match self.each_inode(subvolume.id, &mut read) {
                Err(error) if error.downcast_ref() == Some(&nix::Error::EIO) => in_metadata = true,
                other => other?,
            }
        }
        Ok(Unreadable { files, in_metadata })
    }

    fn first_bad_block(
        &self,
        inode: &Inode,
        buffer: &mut [u8],
        advance: Advance<'_>,
    ) -> Result<Option<(Extent, u64)>> {
        let Some(first) = inode.extents.first() else {
            return Ok(None);
        };
        let file = match self.open_inode(inode) {
            // The pool is in use: a file may be deleted before its turn.
            Err(error) if matches!(error.raw_os_error(), Some(libc::ESTALE | libc::ENOENT)) => {
                return Ok(None);
            }
            Err(error) if is_io_error(&error) => return Ok(Some((*first, first.offset))),
            opened => opened?,
        };
        // A cached page would hide a bad sector.
        posix_fadvise(&file, 0, 0, PosixFadviseAdvice::POSIX_FADV_DONTNEED)?;
        for extent in &inode.extents {
            let (mut offset, end) = (extent.offset, extent.offset.saturating_add(extent.length));
            while offset < end {
                let wanted = buffer.len().min((end - offset) as usize);
                match file.read_at(buffer.get_mut(..wanted).unwrap_or_default(), offset) {
                    Ok(0) => break,
                    Err(error) if is_io_error(&error) => return Ok(Some((*extent, offset))),
                    read => {
                        let count = read? as u64;
                        offset += count;
                        advance(count)?;
                    }
                }
            }
        }
        Ok(None)
    }

    /// `None` when the file has been deleted.
    pub(super) fn damaged_file(
        &self,
        inode: &Inode,
        extent: &Extent,
        offset: u64,
        harm: Harm,
    ) -> Option<DamagedFile> {
        let unnamed = || format!("(inode {} of subvolume {})", inode.number, inode.subvolume);
        let path = self.path_of(inode).unwrap_or_else(|_| Some(unnamed()))?;
        Some(DamagedFile {
            inode: inode.number,
            created: inode.created,
            offset,
            generation: extent.generation,
            extent: extent.start,
            subvolume: inode.subvolume,
            newest_generation: inode
                .extents
                .iter()
                .map(|one| one.generation)
                .max()
                .unwrap_or_default(),
            harm,
            path: DamagedFile::shortened(&path),
        })
    }
}

fn is_io_error(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::EIO | libc::EUCLEAN))
}
