//! What an alert is about. The serialised form is in `status --json`, in the latch and on `alert_command`'s stdin.

use std::fmt;
use std::path::PathBuf;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::text::{bytes, count, date, list, printable, shell_word};
use super::{Devid, DiskName, ErrorCounters, LuksUuid, Membership, advice};

/// The disk that a cause is about, as it was known then: it may have left the pool by the time a person looks.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Suspect {
    pub name: Option<DiskName>,
    pub luks_uuid: Option<LuksUuid>,
    pub model: Option<String>,
    pub serial: Option<String>,
}

impl Suspect {
    pub fn member(membership: &Membership, uuid: Option<LuksUuid>) -> Self {
        let member = uuid.and_then(|uuid| membership.disks.get(&uuid));
        Self {
            name: member.map(|member| member.name.clone()),
            luks_uuid: uuid,
            model: member.and_then(|member| member.hardware.model.clone()),
            serial: member.and_then(|member| member.hardware.serial.clone()),
        }
    }

    /// `disk a (MODEL, serial SERIAL)`, with `otherwise` for a disk that has no name.
    fn called(&self, otherwise: impl fmt::Display) -> String {
        let name = self.name.as_ref().map_or_else(|| otherwise.to_string(), |name| format!("disk {name}"));
        let model = self.model.as_deref().unwrap_or("unknown model");
        format!("{name} ({model}, serial {})", self.serial.as_deref().unwrap_or("unknown"))
    }

    fn word(&self) -> &str {
        self.name.as_ref().map_or("NAME", DiskName::as_str)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Shortage {
    Low,
    Critical,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Cause {
    MissingDevice {
        devid: Devid,
        #[serde(default)]
        disk: Suspect,
    },
    BtrfsDeviceErrors {
        devid: Devid,
        #[serde(default)]
        disk: Suspect,
        #[serde(default)]
        errors: ErrorCounters,
    },
    /// Everything is empty for a flag file that braid's hook did not write.
    SmartdAlert {
        #[serde(default)]
        disk: Suspect,
        #[serde(default)]
        device: String,
        /// smartd's word for the kind of warning, such as `CurrentPendingSector`.
        #[serde(default)]
        kind: String,
        #[serde(default)]
        detail: String,
    },
    ReadOnly,
    /// A stale member, or without `disk`, chunks that have one copy.
    ReducedRedundancy {
        devid: Option<Devid>,
        disk: Option<Suspect>,
        mount_point: PathBuf,
    },
    ScrubErrors {
        ended_at: Timestamp,
        repaired: u64,
        unrepaired: u64,
        disks: Vec<Suspect>,
    },
    ScrubFailed {
        ended_at: Timestamp,
        detail: String,
    },
    ScrubOverdue {
        last_finished_at: Option<Timestamp>,
    },
    LowSpace {
        level: Shortage,
        free_bytes: u64,
        unallocated_bytes: u64,
        metadata_free_bytes: u64,
        mount_point: PathBuf,
    },
    ComputationError {
        detail: String,
    },
}

impl Cause {
    /// Every value of `type`.
    pub const TYPES: [&str; 10] = [
        "missing_device",
        "btrfs_device_errors",
        "smartd_alert",
        "read_only",
        "reduced_redundancy",
        "scrub_errors",
        "scrub_failed",
        "scrub_overdue",
        "low_space",
        "computation_error",
    ];

    /// The value of `type`.
    pub fn word(&self) -> &'static str {
        match self {
            Self::MissingDevice { .. } => "missing_device",
            Self::BtrfsDeviceErrors { .. } => "btrfs_device_errors",
            Self::SmartdAlert { .. } => "smartd_alert",
            Self::ReadOnly => "read_only",
            Self::ReducedRedundancy { .. } => "reduced_redundancy",
            Self::ScrubErrors { .. } => "scrub_errors",
            Self::ScrubFailed { .. } => "scrub_failed",
            Self::ScrubOverdue { .. } => "scrub_overdue",
            Self::LowSpace { .. } => "low_space",
            Self::ComputationError { .. } => "computation_error",
        }
    }

    /// Two causes with the same key are older and newer evidence of one thing.
    pub fn key(&self) -> String {
        let subject = match self {
            Self::MissingDevice { devid, .. }
            | Self::BtrfsDeviceErrors { devid, .. }
            | Self::ReducedRedundancy { devid: Some(devid), .. } => devid.to_string(),
            Self::SmartdAlert { disk, device, kind, .. } => {
                format!("{} {kind}", disk.serial.as_ref().unwrap_or(device))
            }
            // A later scrub that only repairs must not hide that an earlier one found files lost.
            Self::ScrubErrors { unrepaired: 1.., .. } => "unrepaired".into(),
            _ => String::new(),
        };
        format!("{} {subject}", self.word())
    }

    /// What to do about it, as one line.
    pub fn action(&self) -> String {
        let replace = |disk: &Suspect| format!("`braid replace --old {} --new NAME=DISK`", disk.word());
        let word = |path: &PathBuf| shell_word(&path.to_string_lossy());
        printable(&match self {
            Self::MissingDevice { disk, .. } => format!(
                "Check its cables. If it comes back, run `braid rejoin {}`; if it is dead, {}.",
                disk.word(),
                replace(disk)
            ),
            Self::BtrfsDeviceErrors { disk, .. } => {
                format!("Check its cables and run `braid scrub start`. If the errors rise, run {}.", replace(disk))
            }
            Self::SmartdAlert { disk, .. } if disk.name.is_some() => {
                format!("Look at `braid status --smart`. If the disk is failing, run {}.", replace(disk))
            }
            Self::SmartdAlert { device, .. } if !device.is_empty() => {
                format!("It is not in the pool. Look at `smartctl -a {}`, and copy what it holds.", shell_word(device))
            }
            Self::SmartdAlert { .. } => "Look at `braid status --smart` and `journalctl -t smartd`.".into(),
            Self::ReadOnly => {
                "`journalctl -k -g BTRFS` says why. Mend that, then run `braid lock` and `braid unlock`.".into()
            }
            Self::ReducedRedundancy { disk: Some(disk), .. } => format!("Run `braid rejoin {}`.", disk.word()),
            Self::ReducedRedundancy { mount_point, .. } => format!(
                "Run `braid recover` if an operation is unfinished, or else \
                 `btrfs balance start -dconvert=raid1,soft -mconvert=raid1,soft {}`.",
                word(mount_point)
            ),
            Self::ScrubErrors { unrepaired: 0, .. } => {
                "Nothing is lost. Look at `braid status --smart`, and replace a disk on which this recurs.".into()
            }
            Self::ScrubErrors { .. } => {
                "`journalctl -k -g 'BTRFS.*path'` names the files. Restore them from a backup.".into()
            }
            Self::ScrubFailed { .. } => "Read `journalctl -u braid-scrub`, then run `braid scrub start`.".into(),
            Self::ScrubOverdue { .. } => "Run `braid scrub start`. `braid doctor` checks the timer.".into(),
            Self::LowSpace { mount_point, .. } => {
                format!("Delete files or snapshots and {}.", advice::compact_or_grow(mount_point))
            }
            Self::ComputationError { .. } => "Run `braid doctor`.".into(),
        })
    }

    fn describe(&self) -> String {
        let numbered = |devid: &Devid| format!("btrfs device {devid}");
        match self {
            Self::MissingDevice { devid, disk } => format!("{} is missing", disk.called(numbered(devid))),
            Self::BtrfsDeviceErrors { devid, disk, errors } => {
                format!("{} has errors: {}", disk.called(numbered(devid)), list(errors.moved()))
            }
            Self::SmartdAlert { device, .. } if device.is_empty() => "smartd has warned of a disk's health".into(),
            Self::SmartdAlert { disk, device, detail, .. } => {
                format!("{} has a SMART warning: {detail}", disk.called(device))
            }
            Self::ReadOnly => "the pool has turned read-only, which btrfs does to protect it after an error".into(),
            Self::ReducedRedundancy { disk: Some(disk), .. } => {
                format!("{} is stale: it lacks what was written while it was away", disk.called("a disk"))
            }
            Self::ReducedRedundancy { .. } => "part of the pool is stored on one disk only".into(),
            Self::ScrubErrors { ended_at, repaired, unrepaired, disks } => {
                let found = count(usize::try_from(repaired.saturating_add(*unrepaired)).unwrap_or(usize::MAX), "error");
                let named = list(disks.iter().map(|disk| disk.called("a disk")));
                let place = if disks.is_empty() { String::new() } else { format!(" on {named}") };
                let outcome =
                    if *unrepaired == 0 { "repaired all".into() } else { format!("could not repair {unrepaired}") };
                format!("the scrub of {} found {found}{place}, and {outcome}", date(*ended_at))
            }
            Self::ScrubFailed { ended_at, detail } => format!("the scrub of {} failed: {detail}", date(*ended_at)),
            Self::ScrubOverdue { last_finished_at: Some(at) } => format!("no scrub has finished since {}", date(*at)),
            Self::ScrubOverdue { .. } => "no scrub has ever finished".into(),
            Self::LowSpace { level, free_bytes, unallocated_bytes, metadata_free_bytes, .. } => format!(
                "the pool is {}: {} free, {} unallocated, {} left for metadata",
                if *level == Shortage::Low { "low on space" } else { "about to run out of space" },
                bytes(*free_bytes),
                bytes(*unallocated_bytes),
                bytes(*metadata_free_bytes)
            ),
            Self::ComputationError { detail } => format!("the health check failed: {detail}"),
        }
    }
}

/// What happened, as one line that is safe to print.
impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(&self.describe()))
    }
}

/// A cause that awaits `braid ack`.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
pub struct Alert {
    #[serde(flatten)]
    pub cause: Cause,
    /// When it was first seen.
    #[serde(default)]
    pub since: Option<Timestamp>,
}

impl Alert {
    pub fn is_smartd(&self) -> bool {
        matches!(self.cause, Cause::SmartdAlert { .. })
    }
}

/// With its `message` and `action`, so that no reader has to word them again.
impl Serialize for Alert {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Worded<'a> {
            #[serde(flatten)]
            cause: &'a Cause,
            since: Option<Timestamp>,
            message: String,
            action: String,
        }
        let Self { cause, since } = self;
        Worded { cause, since: *since, message: cause.to_string(), action: cause.action() }.serialize(serializer)
    }
}
