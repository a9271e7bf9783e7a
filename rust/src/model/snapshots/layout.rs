//! Where snapshots are on the pool. Users have these paths in their scripts, so they never change.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::name::SnapshotName;

/// An immutable subvolume in the pool's top directory, so that nobody can rename it.
pub const STORE: &str = ".snapshots";
/// In the store: the snapshots of the top level.
pub const TOP: &str = "top";
/// In the store: a directory for each other subvolume.
pub const SUBVOLUMES: &str = "subvolumes";
/// In the store: a directory for each backup, with the snapshots that it is reading.
pub const SCRATCH: &str = "backups";
/// A symbolic link in the top directory and in each folder, by which Samba finds their snapshots.
pub const VERSIONS_LINK: &str = ".versions";

/// On the store, and on each directory of snapshots, where it holds their subvolume's path. Only root
/// can see or set a `trusted` attribute.
pub const MARK: &str = "trusted.braid";
const MOST_NAME_BYTES: usize = 255;

/// The attribute of its directory that says that braid made this snapshot, and holds its notes.
pub fn notes_attribute(name: SnapshotName) -> String {
    format!("{MARK}.{name}")
}

/// The directory, from the top of the pool, with the snapshots of the subvolume at this path.
pub fn series_directory(subvolume: &Path) -> PathBuf {
    let path = subvolume.as_os_str().as_bytes();
    if path.is_empty() {
        return Path::new(STORE).join(TOP);
    }
    let mut name = Vec::new();
    for &byte in path {
        match byte {
            b'/' | b'%' | ..b' ' => name.extend(format!("%{byte:02X}").bytes()),
            _ => name.push(byte),
        }
    }
    if name.len() > MOST_NAME_BYTES {
        name.truncate(200);
        name.extend(b"%%");
        let digest = Sha256::digest(path);
        name.extend(
            digest
                .iter()
                .take(16)
                .flat_map(|it| format!("{it:02x}").into_bytes()),
        );
    }
    Path::new(STORE)
        .join(SUBVOLUMES)
        .join(OsString::from_vec(name))
}

/// From the top of the pool.
pub fn snapshot_path(subvolume: &Path, name: SnapshotName) -> PathBuf {
    series_directory(subvolume).join(name.to_string())
}

pub fn versions_link_target(subvolume: &Path) -> PathBuf {
    let up: PathBuf = subvolume.components().map(|_| "..").collect();
    up.join(series_directory(subvolume))
}

/// The name of a restored copy beside the file that is there now: `letter (restored …).odt`. A
/// `number` above 1 is for a second copy.
pub fn name_beside(name: &OsStr, is_directory: bool, from: SnapshotName, number: u32) -> OsString {
    let extension = Path::new(name)
        .extension()
        .filter(|it| !is_directory && it.len() <= 16);
    let extension = extension.map_or(Vec::new(), |it| [b".", it.as_bytes()].concat());
    let count = if number > 1 {
        format!(" {number}")
    } else {
        String::new()
    };
    let ending = [format!(" (restored {from}{count})").as_bytes(), &extension].concat();
    let mut stem = name.as_bytes().to_vec();
    stem.truncate(name.len() - extension.len());
    while stem.len() + ending.len() > MOST_NAME_BYTES {
        // Whole characters go, so that a name in UTF-8 stays so.
        while stem.pop().is_some_and(|byte| byte & 0xc0 == 0x80) {}
    }
    OsString::from_vec([stem, ending].concat())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::examples::THEN;

    #[test]
    fn the_paths_are_as_released() {
        let path = |subvolume: &str| snapshot_path(subvolume.as_ref(), SnapshotName(THEN));
        assert_eq!(path(""), Path::new(".snapshots/top/2023-11-14_22-13-20Z"));
        assert_eq!(
            path("a b/5%\n"),
            Path::new(".snapshots/subvolumes/a b%2F5%25%0A/2023-11-14_22-13-20Z")
        );
        assert_eq!(
            versions_link_target("top".as_ref()),
            Path::new("../.snapshots/subvolumes/top")
        );
    }

    #[test]
    fn a_restored_file_keeps_its_extension() {
        let beside = |name: &str, is_directory, number| {
            let beside = name_beside(name.as_ref(), is_directory, SnapshotName(THEN), number);
            beside
                .into_string()
                .unwrap()
                .replace("2023-11-14_22-13-20Z", "T")
        };
        assert_eq!(beside("a.tar.gz", false, 1), "a.tar (restored T).gz");
        assert_eq!(beside(".bashrc", false, 2), ".bashrc (restored T 2)");
        assert_eq!(beside("v1.0", true, 1), "v1.0 (restored T)");
        assert!(beside(&format!("{}.txt", "\u{70e9}".repeat(83)), false, 1).ends_with("T).txt"));
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn two_subvolumes_never_share_a_directory(start in "[a%/2F]{0,300}", ends in ["[a%/2F]{1,3}", "[a%/2F]{1,3}"]) {
            let [one, other] = ends.clone().map(|end| series_directory(format!("x{start}{end}").as_ref()));
            prop_assert_eq!(one == other, ends[0] == ends[1]);
            prop_assert!(one.components().count() == 3 && one.file_name().unwrap().len() <= 255);
        }
    }
}
