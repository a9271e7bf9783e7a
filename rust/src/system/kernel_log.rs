//! The kernel log. btrfs gives its reasons there and nowhere else.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::os::unix::fs::OpenOptionsExt;

use nix::libc;

use crate::model::text::printable;

const COMPLAINTS_BEGIN: &str = " (the kernel says: ";

/// What is logged from the moment of [`KernelLog::follow`].
pub struct KernelLog(Option<File>);

impl KernelLog {
    pub fn follow() -> Self {
        let log = File::options()
            .read(true)
            .custom_flags(libc::O_NONBLOCK)
            .open("/dev/kmsg")
            .ok();
        Self(log.filter(|log| nix::unistd::lseek(log, 0, nix::unistd::Whence::SeekEnd).is_ok()))
    }

    /// The first few errors and warnings of btrfs, as a clause to append; empty when there are
    /// none.
    pub fn btrfs_complaints(self) -> String {
        let Some(mut log) = self.0 else {
            return String::new();
        };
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
                line.starts_with("BTRFS")
                    && !line.starts_with("BTRFS info")
                    && !line.starts_with("BTRFS: dev")
            })
            .take(4)
            .collect();
        if complaints.is_empty() {
            String::new()
        } else {
            format!("{COMPLAINTS_BEGIN}{})", complaints.join("; "))
        }
    }
}

/// A message up to the clause of [`KernelLog::btrfs_complaints`], which can name files.
pub fn without_complaints(message: &str) -> &str {
    message.split(COMPLAINTS_BEGIN).next().unwrap_or_default()
}
