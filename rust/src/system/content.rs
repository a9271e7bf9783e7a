//! Comparing and replacing what a file holds.

use std::fs::{File, FileTimes, Metadata};
use std::io::{self, BufRead, BufReader, Seek};
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;

use anyhow::{Context, Result, bail, ensure};
use jiff::Timestamp;
use nix::errno::Errno;
use nix::libc;
use rustix::fs::XattrFlags;

pub fn modified(metadata: &Metadata) -> Option<Timestamp> {
    moment(metadata.mtime(), metadata.mtime_nsec())
}

/// When its content, its name or any attribute last changed. No program can set that back.
pub fn changed(metadata: &Metadata) -> Option<Timestamp> {
    moment(metadata.ctime(), metadata.ctime_nsec())
}

fn moment(second: i64, nanosecond: i64) -> Option<Timestamp> {
    Timestamp::new(second, nanosecond.try_into().ok()?).ok()
}

pub fn have_same_bytes(one: &File, other: &File) -> io::Result<bool> {
    let [mut one, mut other] = [one, other].map(|file| BufReader::with_capacity(64 << 10, file));
    loop {
        let (left, right) = (one.fill_buf()?, other.fill_buf()?);
        let length = left.len().min(right.len());
        if length == 0 || left.get(..length) != right.get(..length) {
            return Ok(left.is_empty() && right.is_empty());
        }
        one.consume(length);
        other.consume(length);
    }
}

/// The same open file, at its start and with nothing of it in memory.
pub fn from_the_disks(file: &File) -> io::Result<File> {
    rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed)?;
    let mut file = file.try_clone()?;
    file.rewind().map(|()| file)
}

/// Opens an open file again, whatever its name is by now.
pub fn for_writing(file: File) -> io::Result<File> {
    File::options()
        .read(true)
        .write(true)
        .open(format!("/proc/self/fd/{}", file.as_raw_fd()))
}

/// Has `file` share the data of `copy`, which is as long, in the place of its own. It stays the same
/// file, with all its names and attributes. It is refused if it has changed since `before`, or if any
/// program has it open.
pub fn replace_data(file: &File, before: &Metadata, copy: &File) -> Result<()> {
    const F_SETSIG: i32 = 10;
    const CAPABILITIES: &str = "security.capability";
    // Whoever opens it now waits until it is closed. The signal that tells of them is one that is ignored.
    for (request, value) in [(F_SETSIG, libc::SIGURG), (libc::F_SETLEASE, libc::F_WRLCK)] {
        // SAFETY: both requests take a number.
        match Errno::result(unsafe { libc::fcntl(file.as_raw_fd(), request, value) }) {
            Err(Errno::EAGAIN) => bail!("a program has it open"),
            other => other.context("cannot keep other programs away from it")?,
        };
    }
    ensure!(
        changed(&file.metadata()?) == changed(before),
        "it has changed meanwhile"
    );
    let mut buffer = [0; 256];
    let capabilities = rustix::fs::fgetxattr(file, CAPABILITIES, &mut buffer).ok();
    rustix::fs::ioctl_ficlone(file, copy).context("cannot put the good data into it")?;
    // A write takes these away.
    if let Some(value) = capabilities.and_then(|length| buffer.get(..length)) {
        rustix::fs::fsetxattr(file, CAPABILITIES, value, XattrFlags::empty())?;
    }
    file.set_times(FileTimes::new().set_modified(before.modified()?))?;
    Ok(file.sync_all()?)
}
