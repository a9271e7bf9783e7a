//! The programs that are running, as /proc lists them.

use std::collections::BTreeSet;
use std::fs;

use anyhow::Result;

use crate::system::files::{names_in, read_attribute, read_table};

/// The pid and the arguments of each running program of this name.
pub fn running(program: &str) -> Result<Vec<(u32, Vec<String>)>> {
    // Most processes are the kernel's own threads. Leaving them out only saves time.
    let listed = read_attribute("/proc/2/comm").is_ok_and(|name| name == "kthreadd");
    let kernel_threads = listed
        .then(|| read_attribute("/proc/2/task/2/children").ok())
        .flatten()
        .unwrap_or_default();
    let kernel_threads: BTreeSet<_> = kernel_threads.split(' ').collect();
    let found = |pid: &String| {
        // The name is asked first, because reading the arguments can wait for a disk. The link is
        // the cheaper way, and takes a privilege.
        let name = match fs::read_link(format!("/proc/{pid}/exe")) {
            Ok(path) => path.file_name()?.to_str()?.into(),
            Err(_) => read_attribute(format!("/proc/{pid}/comm")).ok()?,
        };
        if name.trim_end_matches(" (deleted)") != program {
            return None;
        }
        let line = read_table(format!("/proc/{pid}/cmdline").as_ref()).ok()?;
        let arguments = String::from_utf8_lossy(&line);
        Some((
            pid.parse().ok()?,
            arguments
                .split_terminator('\0')
                .skip(1)
                .map(String::from)
                .collect(),
        ))
    };
    Ok(names_in("/proc")?
        .iter()
        .filter(|name| name.starts_with(|first: char| first.is_ascii_digit()))
        .filter(|pid| !kernel_threads.contains(pid.as_str()))
        .filter_map(found)
        .collect())
}

pub fn with_name_containing(word: &str) -> Result<Vec<u32>> {
    let has_it =
        |pid: &u32| read_attribute(format!("/proc/{pid}/comm")).is_ok_and(|it| it.contains(word));
    let all = names_in("/proc")?.into_iter().flat_map(|it| it.parse());
    Ok(all.filter(has_it).collect())
}
