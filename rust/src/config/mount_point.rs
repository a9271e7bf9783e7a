//! Where a pool may be mounted.

use std::ffi::OsStr;
use std::ops::Deref;
use std::path::Path;

use super::values::{Checked, checked_string};

/// The pool would hide these, and the bare mount point is made immutable; neither they, their
/// parents nor anything inside them will do. Sandboxed units see their own /tmp.
const RESERVED: [&str; 16] = [
    "/bin",
    "/boot",
    "/dev",
    "/etc",
    "/lib",
    "/lib64",
    "/nix",
    "/proc",
    "/run/braid-key",
    "/sbin",
    "/sys",
    "/tmp",
    "/usr",
    "/var/lib/braid",
    "/var/lib/btrfs",
    "/var/tmp",
];
const MAX_BYTES: usize = 255;

checked_string!(
    /// An absolute path with no `.`, `..` or repeated or trailing slash: the form that the kernel
    /// reports.
    MountPoint, check, r"^/[^\\]*[^\\/ ]/*$", "a usable mount point"
);

impl Deref for MountPoint {
    type Target = Path;

    fn deref(&self) -> &Path {
        Path::new(&self.0)
    }
}

impl AsRef<Path> for MountPoint {
    fn as_ref(&self) -> &Path {
        self
    }
}

impl AsRef<OsStr> for MountPoint {
    fn as_ref(&self) -> &OsStr {
        self.0.as_ref()
    }
}

fn check(text: &str) -> Checked {
    if !text.starts_with('/') {
        return Err("it must be an absolute path, such as /mnt/storage".into());
    }
    let parts: Vec<&str> = text.split('/').filter(|part| !part.is_empty()).collect();
    let path = format!("/{}", parts.join("/"));
    if parts.iter().any(|part| matches!(*part, "." | "..")) {
        return Err("write it without . and ..".into());
    }
    // systemd strips or reinterprets these in a unit's conditions, and has no way to quote them
    // there.
    if path.chars().any(|c| c.is_control() || c == '\\') || path.ends_with(char::is_whitespace) {
        return Err(
            "a systemd unit cannot name a path with a backslash, a control character or a final \
             space"
                .into(),
        );
    }
    if path.len() > MAX_BYTES {
        return Err(format!("it is longer than {MAX_BYTES} bytes"));
    }
    let overlaps = |reserved: &&str| {
        Path::new(&path).starts_with(reserved) || Path::new(reserved).starts_with(&path)
    };
    match RESERVED.into_iter().find(overlaps) {
        Some(reserved) => Err(format!(
            "it overlaps {reserved}, which the system needs; try /mnt/storage"
        )),
        None => Ok(path),
    }
}
