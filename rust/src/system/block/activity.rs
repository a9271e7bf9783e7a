//! Lighting a disk's activity light, by reading from it.

use std::ffi::CString;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::{Duration, Instant};

use nix::libc;

use crate::system::process::expendable::{Expendable, OUTPUT};

/// A child that reads a disk's first block over and over. The disk has that in its cache, so its
/// heads stay where they are.
pub struct Pulse(Expendable);

impl Pulse {
    pub fn start(disk: &Path, length: Duration) -> io::Result<Self> {
        #[repr(align(4096))]
        struct Block([u8; 4096]);
        let path = CString::new(disk.as_os_str().as_bytes())?;
        let mut block = Block([0; 4096]);
        let flags = libc::O_RDONLY | libc::O_DIRECT | libc::O_NONBLOCK;
        let end = Instant::now() + length;
        // SAFETY: each call is async-signal-safe, and the read and the write stay within `block`.
        let child = unsafe {
            Expendable::start(None, || {
                let disk = libc::open(path.as_ptr(), flags);
                while libc::pread(disk, block.0.as_mut_ptr().cast(), block.0.len(), 0) > 0 {
                    if Instant::now() >= end {
                        libc::write(OUTPUT, c"1".as_ptr().cast(), 1);
                        break;
                    }
                }
            })
        };
        child.map(Self)
    }

    /// Whether every read worked. `None` while the disk keeps it waiting.
    pub fn outcome(&self) -> Option<bool> {
        (self.0.output_by(Instant::now())).map(|output| !output.is_empty())
    }
}
