//! A directory of sysfs, held open. The path to a disk is a dozen steps long, and this walks it
//! only once.

use std::io;
use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;
use std::path::PathBuf;

use anyhow::{Context, Result};
use rustix::fs::{Access, AtFlags, Mode, OFlags, RawDir};
use rustix::io::Errno;

/// The most that sysfs gives for an attribute on x86-64, and far more than any that braid reads.
const PAGE: usize = 4096;

pub struct Directory {
    handle: OwnedFd,
    path: PathBuf,
}

impl Directory {
    pub fn open(path: PathBuf) -> Result<Self> {
        let handle = rustix::fs::open(
            &path,
            OFlags::PATH | OFlags::DIRECTORY | OFlags::CLOEXEC,
            Mode::empty(),
        );
        Ok(Self {
            handle: handle
                .map_err(cause)
                .with_context(|| format!("cannot open {}", path.display()))?,
            path,
        })
    }

    pub fn has(&self, name: &str) -> bool {
        rustix::fs::accessat(&self.handle, name, Access::EXISTS, AtFlags::empty()).is_ok()
    }

    /// Its text, without the space around it. sysfs gives an attribute whole in one read.
    pub fn attribute(&self, name: &str) -> Result<String> {
        self.read(name, |file, buffer| {
            let (text, _) = rustix::io::read(file, buffer)?;
            Ok(String::from_utf8_lossy(text).trim().to_owned())
        })
    }

    /// The names in a subdirectory, sorted.
    pub fn names_in(&self, name: &str) -> Result<Vec<String>> {
        self.read(name, |directory, buffer| {
            let (mut entries, mut names) = (RawDir::new(directory, buffer), Vec::new());
            while let Some(entry) = entries.next().transpose()? {
                names.push(entry.file_name().to_string_lossy().into_owned());
            }
            names.retain(|name| name != "." && name != "..");
            names.sort();
            Ok(names)
        })
    }

    fn read<T>(
        &self,
        name: &str,
        read: impl FnOnce(OwnedFd, &mut [MaybeUninit<u8>]) -> Result<T, Errno>,
    ) -> Result<T> {
        rustix::fs::openat(
            &self.handle,
            name,
            OFlags::RDONLY | OFlags::CLOEXEC,
            Mode::empty(),
        )
        .and_then(|file| read(file, &mut [MaybeUninit::uninit(); PAGE]))
        .map_err(cause)
        .with_context(|| format!("cannot read {}", self.path.join(name).display()))
    }
}

/// A device that vanishes between the lookup and the read is reported as not found, like one that
/// was gone before.
fn cause(errno: Errno) -> io::Error {
    if errno == Errno::NODEV {
        Errno::NOENT
    } else {
        errno
    }
    .into()
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::system::files::is_not_found;

    #[test]
    fn a_listing_longer_than_the_buffer_is_whole() {
        let root = tempfile::tempdir().unwrap();
        let names: Vec<_> = (0..500).map(|number| format!("dm-{number:03}")).collect();
        names
            .iter()
            .for_each(|name| fs::create_dir_all(root.path().join("holders").join(name)).unwrap());
        assert_eq!(
            Directory::open(root.path().into())
                .unwrap()
                .names_in("holders")
                .unwrap(),
            names
        );
    }

    #[test]
    fn a_device_that_took_the_name_of_another_is_not_mistaken_for_it() {
        let root = tempfile::tempdir().unwrap();
        let path = root.path().join("sda");
        let plug = |size| {
            fs::create_dir(&path)
                .and_then(|()| fs::write(path.join("size"), size))
                .unwrap()
        };
        plug("8\n");
        let first = Directory::open(path.clone()).unwrap();
        assert_eq!(
            (first.has("size"), first.attribute("size").unwrap().as_str()),
            (true, "8")
        );
        fs::remove_dir_all(&path).unwrap();
        plug("16\n");
        assert!(!first.has("size") && is_not_found(&first.attribute("size").unwrap_err()));
    }
}
