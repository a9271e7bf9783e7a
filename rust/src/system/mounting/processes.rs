//! Who keeps a filesystem busy.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::mounts::{self, Mount};
use crate::model::text::printable;
use crate::system::files::{names_in, read_attribute, read_table};

/// Processes with a file, a mapping or their directory under one of `roots`:
/// `smbd (pid 812, /mnt/storage/a)`.
pub fn using(roots: &[PathBuf]) -> Vec<String> {
    each(|process| path_in_use(process, roots))
}

/// As [`using`], without this process and those of the systemd units that `is_excused`.
pub fn others_using(roots: &[PathBuf], is_excused: impl Fn(&str) -> bool) -> Vec<String> {
    let own = std::process::id().to_string();
    each(|process| {
        let groups = read_attribute(process.join("cgroup")).unwrap_or_default();
        let counts = !process.ends_with(&own) && !groups.split(['/', '\n']).any(&is_excused);
        path_in_use(process, roots).filter(|_| counts)
    })
}

/// Each file, mapping and directory that some process has open, and the directories above those.
pub fn paths_in_use() -> BTreeSet<PathBuf> {
    let open = BTreeSet::from_iter(directories().flat_map(|(_, process)| paths_of(&process)));
    (open.iter().flat_map(|path| path.ancestors()))
        .map(PathBuf::from)
        .collect()
}

fn path_in_use(process: &Path, roots: &[PathBuf]) -> Option<PathBuf> {
    (paths_of(process).into_iter()).find(|path| roots.iter().any(|root| path.starts_with(root)))
}

fn paths_of(process: &Path) -> Vec<PathBuf> {
    let descriptors = names_in(process.join("fd"))
        .unwrap_or_default()
        .into_iter()
        .map(|fd| format!("fd/{fd}"));
    let links = ["cwd", "root", "exe"]
        .map(String::from)
        .into_iter()
        .chain(descriptors);
    let maps = read_table(&process.join("maps")).unwrap_or_default();
    let maps = String::from_utf8_lossy(&maps);
    let mapped = maps
        .lines()
        .filter_map(|line| Some(PathBuf::from(line.get(line.find('/')?..)?)));
    links
        .filter_map(|link| fs::read_link(process.join(link)).ok())
        .chain(mapped)
        .collect()
}

/// Processes whose mount namespace has a mount that is `wanted`.
pub fn mounting(wanted: impl Fn(&Mount) -> bool) -> Vec<String> {
    each(|process| {
        let table = mounts::read(&process.join("mountinfo")).ok()?;
        table.into_iter().find(&wanted).map(|mount| mount.target)
    })
}

fn each(holds: impl Fn(&Path) -> Option<PathBuf>) -> Vec<String> {
    let describe = |(pid, process): (u32, PathBuf)| {
        let (path, name) = (holds(&process)?, read_attribute(process.join("comm")).ok()?);
        Some(printable(&format!(
            "{name} (pid {pid}, {})",
            path.display()
        )))
    };
    directories().filter_map(describe).collect()
}

/// Each process, with its directory in /proc.
fn directories() -> impl Iterator<Item = (u32, PathBuf)> {
    let names = names_in("/proc").unwrap_or_default().into_iter();
    names.filter_map(|name| Some((name.parse().ok()?, Path::new("/proc").join(name))))
}
