//! The machine and this process.

use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::os::unix::fs::OpenOptionsExt;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use nix::libc;

use crate::model::text::printable;

pub fn is_root() -> bool {
    nix::unistd::geteuid().is_root()
}

/// Keeps secrets out of core dumps, this process's and its tools'.
pub fn forbid_core_dumps() -> Result<()> {
    nix::sys::prctl::set_dumpable(false)
        .and_then(|()| nix::sys::resource::setrlimit(nix::sys::resource::Resource::RLIMIT_CORE, 0, 0))
        .context("cannot switch off core dumps")
}

/// Looks until `done`, or until patience runs out, which is no error. Returns whether it is done.
pub fn wait_until(patience: Duration, mut done: impl FnMut() -> Result<bool>) -> Result<bool> {
    let started = Instant::now();
    while !done()? {
        if started.elapsed() >= patience {
            return Ok(false);
        }
        std::thread::sleep(Duration::from_millis(100));
    }
    Ok(true)
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Bytes that can be allocated without swapping.
pub fn available_memory() -> Option<u64> {
    let info = fs::read_to_string("/proc/meminfo").ok()?;
    let kibibytes = info.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?.split_whitespace().next()?;
    kibibytes.parse::<u64>().ok()?.checked_mul(1024)
}

/// The kernel log from the moment of [`KernelLog::follow`]. btrfs gives its reasons there and nowhere else.
pub struct KernelLog(Option<File>);

impl KernelLog {
    pub fn follow() -> Self {
        let log = File::options().read(true).custom_flags(libc::O_NONBLOCK).open("/dev/kmsg").ok();
        Self(log.filter(|log| nix::unistd::lseek(log, 0, nix::unistd::Whence::SeekEnd).is_ok()))
    }

    /// The first few errors and warnings of btrfs, as a clause to append; empty when there are none.
    pub fn btrfs_complaints(self) -> String {
        let Some(mut log) = self.0 else { return String::new() };
        let mut entry = [0; 8192];
        let entries = std::iter::from_fn(|| match log.read(&mut entry) {
            Ok(length @ 1..) => Some(String::from_utf8_lossy(entry.get(..length)?).into_owned()),
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Some(String::new()),
            _ => None,
        });
        let complaints: Vec<_> = entries
            .take(10_000)
            .filter_map(|entry| Some(printable(entry.split_once(';')?.1.lines().next()?)))
            .filter(|line| {
                line.starts_with("BTRFS") && !line.starts_with("BTRFS info") && !line.starts_with("BTRFS: dev")
            })
            .take(4)
            .collect();
        if complaints.is_empty() { String::new() } else { format!(" (the kernel says: {})", complaints.join("; ")) }
    }
}
