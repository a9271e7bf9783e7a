//! Copying one entry of a directory by reflink, with all that is known about it.

use std::ffi::OsStr;
use std::fs::{self, Metadata, Permissions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

use rustix::buffer::spare_capacity;
use rustix::fs::{AtFlags, CWD, FileType, IFlags, Mode, OFlags, Timespec, Timestamps, XattrFlags};
use rustix::io::Errno;

use super::directory::{Directory, MOST_ATTRIBUTE_BYTES, has_flag, set_flag};

/// A name in an open directory.
pub type Entry<'a> = (&'a Directory, &'a OsStr);

/// Makes `to`, as anything but a directory. Its directory has to be out of users' reach.
pub fn content(from: Entry, metadata: &Metadata, to: Entry) -> io::Result<()> {
    if metadata.is_symlink() {
        return std::os::unix::fs::symlink(fs::read_link(from.0.entry(from.1))?, to.0.entry(to.1));
    }
    if !metadata.is_file() {
        let kind = FileType::from_raw_mode(metadata.mode());
        return Ok(rustix::fs::mknodat(
            to.0,
            to.1,
            kind,
            Mode::RUSR,
            metadata.rdev(),
        )?);
    }
    let mut source = from.0.open_file(from.1, OFlags::RDONLY)?;
    let mut copy =
        to.0.open_file(to.1, OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL)?;
    // btrfs shares data only between files that both have checksums, or both lack them.
    set_flag(&copy, IFlags::NOCOW, has_flag(&source, IFlags::NOCOW)?)?;
    match rustix::fs::ioctl_ficlone(&copy, &source) {
        Err(Errno::INVAL) => io::copy(&mut source, &mut copy).map(drop),
        cloned => Ok(cloned?),
    }
}

/// The owner, the extended attributes with the ACLs, the mode and the times. A change of owner
/// clears some of the others, so it comes first.
pub fn attributes(from: Entry, metadata: &Metadata, to: Entry) -> io::Result<()> {
    let (from, to) = (from.0.entry(from.1), to.0.entry(to.1));
    std::os::unix::fs::lchown(&to, Some(metadata.uid()), Some(metadata.gid()))?;
    extended_attributes(&from, &to)?;
    if !metadata.is_symlink() {
        fs::set_permissions(&to, Permissions::from_mode(metadata.mode()))?;
    }
    let time = |tv_sec, tv_nsec| Timespec { tv_sec, tv_nsec };
    let times = Timestamps {
        last_access: time(metadata.atime(), metadata.atime_nsec()),
        last_modification: time(metadata.mtime(), metadata.mtime_nsec()),
    };
    Ok(rustix::fs::utimensat(
        CWD,
        &to,
        &times,
        AtFlags::SYMLINK_NOFOLLOW,
    )?)
}

pub fn extended_attributes(from: &Path, to: &Path) -> io::Result<()> {
    let mut names = Vec::with_capacity(MOST_ATTRIBUTE_BYTES);
    rustix::fs::llistxattr(from, spare_capacity(&mut names))?;
    for name in names.split(|byte| *byte == 0).filter(|it| !it.is_empty()) {
        let (name, mut value) = (
            OsStr::from_bytes(name),
            Vec::with_capacity(MOST_ATTRIBUTE_BYTES),
        );
        rustix::fs::lgetxattr(from, name, spare_capacity(&mut value))?;
        rustix::fs::lsetxattr(to, name, &value, XattrFlags::empty())?;
    }
    Ok(())
}
