//! Whether the pool has work that a sleep would interrupt. It starts no process and reads no disk.

use std::fmt;
use std::path::Path;

use anyhow::{Result, ensure};

use super::messages;
use crate::config::Config;
use crate::jobs;
use crate::model::text::printable;
use crate::model::{ExclusiveOp, JobKind};
use crate::probe::GLANCE;
use crate::state::ups::OnBattery;
use crate::system::block::stall::{self, Watched};
use crate::system::btrfs::{self, Filesystem};
use crate::system::files;
use crate::system::mounting::mounts;

/// The entries of /sys/fs/btrfs that are no filesystem. Any other that cannot be read is an
/// unknown.
const NOT_FILESYSTEMS: [&str; 2] = ["features", "debug"];

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Activity {
    Locked,
    Idle,
    Job(JobKind),
    /// On any btrfs of the machine, named by its UUID.
    Operation(ExclusiveOp, String),
    /// A subcommand of the stock `btrfs`, and its pid.
    StockWork(&'static str, u32),
    /// A message has yet to reach the recipient of this name.
    Sending(String),
    /// A machine that sleeps cannot hear that the battery is low.
    OnBattery,
    Unknown(String),
}

impl Activity {
    pub fn of(config: &Config) -> Self {
        if config.ups.enable && OnBattery::is_declared() {
            return Self::OnBattery;
        }
        match probe(config) {
            Ok(pool) if pool.is_busy() => pool,
            Ok(pool) => messages::awaited_recipient(config).map_or(pool, Self::Sending),
            Err(error) => Self::Unknown(printable(&format!("{error:#}"))),
        }
    }

    pub fn is_busy(&self) -> bool {
        !matches!(self, Self::Locked | Self::Idle)
    }
}

impl fmt::Display for Activity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Locked => write!(f, "idle: the pool is locked"),
            Self::Idle => write!(f, "idle: the pool is idle"),
            Self::Job(job) => write!(f, "busy: a {job} is running"),
            Self::Operation(operation, fsid) => write!(f, "busy: {operation} (on btrfs {fsid})"),
            Self::StockWork(what, pid) => {
                write!(f, "busy: btrfs {what} is running (process {pid})")
            }
            Self::Sending(name) => write!(f, "busy: a message has yet to reach {name}"),
            Self::OnBattery => write!(f, "busy: {}", OnBattery::REASON),
            Self::Unknown(why) => write!(f, "busy: unknown: {why}"),
        }
    }
}

fn probe(config: &Config) -> Result<Activity> {
    let mount = &config.mount_point;
    if mounts::at(mount)?.is_none_or(|mount| mount.fstype != "btrfs") {
        return Ok(Activity::Locked);
    }
    if let Some(operation) = any_operation(Path::new(btrfs::SYSFS))? {
        return Ok(operation);
    }
    if let Some((what, pid)) = super::stock_work::running()? {
        return Ok(Activity::StockWork(what, pid));
    }
    // btrfs would not say whether a scrub is running, and the machine could not sleep anyway.
    if !stall::are_all_idle() {
        let devices = btrfs::open_devices(Filesystem::open(mount)?.fsid())?;
        let watched = devices
            .into_iter()
            .map(|mapper| Watched { mapper, disk: None });
        ensure!(
            stall::stalled(watched.collect(), GLANCE).is_empty(),
            "a disk does not answer; `braid status` names it"
        );
    }
    Ok(jobs::busy(config)?.map_or(Activity::Idle, Activity::Job))
}

fn any_operation(sysfs: &Path) -> Result<Option<Activity>> {
    let mut filesystems = files::names_in(sysfs)?;
    filesystems.retain(|name| !NOT_FILESYSTEMS.contains(&name.as_str()));
    ensure!(
        !filesystems.is_empty(),
        "the pool is mounted, but {} lists no filesystem",
        sysfs.display()
    );
    for name in filesystems {
        let word = files::read_attribute(sysfs.join(&name).join("exclusive_operation"))?;
        if let Some(operation) = ExclusiveOp::parse(&word)? {
            return Ok(Some(Activity::Operation(operation, printable(&name))));
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn every_filesystem_counts_and_every_unknown_is_an_error() {
        type Entries = &'static [(&'static str, Option<&'static str>)];
        let cases: [(Entries, &str); 7] = [
            (
                &[
                    ("features", None),
                    ("debug", None),
                    ("pool", Some("none\n")),
                ],
                "nothing",
            ),
            (
                &[("pool", Some("none\n")), ("root", Some("resize\n"))],
                "busy: resize (on btrfs root)",
            ),
            (
                &[("pool", Some("balance paused\n"))],
                "busy: balance paused (on btrfs pool)",
            ),
            (
                &[("pool", Some("defragment\n"))],
                "unknown btrfs operation 'defragment'",
            ),
            (&[("pool", Some(""))], "unknown btrfs operation ''"),
            (
                &[("pool", Some("none\n")), ("unmounting", None)],
                "unmounting/exclusive_operation",
            ),
            (&[("features", None)], "lists no filesystem"),
        ];
        for (entries, expected) in cases {
            let sysfs = tempfile::tempdir().unwrap();
            for (name, word) in entries {
                fs::create_dir(sysfs.path().join(name)).unwrap();
                if let Some(word) = word {
                    fs::write(sysfs.path().join(name).join("exclusive_operation"), word).unwrap();
                }
            }
            let said = match any_operation(sysfs.path()) {
                Ok(activity) => activity.map_or("nothing".into(), |activity| activity.to_string()),
                Err(error) => error.to_string(),
            };
            assert!(said.ends_with(expected), "{entries:?}: {said}");
        }
        assert!(any_operation(Path::new("/nonexistent")).is_err());
    }
}
