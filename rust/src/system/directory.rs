//! An open directory in a place where users write. Whatever they rename or link meanwhile, each call
//! stays in this very directory, and follows no symbolic link.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::path::{Path, PathBuf};

use rustix::fs::{IFlags, Mode, OFlags, RenameFlags, XattrFlags};
use rustix::io::Errno;

pub const ACCESS_ACL: &str = "system.posix_acl_access";
pub const DEFAULT_ACL: &str = "system.posix_acl_default";
/// The kernel's limit on the value of an extended attribute, and on the list of their names.
pub const MOST_ATTRIBUTE_BYTES: usize = 64 << 10;

pub struct Directory(pub File);

impl Directory {
    pub fn open(path: &Path) -> io::Result<Self> {
        let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC;
        Ok(Self(rustix::fs::open(path, flags, Mode::empty())?.into()))
    }

    pub fn open_file(&self, name: impl AsRef<OsStr>, flags: OFlags) -> io::Result<File> {
        // A pipe that is swapped in must not hold braid up.
        let flags = flags | OFlags::NOFOLLOW | OFlags::CLOEXEC | OFlags::NONBLOCK;
        Ok(rustix::fs::openat(self, name.as_ref(), flags, Mode::RUSR | Mode::WUSR)?.into())
    }

    /// A symbolic link is `NotADirectory`.
    pub fn child(&self, name: impl AsRef<OsStr>) -> io::Result<Self> {
        self.open_file(name, OFlags::RDONLY | OFlags::DIRECTORY)
            .map(Self)
    }

    /// `None` when some part of the path is missing, or is no directory.
    pub fn descend(&self, path: &Path) -> io::Result<Option<Self>> {
        let mut parts = path.iter();
        let first = self.child(parts.next().unwrap_or(".".as_ref()));
        match parts.fold(first, |directory, name| directory?.child(name)) {
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                Ok(None)
            }
            found => found.map(Some),
        }
    }

    /// A path to an entry, for calls that take no descriptor and follow no link at its end.
    pub fn entry(&self, name: impl AsRef<OsStr>) -> PathBuf {
        Path::new(&format!("/proc/self/fd/{}", self.0.as_raw_fd())).join(name.as_ref())
    }

    pub fn metadata_of(&self, name: impl AsRef<OsStr>) -> io::Result<Option<Metadata>> {
        match self.entry(name).symlink_metadata() {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            found => found.map(Some),
        }
    }

    /// What is at this path, with its directory and its name there. The empty path is this directory.
    pub fn find(&self, path: &Path) -> io::Result<Option<(Self, OsString, Metadata)>> {
        let name = path.file_name().unwrap_or(".".as_ref());
        let Some(parent) = self.descend(path.parent().unwrap_or(path))? else {
            return Ok(None);
        };
        Ok((parent.metadata_of(name)?).map(|metadata| (parent, name.into(), metadata)))
    }

    pub fn names(&self) -> io::Result<Vec<OsString>> {
        (fs::read_dir(self.entry("."))?.map(|entry| Ok(entry?.file_name()))).collect()
    }

    /// Only root may enter it.
    pub fn make_child(&self, name: impl AsRef<OsStr>) -> io::Result<Self> {
        rustix::fs::mkdirat(self, name.as_ref(), Mode::RWXU)?;
        self.child(name)
    }

    /// Fails with `AlreadyExists` rather than replace anything.
    pub fn move_to(&self, name: &OsStr, to: &Self, new_name: &OsStr) -> io::Result<()> {
        Ok(rustix::fs::renameat_with(
            self,
            name,
            to,
            new_name,
            RenameFlags::NOREPLACE,
        )?)
    }

    pub fn attribute(&self, name: &str) -> io::Result<Option<Vec<u8>>> {
        let mut value = Vec::with_capacity(MOST_ATTRIBUTE_BYTES);
        match rustix::fs::fgetxattr(self, name, rustix::buffer::spare_capacity(&mut value)) {
            Err(Errno::NODATA) => Ok(None),
            read => Ok(read.map(|_| Some(value.to_vec()))?),
        }
    }

    /// `None` removes it, if it is there.
    pub fn set_attribute(&self, name: &str, value: Option<&[u8]>) -> io::Result<()> {
        let set = match value {
            Some(value) => rustix::fs::fsetxattr(self, name, value, XattrFlags::empty()),
            None => rustix::fs::fremovexattr(self, name),
        };
        Ok(set.or_else(|error| {
            if error == Errno::NODATA {
                Ok(())
            } else {
                Err(error)
            }
        })?)
    }

    pub fn set_owner(&self, owner: u32, group: u32) -> io::Result<()> {
        std::os::unix::fs::fchown(self, Some(owner), Some(group))
    }

    pub fn set_mode(&self, mode: u32) -> io::Result<()> {
        Ok(rustix::fs::fchmod(self, Mode::from_raw_mode(mode))?)
    }

    /// Makes it root's, without what it has inherited from its parent.
    pub fn claim(&self, mode: u32) -> io::Result<()> {
        self.set_owner(0, 0)?;
        (([ACCESS_ACL, DEFAULT_ACL]).iter()).try_for_each(|acl| self.set_attribute(acl, None))?;
        self.set_mode(mode)
    }
}

impl AsFd for Directory {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// Whether a file has one of the flags of `chattr`.
pub fn has_flag(file: impl AsFd, flag: IFlags) -> io::Result<bool> {
    Ok(rustix::fs::ioctl_getflags(file)?.contains(flag))
}

/// Writes nothing if it is so already.
pub fn set_flag(file: impl AsFd, flag: IFlags, is_on: bool) -> io::Result<()> {
    let before = rustix::fs::ioctl_getflags(&file)?;
    let after = if is_on { before | flag } else { before - flag };
    if after != before {
        rustix::fs::ioctl_setflags(&file, after)?;
    }
    Ok(())
}
