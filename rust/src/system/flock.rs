//! File locks, which go with their process however it dies.

use std::fs::File;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use anyhow::{Context, Result};
use nix::errno::Errno;
use nix::fcntl::{Flock, FlockArg};
use nix::sys::stat::{major, minor, stat};

use super::files::read_table;

pub type Held = Flock<File>;

/// `None` when somebody else has it.
pub fn try_take(path: &str) -> Result<Option<Held>> {
    lock(open(path)?, FlockArg::LockExclusiveNonblock)
}

/// Waits for as long as it takes.
pub fn take(path: &str) -> Result<Held> {
    lock(open(path)?, FlockArg::LockExclusive)?.with_context(|| format!("cannot lock {path}"))
}

/// Returns when it has been free for a moment.
pub fn wait_out(path: &str) -> Result<()> {
    take(path).map(drop)
}

/// Finds out by sharing it for a moment.
pub fn is_taken(path: &str) -> bool {
    File::open(path).is_ok_and(|file| matches!(lock(file, FlockArg::LockSharedNonblock), Ok(None)))
}

/// The process that has each lock, all at one moment and without touching them.
pub fn holders<const N: usize>(paths: [&str; N]) -> [Option<u32>; N] {
    let table = read_table(Path::new("/proc/locks")).unwrap_or_default();
    paths.map(|path| {
        let file = stat(path).ok()?;
        let id = format!(
            "{:02x}:{:02x}:{}",
            major(file.st_dev),
            minor(file.st_dev),
            file.st_ino
        );
        holder(&String::from_utf8_lossy(&table), &id)
    })
}

fn holder(table: &str, id: &str) -> Option<u32> {
    table.lines().find_map(
        |line| match line.split_whitespace().collect::<Vec<_>>().as_slice() {
            [_, "FLOCK", _, "WRITE", pid, locked, ..] if *locked == id => pid.parse().ok(),
            _ => None,
        },
    )
}

fn open(path: &str) -> Result<File> {
    let file = File::options()
        .read(true)
        .write(true)
        .create(true)
        .truncate(false)
        .mode(0o600)
        .open(path);
    file.with_context(|| format!("cannot open {path}"))
}

fn lock(file: File, how: FlockArg) -> Result<Option<Held>> {
    match Flock::lock(file, how) {
        Ok(held) => Ok(Some(held)),
        Err((_, Errno::EWOULDBLOCK)) => Ok(None),
        Err((_, error)) => Err(error).context("cannot take a lock"),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::seeded(128))]

        #[test]
        fn only_the_exclusive_holder_of_that_file_counts(pid: u32, inode in 1..99u32, is_held: bool) {
            let id = format!("00:19:{inode}");
            let mut table = format!(
                "1: POSIX  ADVISORY  WRITE 7 {id} 0 EOF\n2: FLOCK  ADVISORY  READ 8 {id} 0 EOF\n\
                 2: -> FLOCK  ADVISORY  WRITE 9 {id} 0 EOF\n3: FLOCK  ADVISORY  WRITE 10 {id}0 0 EOF\n"
            );
            table.extend(is_held.then(|| format!("4: FLOCK  ADVISORY  WRITE {pid} {id} 0 EOF\n")));
            prop_assert_eq!(holder(&table, &id), is_held.then_some(pid));
        }
    }
}
