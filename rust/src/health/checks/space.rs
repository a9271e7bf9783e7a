//! When a pool is short of space. btrfs can run out with gigabytes free, once metadata has nowhere
//! to grow.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::health::acks::{Acks, Shortage};
use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::health::severity::Severity;
use crate::model::capacity::GIB;
use crate::model::text::bytes;
use crate::model::{ChunkKind, Facts, Pool, Remedy, RoomShortfall, SnapshotRemedy, SpaceRemedy};

pub const CHECK: Check = Check {
    find: |evidence| Vec::from_iter(find(evidence).or_else(|| no_room_to_rebuild(evidence))),
    causes: &[Registration::of::<LowSpace>()],
};

const SHORT_OF_SPACE: &str = "short_of_space";

fn find(evidence: &Evidence) -> Option<Finding> {
    let pool = evidence.pool_at_rest()?;
    let cause = LowSpace {
        level: shortage(pool)?,
        free_bytes: pool.free(),
        unallocated_bytes: pool.unallocated(),
        metadata_free_bytes: gaps(pool, ChunkKind::Metadata),
        mount_point: evidence.facts.mount_point.clone(),
        snapshots: evidence.snapshots().map_or(0, |record| record.count),
        snapshots_hold_bytes: evidence.held_by_snapshots,
    };
    let finding = Finding::critical(
        SHORT_OF_SPACE,
        Topic::Space,
        cause.summary(),
        cause.remedy(),
    );
    Some(
        Finding {
            severity: cause.severity(),
            ..finding
        }
        .raising(evidence.pool_in_service().map(|_| cause)),
    )
}

/// It is for the time before a disk fails. A replace or a rejoin makes the room itself, if it can.
fn no_room_to_rebuild(evidence: &Evidence) -> Option<Finding> {
    let is_whole = |pool: &&Pool| pool.gone().next().is_none() && !pool.read_only;
    // A balance would spread the old copies of a disk that is behind.
    if !evidence.facts.behind_in_use().is_empty() {
        return None;
    }
    let shortfall = RoomShortfall::at_worst(evidence.pool_at_rest().filter(is_whole)?)?;
    let problem = format!(
        "the pool has too little unallocated space to rebuild a disk: btrfs needs {} more",
        bytes(shortfall.lacking)
    );
    let remedy = if shortfall.can_free_any_chunk() {
        SpaceRemedy::FreeOneChunk {
            chunk: shortfall.emptiest,
            mount_point: evidence.facts.mount_point.clone(),
        }
    } else {
        SpaceRemedy::DeleteOrGrowForRebuild(shortfall.to_delete())
    };
    Some(Finding::warning(
        "no_room_to_rebuild",
        Topic::Space,
        problem,
        remedy,
    ))
}

pub fn shortage(pool: &Pool) -> Option<Shortage> {
    shortage_within(pool, 1)
}

/// Unused room inside the chunks of one kind.
fn gaps(pool: &Pool, kind: ChunkKind) -> u64 {
    pool.chunks_of(kind)
        .map(|chunks| chunks.allocated.saturating_sub(chunks.used))
        .sum()
}

/// `margin` multiplies each threshold.
fn shortage_within(pool: &Pool, margin: u64) -> Option<Shortage> {
    let below = |room: u64, percent: u64, cap: u64| {
        room < (pool.capacity() / 100 * percent).min(cap) * margin
    };
    let (free, unallocated, metadata) = (
        pool.free(),
        pool.unallocated_for(ChunkKind::Metadata),
        gaps(pool, ChunkKind::Metadata),
    );
    // The kernel keeps up to 512 MiB of the metadata's room for itself.
    if below(free, 1, 20 * GIB) || below(unallocated, 2, GIB / 4) && below(metadata, 1, 3 * GIB / 4)
    {
        Some(Shortage::Critical)
    } else if below(free, 5, 200 * GIB)
        || below(unallocated, 10, 2 * GIB) && below(metadata, 2, 3 * GIB / 2)
    {
        Some(Shortage::Low)
    } else {
        None
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LowSpace {
    pub level: Shortage,
    pub free_bytes: u64,
    pub unallocated_bytes: u64,
    pub metadata_free_bytes: u64,
    pub mount_point: PathBuf,
    /// How many braid has.
    #[serde(default)]
    pub snapshots: usize,
    /// What they alone hold, if that is known.
    #[serde(default)]
    pub snapshots_hold_bytes: Option<u64>,
}

impl LowSpace {
    fn summary(&self) -> String {
        let state = if self.level == Shortage::Low {
            "low on space"
        } else {
            "about to run out of space"
        };
        format!(
            "the pool is {state}: {} free, {} unallocated",
            bytes(self.free_bytes),
            bytes(self.unallocated_bytes)
        )
    }
}

impl CauseType for LowSpace {
    const TYPE: &str = "low_space";

    /// An acknowledged shortage is over only with twice the room, so that a pool at the threshold
    /// does not alert daily.
    fn expire_acks(acks: &mut Acks, evidence: &Evidence, _: &Pool) {
        if let Some(pool) = evidence.pool_at_rest() {
            acks.pool.low_space = acks.pool.low_space.min(shortage_within(pool, 2));
        }
    }
}

impl CauseKind for LowSpace {
    fn describe(&self) -> String {
        format!(
            "{}, {} left for metadata",
            self.summary(),
            bytes(self.metadata_free_bytes)
        )
    }

    fn remedy(&self) -> Remedy {
        match self.snapshots {
            0 => SpaceRemedy::DeleteOrGrow(self.mount_point.clone()).into(),
            _ => SnapshotRemedy::FreeSpace {
                held: self.snapshots_hold_bytes,
                mount_point: self.mount_point.clone(),
            }
            .into(),
        }
    }

    fn severity(&self) -> Severity {
        if self.level == Shortage::Low {
            Severity::Warning
        } else {
            Severity::Critical
        }
    }

    fn variety(&self) -> String {
        self.level.to_string()
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[SHORT_OF_SPACE]
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        evidence.pool_at_rest().is_some()
    }

    fn needs_mounted_pool(&self) -> bool {
        true
    }

    fn is_acknowledged(&self, acks: &Acks) -> bool {
        Some(self.level) <= acks.pool.low_space
    }

    fn acknowledge(&self, acks: &mut Acks, _: &Facts) {
        acks.pool.low_space = acks.pool.low_space.max(Some(self.level));
    }
}
