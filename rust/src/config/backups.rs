//! The `backups` section.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use jiff::SignedDuration;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::rules::Rule;
use super::schedule::{Calendar, Period};
use super::snapshots::{MOST_KEPT, PoolPath};
use super::values::{Checked, DevicePath, FilePath, checked_string, destination_name};

const REPOSITORY_REASON: &str = "restic has to know where the backup goes";

checked_string!(
    /// The name of an entry of `backups`, and part of its units' names.
    BackupName, destination_name, "^[A-Za-z0-9][A-Za-z0-9_-]{0,31}$", "a name for a backup"
);
checked_string!(
    /// What restic's `--repo` takes, without a password in it.
    Location, location, "^([^@]+|sftp:[^:@]+@.+|/.+)$", "a repository without a password",
    shown as "its value"
);
checked_string!(
    /// What restic's `--exclude` takes.
    Pattern, pattern, "^.+$", "a pattern"
);
checked_string!(
    /// The hardware address of a network card.
    MacAddress, mac_address, "^[0-9A-Fa-f]{2}([:-][0-9A-Fa-f]{2}){5}$", "a MAC address"
);

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(transform = Rule::needs(&["repository", "repository_file"], REPOSITORY_REASON))]
pub struct Backup {
    /// Where it goes, as restic writes it: `/mnt/other/restic`, `sftp:USER@HOST:/PATH`,
    /// `rest:https://HOST/` or `s3:HOST/BUCKET`. With `device`, it is a directory on that disk.
    /// Every user of the machine can read this.
    pub repository: Option<Location>,
    /// A file that holds the repository's address, for one with a password in it.
    pub repository_file: Option<FilePath>,
    /// A file that holds the password that the backup is encrypted with. Put it on the pool: on the
    /// system disk, it gives a thief the backup.
    pub password_file: FilePath,
    /// A file of `NAME=VALUE` lines for restic's environment, such as the keys of an S3 bucket.
    pub environment_file: Option<FilePath>,
    /// What to back up, by paths from the top of the pool. With none, the whole pool.
    #[serde(default)]
    pub paths: Vec<PoolPath>,
    /// What to leave out, as restic's patterns. `*.iso` and `.cache` match at any depth, and
    /// `/mnt/storage/downloads` in that one place.
    #[serde(default)]
    pub exclude: Vec<Pattern>,
    /// When to back up, as a systemd calendar expression. A sleeping machine wakes for it.
    #[serde(default = "daily")]
    pub interval: Calendar,
    /// Which backups to keep; the others are deleted. With null, braid never deletes, as an
    /// append-only target needs.
    pub keep: Option<BackupKeep>,
    /// How old the newest backup may get before that is an alert, as a time span such as `3d`.
    /// With null, it is the longest gap in `interval` and two days, or 31 days with `device`.
    pub max_age: Option<Period>,
    /// The filesystem of a disk that is plugged in now and then, such as
    /// `/dev/disk/by-label/BACKUP`. It is backed up to whenever it appears. Disks with the same
    /// label can take turns.
    pub device: Option<DevicePath>,
    /// The MAC address of a target that sleeps. braid wakes it, and waits up to five minutes.
    pub wake_mac: Option<MacAddress>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct BackupKeep {
    /// This many of the newest.
    #[schemars(range(min = 0, max = MOST_KEPT))]
    pub last: u32,
    /// The last of each of this many hours. Only those with a backup count, here and below.
    #[schemars(range(min = 0, max = MOST_KEPT))]
    pub hourly: u32,
    /// The last of each of this many days.
    #[schemars(range(min = 0, max = MOST_KEPT))]
    pub daily: u32,
    /// The last of each of this many weeks.
    #[schemars(range(min = 0, max = MOST_KEPT))]
    pub weekly: u32,
    /// The last of each of this many months.
    #[schemars(range(min = 0, max = MOST_KEPT))]
    pub monthly: u32,
    /// The last of each of this many years.
    #[schemars(range(min = 0, max = MOST_KEPT))]
    pub yearly: u32,
}

fn daily() -> Calendar {
    Calendar("daily".into())
}

impl BackupKeep {
    /// Each with the word that restic has for it too.
    pub fn counts(&self) -> [(&'static str, u32); 6] {
        [
            ("last", self.last),
            ("hourly", self.hourly),
            ("daily", self.daily),
            ("weekly", self.weekly),
            ("monthly", self.monthly),
            ("yearly", self.yearly),
        ]
    }
}

impl Backup {
    pub fn max_age(&self) -> SignedDuration {
        let day = SignedDuration::from_hours(24);
        let least = self
            .device
            .as_ref()
            .map_or(SignedDuration::ZERO, |_| day * 31);
        let usual = (self.interval.longest_gap() + day * 2).max(least);
        self.max_age.as_ref().map_or(usual, Period::duration)
    }

    /// From the top of the pool. The whole pool is one empty path.
    pub fn paths(&self, mount: &Path) -> Vec<PathBuf> {
        match self.paths.as_slice() {
            [] => vec![PathBuf::new()],
            paths => paths.iter().map(|path| path.within(mount)).collect(),
        }
    }

    pub fn secret_files(&self) -> impl Iterator<Item = &Path> {
        let optional = self.repository_file.iter().chain(&self.environment_file);
        optional.chain([&self.password_file]).map(AsRef::as_ref)
    }

    /// The repository's directory, unless it is on another machine or on `device`.
    pub fn local_directory(&self) -> Option<&Path> {
        let location = self.repository.as_ref().filter(|_| self.device.is_none())?;
        Location::directory_in(location.as_str())
    }

    pub(super) fn keeps_every_rule(&self) -> bool {
        self.repository.is_some() != self.repository_file.is_some()
    }

    pub(super) fn check(&self, name: &BackupName, mount: &Path) -> Result<()> {
        let shown = mount.display();
        if let Some(location) = &self.repository {
            (self.check_location(location.as_str(), mount))
                .map_err(|why| anyhow::anyhow!("backups.{name}.repository {why}"))?;
        }
        for path in self.paths(mount) {
            let whole = path.display();
            ensure!(
                path.is_relative(),
                "backups.{name}.paths has {whole}, which is not in the pool at {shown}"
            );
        }
        for pattern in &self.exclude {
            let path = Path::new(pattern.as_str().trim_start_matches('!'));
            ensure!(
                path.is_relative() || path.starts_with(mount),
                "backups.{name}.exclude has {pattern}, which can match nothing in the pool; start it with {shown}, or with no slash"
            );
        }
        if let Some(keep) = &self.keep {
            for (period, count) in keep.counts() {
                ensure!(
                    count <= MOST_KEPT,
                    "backups.{name}.keep.{period} is {count}, but must be at most {MOST_KEPT}"
                );
            }
            ensure!(
                *keep != BackupKeep::default(),
                "backups.{name}.keep would keep nothing; give a count, or null to keep all"
            );
        }
        ensure!(
            self.device.is_none() || self.wake_mac.is_none(),
            "backups.{name} has both device and wake_mac, and a disk cannot be woken over the network"
        );
        Ok(())
    }

    /// Also for what `repository_file` holds. The error completes a sentence, and quotes nothing.
    pub fn check_location(&self, location: &str, mount: &Path) -> Result<(), &'static str> {
        match (Location::directory_in(location), &self.device) {
            (None, None) => Ok(()),
            (None, Some(_)) => Err("has to be a directory on the device, such as restic"),
            (Some(path), _) if path.iter().any(|part| part == "..") => Err("has .. in it"),
            (Some(path), None) if path.is_relative() => {
                Err("has to be an absolute path, or to start with a kind such as sftp: or rest:")
            }
            (Some(path), None) if path.starts_with(mount) => {
                Err("is on the pool, and would be lost with it")
            }
            (Some(_), _) => Ok(()),
        }
    }
}

impl Location {
    /// `None` for a repository on another machine.
    pub fn directory_in(location: &str) -> Option<&Path> {
        let is_path = location.starts_with('/') || !location.contains(':');
        let path = location.strip_prefix("local:");
        path.or(is_path.then_some(location)).map(Path::new)
    }
}

impl MacAddress {
    pub fn bytes(&self) -> Vec<u8> {
        let parts = self.0.split([':', '-']);
        parts
            .flat_map(|part| u8::from_str_radix(part, 16))
            .collect()
    }
}

fn location(text: &str) -> Checked {
    let is_user = |before: &str| {
        let user = before.strip_prefix("sftp:");
        user.is_some_and(|user| !user.is_empty() && !user.contains(':'))
    };
    if text.is_empty() || text.chars().any(char::is_control) {
        return Err("it is empty, or holds a control character".into());
    }
    if !text.starts_with('/') && text.split_once('@').is_some_and(|it| !is_user(it.0)) {
        return Err(
            "put an address with a login in a file, and name that in repository_file".into(),
        );
    }
    Ok(text.into())
}

fn pattern(text: &str) -> Checked {
    if text.trim_start_matches('!').is_empty() || text.chars().any(char::is_control) {
        return Err("write one such as *.iso or .cache".into());
    }
    Ok(text.into())
}

fn mac_address(text: &str) -> Checked {
    let parts = Vec::from_iter(text.split([':', '-']));
    let is_byte = |part: &&str| part.len() == 2 && part.bytes().all(|it| it.is_ascii_hexdigit());
    if parts.len() != 6 || !parts.iter().all(is_byte) {
        return Err("write it as `ip link` shows it there, such as 52:54:00:12:34:56".into());
    }
    Ok(text.into())
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use crate::config::Config;

    fn parse(mut settings: Value) -> anyhow::Result<Config> {
        let keys = settings.as_object_mut().unwrap();
        keys.entry("repository").or_insert(json!("/mnt/other"));
        keys.entry("password_file")
            .or_insert(json!("/mnt/storage/.password"));
        Config::parse(
            json!({"backups": {"away": settings}})
                .to_string()
                .as_bytes(),
        )
    }

    #[test]
    fn what_would_make_no_backup_is_refused_by_name() {
        for (settings, expected) in [
            (json!({"repository": null}), "needs exactly one of"),
            (json!({"repository_file": "/r"}), "needs exactly one of"),
            (
                json!({"repository": "rest:https://me:hunter2@host/"}),
                "repository_file",
            ),
            (
                json!({"repository": "sftp://me:hunter2@host/"}),
                "repository_file",
            ),
            (
                json!({"password_file": "hunter2"}),
                "put the content in a file",
            ),
            (
                json!({"repository": "/mnt/storage/backup"}),
                "is on the pool",
            ),
            (
                json!({"repository": "local:/mnt/storage"}),
                "is on the pool",
            ),
            (json!({"repository": "backup"}), "an absolute path"),
            (
                json!({"repository": "../x", "device": "/dev/sdz"}),
                "has .. in it",
            ),
            (
                json!({"repository": "sftp:a:/b", "device": "/dev/sdz"}),
                "on the device",
            ),
            (json!({"paths": ["/home"]}), "not in the pool"),
            (json!({"exclude": ["/downloads"]}), "can match nothing"),
            (json!({"exclude": ["!"]}), "is not a pattern"),
            (json!({"keep": {}}), "would keep nothing"),
            (json!({"keep": {"daily": 10001}}), "at most 10000"),
            (json!({"wake_mac": "52:54:00:12:34"}), "not a MAC address"),
            (
                json!({"wake_mac": "52:54:00:12:34:56", "device": "/dev/sdz"}),
                "both",
            ),
        ] {
            let refusal = format!("{:#}", parse(settings).unwrap_err());
            assert!(
                refusal.contains(expected) && refusal.contains("backups.away"),
                "{refusal}"
            );
            assert!(!refusal.contains("hunter2"), "{refusal}");
        }
    }

    #[test]
    fn the_age_that_alerts_follows_the_interval_unless_it_is_given() {
        for (settings, days) in [
            (json!({"repository": "sftp:me@host:/srv"}), 3),
            (json!({"interval": "weekly"}), 9),
            (json!({"device": "/dev/sdz", "repository": "restic"}), 31),
            (json!({"device": "/dev/sdz", "max_age": "2w"}), 14),
        ] {
            let backups = parse(settings).unwrap().backups;
            assert_eq!(
                backups.values().next().unwrap().max_age().as_hours(),
                days * 24
            );
        }
    }
}
