//! The mount table.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use crate::model::text::printable;
use crate::system::files::read_table;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mount {
    /// `major:minor`. Every mount of one filesystem has the same, subvolumes and bind mounts
    /// included.
    pub device: String,
    pub target: PathBuf,
    pub fstype: String,
    pub source: PathBuf,
    /// The filesystem itself is read-only. A sandbox's read-only view of a writable one is not.
    pub read_only: bool,
    /// The value of btrfs' `compress` option.
    pub compression: Option<String>,
}

impl Mount {
    /// `ext4 from /dev/sdb1`
    pub fn describe(&self) -> String {
        printable(&format!("{} from {}", self.fstype, self.source.display()))
    }
}

/// This process's mounts, parents first.
pub fn all() -> Result<Vec<Mount>> {
    read(Path::new("/proc/self/mountinfo"))
}

pub(super) fn read(table: &Path) -> Result<Vec<Mount>> {
    parse(&read_table(table)?).with_context(|| format!("cannot understand {}", table.display()))
}

/// What is mounted at `target`. Two mounts there are an error, since either could be meant.
pub fn at(target: &Path) -> Result<Option<Mount>> {
    find(all()?, &resolve(target))
}

/// Whether the table lists this real path.
pub fn is_listed(target: &Path) -> Result<bool> {
    Ok(all()?.iter().any(|mount| mount.target == target))
}

/// The table lists real paths, so a mount point reached through a symbolic link needs resolving.
pub fn resolve(target: &Path) -> PathBuf {
    target.canonicalize().unwrap_or_else(|_| target.into())
}

fn find(mounts: Vec<Mount>, target: &Path) -> Result<Option<Mount>> {
    let mut found = mounts.into_iter().filter(|mount| mount.target == target);
    match (found.next(), found.next()) {
        (_, Some(_)) => bail!(
            "more than one filesystem is mounted at {}",
            target.display()
        ),
        (only, None) => Ok(only),
    }
}

fn parse(table: &[u8]) -> Result<Vec<Mount>> {
    let lines = table
        .split(|&byte| byte == b'\n')
        .filter(|line| !line.is_empty());
    lines
        .map(|line| {
            parse_line(line).with_context(|| {
                format!(
                    "malformed line '{}'",
                    printable(&String::from_utf8_lossy(line))
                )
            })
        })
        .collect()
}

fn parse_line(line: &[u8]) -> Option<Mount> {
    let fields: Vec<_> = line.split(|&byte| byte == b' ').collect();
    let [_, _, device, _, target, _, rest @ ..] = fields.as_slice() else {
        return None;
    };
    let [_, fstype, source, options, ..] =
        rest.get(rest.iter().position(|field| field == b"-")?..)?
    else {
        return None;
    };
    Some(Mount {
        device: String::from_utf8_lossy(device).into_owned(),
        target: unescape(target),
        fstype: String::from_utf8_lossy(fstype).into_owned(),
        source: unescape(source),
        read_only: options
            .split(|&byte| byte == b',')
            .any(|option| option == b"ro"),
        compression: (options.split(|&byte| byte == b','))
            .find_map(|option| option.strip_prefix(b"compress="))
            .map(|how| String::from_utf8_lossy(how).into_owned()),
    })
}

/// Undoes the kernel's `\040` escapes.
pub fn unescape(mut field: &[u8]) -> PathBuf {
    let mut path = Vec::with_capacity(field.len());
    loop {
        field = match field {
            [
                b'\\',
                a @ b'0'..=b'3',
                b @ b'0'..=b'7',
                c @ b'0'..=b'7',
                rest @ ..,
            ] => {
                path.push((a - b'0') << 6 | (b - b'0') << 3 | (c - b'0'));
                rest
            }
            [byte, rest @ ..] => {
                path.push(*byte);
                rest
            }
            [] => return OsString::from_vec(path).into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const POOL: &str = "93 28 0:41 / /mnt/my\\040pool rw,nosuid,nodev,noatime shared:52 - btrfs /dev/mapper/braid-a \
                        ro,space_cache=v2,skip_balance,subvolid=5,subvol=/\n";

    #[test]
    fn finds_a_mount_by_its_real_name() {
        let mount = find(parse(POOL.as_bytes()).unwrap(), Path::new("/mnt/my pool"))
            .unwrap()
            .unwrap();
        assert_eq!(
            (mount.describe().as_str(), mount.read_only),
            ("btrfs from /dev/mapper/braid-a", true)
        );
        assert_eq!(
            find(parse(POOL.as_bytes()).unwrap(), Path::new("/mnt")).unwrap(),
            None
        );
    }

    #[test]
    fn a_doubtful_table_is_an_error() {
        assert!(parse(format!("{POOL}94 28 0:42 / /srv rw\n").as_bytes()).is_err());
        assert!(
            find(
                parse(POOL.repeat(2).as_bytes()).unwrap(),
                Path::new("/mnt/my pool")
            )
            .is_err()
        );
    }

    proptest! {
        #![proptest_config(crate::model::seeded(512))]

        #[test]
        fn any_path_survives_the_kernels_escapes(path in "/[ \t\n\\\\0-7a-zé-]{0,20}") {
            let escape = |c: char| if " \t\n\\".contains(c) { format!("\\{:03o}", c as u8) } else { c.to_string() };
            let line = format!("1 0 0:1 / {} rw - btrfs x rw", path.chars().map(escape).collect::<String>());
            prop_assert_eq!(&parse(line.as_bytes()).unwrap()[0].target, Path::new(&path));
        }

        #[test]
        fn no_line_is_silently_dropped(table in "[ \n\\\\0-7a-]{0,80}") {
            if let Ok(mounts) = parse(table.as_bytes()) {
                prop_assert_eq!(mounts.len(), table.lines().filter(|line| !line.is_empty()).count());
            }
        }
    }
}
