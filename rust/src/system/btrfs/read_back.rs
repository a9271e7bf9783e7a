//! Reads every file of the pool from the disks. A scrub counts damage; only reading tells which
//! files it is in.

use std::collections::HashSet;
use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use anyhow::Result;
use nix::errno::Errno;
use nix::fcntl::{PosixFadviseAdvice, posix_fadvise};
use nix::libc;
use nix::unistd::{Whence, lseek};

use crate::system::mounting::mounts;

/// Returns what cannot be read. `advance` is told of each piece that was read, and ends the walk by
/// failing.
pub fn damaged_files(
    root: &Path,
    mut advance: impl FnMut(u64) -> Result<()>,
) -> Result<Vec<PathBuf>> {
    let root = mounts::resolve(root);
    nix::unistd::syncfs(File::open(&root)?)?;
    let other_mounts: HashSet<_> = mounts::all()?
        .into_iter()
        .map(|mount| mount.target)
        .collect();
    let (mut pending, mut damaged, mut whole) = (vec![root], Vec::new(), HashSet::new());
    let mut buffer = vec![0; 1 << 20];
    while let Some(path) = pending.pop() {
        advance(0)?;
        let outcome = match path.symlink_metadata() {
            Ok(metadata) if metadata.is_dir() => fs::read_dir(&path).and_then(|mut entries| {
                entries.try_for_each(|entry| {
                    pending.extend(Some(entry?.path()).filter(|path| !other_mounts.contains(path)));
                    Ok(())
                })
            }),
            Ok(metadata) if metadata.is_file() && !whole.contains(&version(&metadata)) => {
                read_through(&path, &mut buffer, &mut advance)?
                    .map(|()| _ = whole.insert(version(&metadata)))
            }
            other => other.map(drop),
        };
        // The pool is in use: a file may be deleted before its turn.
        if outcome.is_err_and(|error| error.kind() != io::ErrorKind::NotFound) {
            damaged.push(path);
        }
    }
    damaged.sort();
    Ok(damaged)
}

/// The same for hard links and for an unchanged file in each snapshot, which share their data and
/// need reading once.
fn version(file: &Metadata) -> (u64, u64, i64, i64) {
    (file.ino(), file.size(), file.ctime(), file.ctime_nsec())
}

fn read_through(
    path: &Path,
    buffer: &mut [u8],
    advance: &mut impl FnMut(u64) -> Result<()>,
) -> Result<io::Result<()>> {
    let mut file = match File::options()
        .read(true)
        .custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK)
        .open(path)
    {
        Ok(file) => file,
        Err(error) => return Ok(Err(error)),
    };
    // A cached page would hide a bad sector.
    posix_fadvise(&file, 0, 0, PosixFadviseAdvice::POSIX_FADV_DONTNEED)?;
    let mut offset = 0;
    loop {
        offset = match lseek(&file, offset, Whence::SeekData) {
            Ok(past_any_hole) => past_any_hole,
            Err(Errno::ENXIO) => return Ok(Ok(())),
            Err(error) => return Ok(Err(error.into())),
        };
        match file.read(buffer) {
            Ok(0) => return Ok(Ok(())),
            Ok(count) => {
                offset += count as i64;
                advance(count as u64)?;
            }
            Err(error) => return Ok(Err(error)),
        }
    }
}
