//! The first read of a disk, made by a child process, so that a disk that hangs can be given up on.

use std::collections::BTreeMap;
use std::ffi::CString;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use nix::libc;

use crate::system::process::expendable::Expendable;

/// How long a disk may take before the person is told what is being waited for.
const UNREMARKABLE: Duration = Duration::from_secs(3);

/// Each disk that this process has tried, with how long it waited for those that did not answer.
static TRIED: Mutex<BTreeMap<PathBuf, Option<Duration>>> = Mutex::new(BTreeMap::new());

fn tried() -> MutexGuard<'static, BTreeMap<PathBuf, Option<Duration>>> {
    TRIED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// How long this process waited for the disk in vain, if it did. It is then not read again.
pub fn given_up_after(path: &Path) -> Option<Duration> {
    tried().get(path).copied().flatten()
}

/// For a disk that is known to hang without a read.
pub fn give_up_on(path: &Path, waited: Duration) {
    tried().insert(path.into(), Some(waited));
}

/// Reads from those of the disks that have not been tried yet, all at once, and gives up on each
/// that has not answered within `patience`. An error is an answer. Each path comes with the words
/// that name its disk.
pub fn try_all(disks: &[(&Path, String)], patience: Duration) {
    let started = Instant::now();
    let mut readers: Vec<_> = disks
        .iter()
        .filter(|(path, _)| !tried().contains_key(*path))
        // Where no child can be started, the disk is read without this guard.
        .filter_map(|(path, name)| Some((*path, name, start_reading(path).ok()?)))
        .collect();
    let mut wait_until = |limit| {
        readers.retain(|(path, _, reader)| {
            let has_ended = reader.output_by(started + limit).is_some();
            tried().insert(path.into(), (!has_ended).then_some(limit));
            !has_ended
        });
        Vec::from_iter(readers.iter().map(|(_, name, _)| *name))
    };
    for name in wait_until(UNREMARKABLE.min(patience)) {
        note!(
            "Waiting for {name} to answer, for up to {} seconds.",
            patience.as_secs()
        );
    }
    wait_until(patience);
}

fn start_reading(path: &Path) -> io::Result<Expendable> {
    #[repr(align(4096))]
    struct Block([u8; 4096]);
    let path = CString::new(path.as_os_str().as_bytes())?;
    let mut block = Block([0; 4096]);
    let flags = libc::O_RDONLY | libc::O_DIRECT | libc::O_NONBLOCK;
    // SAFETY: each call is async-signal-safe, and the read stays within `block`.
    unsafe {
        Expendable::start(None, || {
            let disk = libc::open(path.as_ptr(), flags);
            libc::read(disk, block.0.as_mut_ptr().cast(), block.0.len());
            libc::close(disk);
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::block::read_at;

    #[test]
    fn an_error_is_an_answer_and_a_disk_that_was_given_up_on_is_not_read() {
        let directory = tempfile::tempdir().unwrap();
        let (absent, hung) = (directory.path().join("a"), directory.path().join("b"));
        give_up_on(&hung, Duration::from_secs(30));
        let disks = [(absent.as_path(), "a".into()), (hung.as_path(), "b".into())];
        try_all(&disks, Duration::from_secs(600));
        assert_eq!(tried().get(&absent), Some(&None));
        assert_eq!(
            read_at(&hung, 0, 4096).unwrap_err().to_string(),
            "it has not answered for 30 seconds"
        );
    }
}
