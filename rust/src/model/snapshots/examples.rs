//! Subvolumes and snapshots, for tests.

use jiff::SignedDuration;
use uuid::Uuid;

use super::{Gate, Notes, Snapshot, SnapshotName, Subvolume};
use crate::model::examples::THEN;

/// Made in transaction `id`, this many seconds after `THEN`.
pub fn snapshot(id: u64, seconds: i64) -> Snapshot {
    Snapshot {
        id,
        name: SnapshotName(THEN + SignedDuration::from_secs(seconds)),
        created_in: id,
        source: Uuid::nil(),
        notes: Notes {
            gate: Gate::OPEN,
            pinned_for: [].into(),
            note: None,
            is_by_hand: false,
        },
    }
}

pub fn subvolume(path: &str, changed_in: u64) -> Subvolume {
    Subvolume {
        id: 256,
        path: path.into(),
        uuid: Uuid::nil(),
        is_read_only: false,
        changed_in,
    }
}
