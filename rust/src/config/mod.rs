//! The configuration: the one source of the JSON Schema, the Nix options and the options page.
//!
//! The doc comments on the fields are what users read in all three, so they are written for users.
//! `schema` lists the types that a field may have. `nixos-options.json` describes the options that
//! only NixOS has.

mod auto_scrub;
mod auto_unlock;
mod backups;
mod fan_control;
mod folders;
mod keys;
mod monitor;
mod mount_point;
mod named_set;
mod recipients;
mod rules;
#[cfg(test)]
pub mod sample;
mod schedule;
pub mod schema;
mod self_test;
mod snapshots;
#[cfg(test)]
mod tests;
mod ups;
mod values;

use std::collections::BTreeMap;

use anyhow::{Result, bail};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::model::json;
pub use auto_scrub::AutoScrub;
pub use auto_unlock::{AutoUnlock, UnlockMethod};
pub use backups::{Backup, BackupKeep, BackupName, Location};
pub use fan_control::{FanControl, Pwm};
pub use folders::{Folder, FolderName, PoolCompression};
pub use monitor::{Destination, Heartbeat, MessageKind, Monitor, Transport};
pub use mount_point::MountPoint;
pub use recipients::Recipient;
pub use rules::Rule;
pub use schedule::Calendar;
pub use self_test::SelfTest;
pub use snapshots::Snapshots;
pub use ups::Ups;
use values::DAY_SECS;
pub use values::{EmailAddress, FilePath, GroupName, InterfaceName, MetricsFile, ServiceName};

/// Where the configuration is read from when `--config` is not given.
pub const DEFAULT_PATH: &str = "/etc/braid/config.json";

/// How long systemd lets `braid-online.service` take to stop before it kills the lock.
pub const STOP_TIMEOUT_SECS: u64 = 300;

const WOL_INTERFACE_REASON: &str = "a machine that sleeps without Wake-on-LAN cannot be reached";

/// The configuration of braid, an encrypted btrfs RAID1 NAS.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    /// Where the pool is mounted. While the pool is locked this directory is empty and immutable,
    /// so that nothing can fill the system disk through it. Any absolute path will do that has no
    /// backslash, control character or final space, and does not overlap a system directory such as
    /// `/etc`, `/nix` or `/tmp`.
    pub mount_point: MountPoint,
    /// The group that may read and write the pool: its top directory is owned by `root` and this
    /// group, with mode 2770. The group is created if it is missing. With null, braid leaves the
    /// owner and mode alone.
    pub pool_access_group: Option<GroupName>,
    /// Services that use the pool, such as `samba-smbd` or `nfs-server`. Each one starts when the
    /// pool is unlocked, stops before it is locked, and cannot start while it is locked.
    pub pool_bound_services: Vec<ServiceName>,
    /// Whether braid's systemd units are installed, so that commands keep `braid-online.service` in
    /// step with the mount. The NixOS module and `braid install` set it.
    pub systemd_lifecycle: bool,
    /// How many seconds a shutdown waits for a running braid command before it gives up on locking
    /// the pool. It has to stay below the 300 seconds after which systemd kills the lock.
    #[schemars(range(min = 1, max = STOP_TIMEOUT_SECS - 1))]
    pub lock_systemd_stop_deadline_secs: u64,
    /// How files are compressed from now on, in the whole pool: `zstd`, `lzo`, `zlib` or `none`, or a
    /// level such as `zstd:1`. With null, braid mounts the pool without compression and does not look
    /// again.
    pub compression: Option<PoolCompression>,
    /// Subvolumes in the pool's top directory, by name. braid makes each one, and sets its owner and
    /// mode, whenever it mounts the pool and at a rebuild. Taking one out of the configuration deletes
    /// nothing.
    #[serde(deserialize_with = "named_set::each_name_once")]
    pub folders: BTreeMap<FolderName, Folder>,
    /// Snapshots, from which `braid restore` and Samba's Previous Versions bring files back.
    pub snapshots: Snapshots,
    /// Backups by restic, each under a name of your choice. After adding one, run `braid backup init
    /// NAME`. Taking one out of the configuration deletes nothing.
    #[serde(deserialize_with = "named_set::each_name_once")]
    pub backups: BTreeMap<BackupName, Backup>,
    /// Health checks and alerts.
    pub monitor: Monitor,
    /// Scheduled scrubs, which find and repair damaged data.
    pub auto_scrub: AutoScrub,
    /// The disks' SMART self-tests, and the history of their defects.
    pub self_test: SelfTest,
    /// Replacing a lost or failing disk with a hot spare, which `braid spare add` sets up.
    pub auto_replace: AutoReplace,
    /// Unlocking at boot, with a USB stick, the TPM or a Tang server.
    pub auto_unlock: AutoUnlock,
    /// Suspending the whole machine while it is idle.
    pub auto_suspend: AutoSuspend,
    /// The uninterruptible power supply that the machine is plugged into.
    pub ups: Ups,
    /// Driving a fan by the temperature of the disks.
    pub fan_control: FanControl,
    /// The pool's health for Prometheus.
    pub metrics: Metrics,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Metrics {
    /// A file that braid rewrites every minute with what `braid metrics` prints, for the textfile
    /// collector of node_exporter. Its name ends in `.prom`, as in `/run/metrics/braid.prom`.
    pub textfile: Option<MetricsFile>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(transform = Rule::needs(&["wol_interface"], WOL_INTERFACE_REASON).when("enable", true))]
pub struct AutoSuspend {
    /// Whether to suspend the machine when nobody uses it and the pool has no work. The pool stays
    /// unlocked.
    pub enable: bool,
    /// The wired network interface that wakes the machine, such as `eno1`. The machine only
    /// suspends while this interface is armed for Wake-on-LAN.
    pub wol_interface: Option<InterfaceName>,
    /// How many seconds the machine has to be idle before it suspends.
    #[schemars(range(min = 1, max = DAY_SECS))]
    pub idle_time: u64,
    /// Whether to arm Wake-on-LAN again after each wake, for drivers that forget it.
    pub rearm_wol: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct AutoReplace {
    /// Whether a spare takes the place of a member that stays missing or keeps failing, with nobody
    /// there. The monitor starts it, so it needs `monitor.enable`.
    pub enable: bool,
    /// How many seconds the member has to come back or recover. The machine stays awake meanwhile.
    #[schemars(range(min = 1, max = DAY_SECS))]
    pub after_sec: u64,
}

impl Default for AutoReplace {
    fn default() -> Self {
        Self {
            enable: false,
            after_sec: 1800,
        }
    }
}

impl Default for Config {
    fn default() -> Self {
        Self {
            mount_point: MountPoint("/mnt/storage".into()),
            pool_access_group: Some(GroupName("storage".into())),
            pool_bound_services: Vec::new(),
            systemd_lifecycle: false,
            lock_systemd_stop_deadline_secs: 270,
            compression: None,
            folders: BTreeMap::new(),
            snapshots: Snapshots::default(),
            backups: BTreeMap::new(),
            monitor: Monitor::default(),
            auto_scrub: AutoScrub::default(),
            self_test: SelfTest::default(),
            auto_replace: AutoReplace::default(),
            auto_unlock: AutoUnlock::default(),
            auto_suspend: AutoSuspend::default(),
            ups: Ups::default(),
            fan_control: FanControl::default(),
            metrics: Metrics::default(),
        }
    }
}

impl Default for AutoSuspend {
    fn default() -> Self {
        Self {
            enable: false,
            wol_interface: None,
            idle_time: 900,
            rearm_wol: true,
        }
    }
}

impl Config {
    /// Reads a configuration file's bytes. An error names the key or the place, and the cause.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        // Building the schema would make `idle` and `monitor` a fifth slower, so it is consulted only
        // about a file that something may be wrong with.
        let config = match json::parse::<Self>(bytes) {
            Ok(config) if config.keeps_every_rule() && config.has_the_shape_of(bytes) => config,
            _ => parse_checked(bytes)?,
        };
        config.check_ranges()?;
        config.auto_scrub.check()?;
        config.auto_unlock.check_methods()?;
        if config.auto_replace.enable && !config.monitor.enable {
            bail!(
                "auto_replace.enable needs monitor.enable: it is the monitor that notices a lost disk"
            );
        }
        config.snapshots.check(&config.mount_point)?;
        config.ups.check(&config.mount_point)?;
        config.fan_control.check()?;
        (config.folders.iter()).try_for_each(|(name, folder)| folder.check(name))?;
        (config.backups.iter()).try_for_each(|(name, it)| it.check(name, &config.mount_point))?;
        if let Some(file) = &config.metrics.textfile
            && file.as_ref().starts_with(&*config.mount_point)
        {
            bail!(
                "metrics.textfile is on the pool, where it would keep the disks awake and be lost \
                 at each lock; choose a place such as /run/metrics/braid.prom"
            );
        }
        Ok(config)
    }

    /// Whether braid has anything to set up on the mounted pool.
    pub fn has_layout(&self) -> bool {
        !self.folders.is_empty() || self.compression.is_some()
    }

    /// A test holds this to the schema's rules, which give the error.
    fn keeps_every_rule(&self) -> bool {
        self.auto_unlock.keeps_every_rule()
            && (!self.auto_suspend.enable || self.auto_suspend.wol_interface.is_some())
            && self.backups.values().all(Backup::keeps_every_rule)
            && self.fan_control.keeps_every_rule()
            && (self.monitor.notify.values()).all(Destination::keeps_every_rule)
    }

    /// serde would read a list as a struct's fields in order.
    fn has_the_shape_of(&self, bytes: &[u8]) -> bool {
        fn agree(given: &Value, read: &Value) -> bool {
            match given {
                Value::Object(keys) => keys.iter().all(|(key, value)| agree(value, &read[key])),
                Value::Array(items) => read.as_array().is_some_and(|read| {
                    items.iter().zip(read).all(|(item, read)| agree(item, read))
                }),
                _ => true,
            }
        }
        let both = json::parse::<Value>(bytes)
            .ok()
            .zip(serde_json::to_value(self).ok());
        both.is_some_and(|(given, read)| agree(&given, &read))
    }

    fn check_ranges(&self) -> Result<()> {
        let ranges = [
            (
                "lock_systemd_stop_deadline_secs",
                self.lock_systemd_stop_deadline_secs,
                STOP_TIMEOUT_SECS - 1,
            ),
            (
                "monitor.alert_command_timeout_sec",
                self.monitor.alert_command_timeout_sec,
                DAY_SECS,
            ),
            (
                "auto_unlock.timeout_sec",
                self.auto_unlock.timeout_sec,
                DAY_SECS,
            ),
            (
                "auto_replace.after_sec",
                self.auto_replace.after_sec,
                DAY_SECS,
            ),
            (
                "auto_suspend.idle_time",
                self.auto_suspend.idle_time,
                DAY_SECS,
            ),
        ];
        for (key, value, max) in ranges {
            if !(1..=max).contains(&value) {
                bail!("{key} is {value}, but must be from 1 to {max} seconds");
            }
        }
        Ok(())
    }
}

/// Parses a configuration whose keys are all known and that keeps its schema's rules.
fn parse_checked<T: DeserializeOwned + Serialize + JsonSchema>(bytes: &[u8]) -> Result<T> {
    let schema = schema::of::<T>();
    keys::check(&json::parse::<Value>(bytes)?, &schema, "")?;
    // Parsed from the text again, because a `Value` has lost line numbers and repeated keys.
    let config: T = json::parse(bytes)?;
    rules::check(&serde_json::to_value(&config)?, &schema, "")?;
    Ok(config)
}
