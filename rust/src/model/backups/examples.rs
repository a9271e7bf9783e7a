//! A backup that has gone well, for tests.

use jiff::SignedDuration;

use super::record::{BackupRecord, BackupStatus, Finished, Proof};
use crate::model::examples::{THEN, mounted};

pub fn record() -> BackupRecord {
    let fsid = mounted(2).pool().unwrap().fsid;
    BackupRecord {
        is_set_up: true,
        last: Some(Finished {
            as_of: THEN,
            id: "0123abcd".repeat(8),
            files: 1200,
            bytes: 5 << 30,
            added_bytes: 3 << 20,
            skipped: 0,
            first_skipped: Vec::new(),
        }),
        proof: Some(Proof {
            at: THEN,
            files: 100,
            bytes: 1 << 28,
        }),
        ..BackupRecord::of(None, fsid, "target".into(), THEN)
    }
}

pub fn status(name: &str, change: impl FnOnce(&mut BackupRecord)) -> BackupStatus {
    let mut record = record();
    change(&mut record);
    BackupStatus {
        name: name.into(),
        max_age: SignedDuration::from_hours(72),
        has_device: false,
        record: Ok(record),
        progress: None,
    }
}
