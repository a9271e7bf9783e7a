//! A cause of each kind, for the tests of everything that holds or shows one.

pub use super::acks::Shortage;
use super::checks::auto_unlock::AutoUnlockFailed;
use super::checks::backups::{BackupFailed, BackupIncomplete, BackupOverdue, BackupUnproven};
use super::checks::damage::DamagedFiles;
use super::checks::destinations::DestinationFailing;
use super::checks::fans::{DiskOverheated, FanControlFailed, FanStalled};
use super::checks::hung::HungDevice;
use super::checks::key_slots::DamagedKeySlot;
use super::checks::left_open::LeftOpen;
pub use super::checks::missing_device::MissingDevice;
pub use super::checks::mount::ReadOnly;
use super::checks::operation::{OperationFailed, UnfinishedOperation};
pub use super::checks::overdue::{ScrubOverdue, SelfTestsOverdue, SnapshotsOverdue};
use super::checks::profiles::ReducedRedundancy;
use super::checks::scrub::{ScrubErrors, ScrubFailed};
use super::checks::smart_records::{DefectsGrowing, SelfTestFailed, Subject};
use super::checks::snapshots::SnapshotFailed;
use super::checks::soundness::DiskBehind;
use super::checks::space::LowSpace;
use super::checks::spares::{SpareFault, UnusableSpare};
use super::checks::unencrypted::UnencryptedDevice;
use super::checks::ups::{UpsBatteryWorn, UpsLost};
use super::{Alert, AlertDisk, Cause, ComputationError, DeviceErrors, SmartdAlert};
use crate::model::backups::Reason;
use crate::model::examples::{THEN, mounted, name, uuid};
use crate::model::smart::{Defect, Growth, TestLength, TestOutcome, TestResult};
use crate::model::{AutoUnlockFailure, CopyCount, Devid, ErrorCounters, Redundancy};

pub fn alert(cause: Cause) -> Alert {
    Alert { cause, since: None }
}

pub fn disk(number: u64) -> AlertDisk {
    AlertDisk::member(&mounted(3).membership, Some(uuid(number)))
}

pub fn missing(number: u64) -> Cause {
    MissingDevice::from_mounted_pool(Devid(number), disk(number)).into()
}

pub fn read_errors(number: u64, read_io_errs: u64) -> Cause {
    let errors = ErrorCounters {
        read_io_errs,
        ..ErrorCounters::default()
    };
    Cause::from(DeviceErrors {
        devid: Devid(number),
        disk: disk(number),
        errors,
        repaired: false,
    })
}

pub fn smartd(number: u64) -> Cause {
    let (device, kind) = (format!("/dev/sd{number}"), "CurrentPendingSector".into());
    Cause::from(SmartdAlert {
        is_spare: false,
        disk: disk(number),
        device,
        kind,
        detail: "8 Currently unreadable (pending) sectors".into(),
    })
}

pub fn low_space(level: Shortage) -> Cause {
    let mount_point = "/mnt/my pool".into();
    Cause::from(LowSpace {
        snapshots: 0,
        snapshots_hold_bytes: None,
        level,
        free_bytes: 5 << 30,
        unallocated_bytes: 0,
        metadata_free_bytes: 1 << 20,
        mount_point,
    })
}

/// Each type, in each of its wordings.
pub fn every_cause() -> Vec<Cause> {
    let scrub_errors = |unrepaired| {
        Cause::from(ScrubErrors {
            ended_at: THEN,
            repaired: 2,
            unrepaired,
            disks: vec![disk(1)],
        })
    };
    let reduced = |devid, disk, diverged| {
        Cause::from(ReducedRedundancy {
            copies: None,
            devid,
            disk,
            mount_point: "/mnt/storage".into(),
            diverged,
        })
    };
    vec![
        missing(2),
        MissingDevice::from_mounted_pool(Devid(7), AlertDisk::default()).into(),
        read_errors(1, 3),
        smartd(1),
        Cause::from(ReadOnly {}),
        reduced(Some(Devid(2)), Some(disk(2)), vec![]),
        reduced(Some(Devid(2)), Some(disk(2)), vec![name(1), name(2)]),
        reduced(None, None, vec![]),
        Cause::from(ReducedRedundancy {
            copies: Some(Redundancy::of_each(CopyCount::THREE)),
            devid: None,
            disk: None,
            mount_point: "/mnt/storage".into(),
            diverged: Vec::new(),
        }),
        Cause::from(UnusableSpare {
            name: name(2),
            disk: disk(2),
            fault: SpareFault::Missing,
        }),
        Cause::from(SmartdAlert {
            is_spare: true,
            disk: disk(2),
            device: "/dev/sd2".into(),
            kind: "Health".into(),
            detail: "FAILED".into(),
        }),
        scrub_errors(0),
        scrub_errors(1),
        Cause::from(ScrubFailed {
            ended_at: THEN,
            detail: "no space".into(),
        }),
        Cause::from(ScrubOverdue {
            last_finished_at: Some(THEN),
        }),
        Cause::from(SnapshotsOverdue {
            last_run_at: Some(THEN),
        }),
        Cause::from(SnapshotFailed {
            failing_since: THEN,
            detail: "no space".into(),
        }),
        Cause::from(UnencryptedDevice {
            devid: Devid(3),
            device: "/dev/sdd".into(),
        }),
        Cause::from(HungDevice {
            devid: Devid(2),
            disk: disk(2),
            can_be_spared: true,
        }),
        Cause::from(LeftOpen {
            gone: vec![name(2)],
        }),
        Cause::from(DamagedKeySlot {
            name: name(1),
            disk: disk(1),
            device: "/dev/sda".into(),
        }),
        Cause::from(DiskBehind {
            devid: Devid(2),
            disk: disk(2),
        }),
        Cause::from(DamagedFiles {
            files: 2,
            in_metadata: false,
            discovery: 1,
            has_backup: false,
        }),
        Cause::from(DamagedFiles {
            files: 0,
            in_metadata: true,
            discovery: 2,
            has_backup: true,
        }),
        low_space(Shortage::Low),
        low_space(Shortage::Critical),
        Cause::from(ComputationError {
            detail: "a\x1b[2J\nb".into(),
        }),
        Cause::from(MissingDevice {
            devid: Some(Devid(2)),
            disk: disk(2),
            state_while_locked: Some("is missing".into()),
            port: Some("SATA port 2 of 0000:00:17.0".into()),
            ..MissingDevice::default()
        }),
        Cause::from(MissingDevice {
            spare: "s".parse().ok(),
            steps_in_after_sec: Some(600),
            ..MissingDevice::from_mounted_pool(Devid(2), disk(2))
        }),
        Cause::from(AutoUnlockFailed(AutoUnlockFailure {
            failed_at: THEN,
            detail: "wrong key file".into(),
        })),
        Cause::from(UnfinishedOperation {
            operation: Some("replace ironwolf with red".into()),
            started_at: Some(THEN),
            failed_at: Some(THEN),
            detail: Some("red fails to write".into()),
            disk: Some(disk(3)),
            counted_against: Some("ironwolf".into()),
        }),
        Cause::from(OperationFailed {
            operation: "rejoin red".into(),
            failed_at: THEN,
            detail: "1 file cannot be read from the current disks".into(),
        }),
        Cause::from(DestinationFailing {
            destination: "phone".into(),
            failing_since: THEN,
            detail: "the server answered 500".into(),
        }),
        Cause::from(FanStalled {
            stalled_at: THEN,
            percent: 50,
        }),
        Cause::from(DiskOverheated {
            disk: disk(1),
            device: "/dev/disk/by-id/ata-1".into(),
            celsius: 57,
            overheated_at: THEN,
        }),
        Cause::from(FanControlFailed {
            failing_since: THEN,
            detail: "no disk reports its temperature".into(),
        }),
        Cause::from(BackupFailed {
            backup: "usb".into(),
            failing_since: Some(THEN),
            reason: Reason::Full,
            detail: "no space".into(),
        }),
        Cause::from(BackupIncomplete {
            backup: "usb".into(),
            skipped: 2,
        }),
        Cause::from(BackupUnproven {
            backup: "usb".into(),
            failing_since: THEN,
            reason: Reason::Damaged,
            detail: "repository contains errors".into(),
        }),
        Cause::from(BackupOverdue {
            backup: "usb".into(),
            last_backup_at: Some(THEN),
            is_set_up: true,
            has_device: true,
            reminders: 0,
        }),
        Cause::from(DefectsGrowing {
            subject: Subject {
                disk: disk(2),
                is_spare: false,
            },
            growth: Growth {
                by: [(Defect::PendingSectors, 8)].into(),
                since: THEN,
                seen_at: THEN,
            },
        }),
        Cause::from(SelfTestFailed {
            subject: Subject {
                disk: disk(2),
                is_spare: false,
            },
            test: failed_test(),
        }),
        Cause::from(SelfTestsOverdue {
            caught_up_at: Some(THEN),
        }),
        Cause::from(UpsLost {
            silent_since: THEN,
            is_standalone: true,
            detail: Some("NUT's driver is not running".into()),
        }),
        Cause::from(UpsBatteryWorn {}),
    ]
}

pub fn failed_test() -> TestResult {
    TestResult {
        length: TestLength::Long,
        ended_at: THEN,
        outcome: TestOutcome::Failed("completed with read failure".into()),
    }
}

pub fn keys<'a>(causes: impl IntoIterator<Item = &'a Cause>) -> String {
    causes
        .into_iter()
        .map(|cause| cause.key().trim().to_owned())
        .collect::<Vec<_>>()
        .join(", ")
}

pub fn alert_keys(alerts: &[Alert]) -> String {
    keys(alerts.iter().map(|alert| &alert.cause))
}
