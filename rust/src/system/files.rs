//! Reading with a limit, and writing so that a crash leaves the old file or the new one.

use std::fs::{self, DirBuilder, File, Permissions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;

use anyhow::{Context, Result, bail};
use zeroize::Zeroizing;

use crate::model::text::bytes;

/// The limit on configuration and state files. A pool of a hundred disks needs a twentieth of it.
pub const MAX_FILE_BYTES: u64 = 1 << 20;
/// The limit on the kernel's lists of mounts, sockets, locks and mappings.
const MAX_TABLE_BYTES: u64 = 64 << 20;

pub fn read_limited(path: &Path, limit: u64) -> Result<Vec<u8>> {
    // Most files fit, and so take one read.
    let mut content = Vec::with_capacity(4096);
    File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut content))
        .with_context(|| format!("cannot read {}", path.display()))?;
    if content.len() as u64 > limit {
        bail!(
            "{} is larger than the limit of {}",
            path.display(),
            bytes(limit)
        );
    }
    Ok(content)
}

pub fn read_table(path: &Path) -> Result<Vec<u8>> {
    read_limited(path, MAX_TABLE_BYTES)
}

/// Reads a file of at most [`MAX_FILE_BYTES`]. Only a file that does not exist is `None`.
pub fn read_optional(path: &Path) -> Result<Option<Vec<u8>>> {
    match read_limited(path, MAX_FILE_BYTES) {
        Err(error) if is_not_found(&error) => Ok(None),
        other => other.map(Some),
    }
}

pub fn is_not_found(error: &anyhow::Error) -> bool {
    error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == ErrorKind::NotFound)
}

/// Reads into a buffer that never moves, so that no copy of the secret is left behind in freed
/// memory.
pub fn read_secret(mut source: impl Read, limit: usize) -> Result<Zeroizing<Vec<u8>>> {
    let mut secret = Zeroizing::new(vec![0; limit + 1]);
    let mut length = 0;
    while let Some(space @ [_, ..]) = secret.get_mut(length..) {
        match source.read(space) {
            Ok(0) => {
                secret.truncate(length);
                return Ok(secret);
            }
            Ok(count) => length += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
    }
    bail!("it is larger than the limit of {}", bytes(limit as u64))
}

/// A short text of the kernel's or udev's, without the space around it.
pub fn read_attribute(path: impl AsRef<Path>) -> Result<String> {
    Ok(
        String::from_utf8_lossy(&read_limited(path.as_ref(), MAX_FILE_BYTES)?)
            .trim()
            .to_owned(),
    )
}

/// The names in a directory, sorted.
pub fn names_in(directory: impl AsRef<Path>) -> Result<Vec<String>> {
    let directory = directory.as_ref();
    let mut names = fs::read_dir(directory)
        .and_then(|entries| {
            entries
                .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()))
                .collect::<io::Result<Vec<_>>>()
        })
        .with_context(|| format!("cannot list {}", directory.display()))?;
    names.sort();
    Ok(names)
}

/// As [`names_in`]. Only a directory that does not exist counts as empty.
pub fn names_in_or_none(directory: impl AsRef<Path>) -> Result<Vec<String>> {
    match names_in(directory) {
        Err(error) if is_not_found(&error) => Ok(Vec::new()),
        listed => listed,
    }
}

/// Makes a directory and its parents, for good. One that exists is left as it is.
pub fn make_directory(directory: &Path, mode: u32) -> Result<()> {
    if directory.is_dir() {
        return Ok(());
    }
    let made = DirBuilder::new()
        .recursive(true)
        .mode(mode)
        .create(directory);
    made.and_then(|()| sync_parent(directory))
        .with_context(|| format!("cannot create {}", directory.display()))
}

/// Fails unless it is empty.
pub fn remove_directory(directory: &Path) -> Result<()> {
    fs::remove_dir(directory).with_context(|| format!("cannot remove {}", directory.display()))
}

/// A file of zeros that takes no space, and goes when it is dropped.
pub fn scratch(length: u64) -> Result<tempfile::NamedTempFile> {
    let file = tempfile::NamedTempFile::new()?;
    file.as_file().set_len(length)?;
    Ok(file)
}

pub fn write_atomic(path: &Path, content: &[u8], mode: u32) -> Result<()> {
    write_aside(path, content, mode, |file| file.persist(path))
}

/// As [`write_atomic`], but an existing file is an error and stays as it is.
pub fn write_new(path: &Path, content: &[u8], mode: u32) -> Result<()> {
    write_aside(path, content, mode, |file| file.persist_noclobber(path))
}

fn write_aside(
    path: &Path,
    content: &[u8],
    mode: u32,
    rename: impl FnOnce(tempfile::NamedTempFile) -> Result<File, tempfile::PersistError>,
) -> Result<()> {
    let write = || -> io::Result<()> {
        // tempfile's own calls would put the temporary name in each error.
        let mut new = File::options();
        new.write(true).create_new(true).mode(mode);
        let mut file = tempfile::Builder::new().make_in(parent(path), |name| new.open(name))?;
        // The umask may have taken bits away. A FAT stick has no modes at all, and may refuse to be
        // given any.
        let _ = file.as_file().set_permissions(Permissions::from_mode(mode));
        file.as_file_mut().write_all(content)?;
        file.as_file().sync_all()?;
        rename(file)?;
        sync_parent(path)
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

/// Removes a file for good. One that is already gone is fine.
pub fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        other => other
            .and_then(|()| sync_parent(path))
            .with_context(|| format!("cannot remove {}", path.display())),
    }
}

pub fn sync_parent(path: &Path) -> io::Result<()> {
    File::open(parent(path))?.sync_all()
}

fn parent(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn endless_input_is_refused() {
        assert!(
            read_limited(Path::new("/dev/zero"), 64)
                .unwrap_err()
                .to_string()
                .contains("limit of 64 B")
        );
        assert!(
            read_secret(io::repeat(b'x'), 64)
                .unwrap_err()
                .to_string()
                .contains("limit of 64 B")
        );
        assert_eq!(read_secret(&[7; 64][..], 64).unwrap().as_slice(), [7; 64]);
    }

    #[test]
    fn a_new_file_never_replaces_an_old_one() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("key");
        write_new(&path, b"first", 0o400).unwrap();
        assert!(write_new(&path, b"second", 0o400).is_err());
        assert_eq!(fs::read(&path).unwrap(), b"first");
        assert_eq!(names_in(directory.path()).unwrap(), ["key"]);
    }
}
