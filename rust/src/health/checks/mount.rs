//! What is at the mount point, and whether it can be written to.

use serde::{Deserialize, Serialize};

use super::unknown::ComputationError;
use crate::health::acks::Acks;
use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::health::severity::Severity;
use crate::model::{DiskRemedy, Facts, MountRemedy, Mounted, Pool, Remedy};

pub const CHECK: Check = Check {
    find: |evidence| Vec::from_iter(find(evidence)),
    causes: &[Registration::of::<ReadOnly>()],
};

const FORCED_READ_ONLY: &str = "forced_read_only";

fn find(evidence: &Evidence) -> Option<Finding> {
    let facts = &evidence.facts;
    match &facts.mounted {
        Mounted::Foreign(what) => {
            let problem = format!(
                "something else is mounted at {}: {what}",
                facts.mount_word()
            );
            let remedy = MountRemedy::UnmountOther(facts.mount_point.clone());
            let detail = format!(
                "{what} is mounted at {}, in the pool's place",
                facts.mount_point.display()
            );
            Some(
                Finding::critical("foreign_mount", Topic::Mount, problem, remedy)
                    .raising([ComputationError { detail }]),
            )
        }
        Mounted::Pool(_) if facts.is_rescue() => Some(Finding::warning(
            "rescue_mount",
            Topic::Mount,
            "the pool was unlocked read-only",
            MountRemedy::EndRescue,
        )),
        Mounted::Pool(pool) if pool.read_only => {
            let cause = ReadOnly {};
            let remedy = if evidence.lacks_too_many_disks() {
                Remedy::from(DiskRemedy::ReconnectIndispensable {
                    is_only_disk: pool.devices.len() == 1,
                    survives_several: evidence.facts.losses_survived() > 1,
                    lock_first: true,
                })
            } else {
                cause.remedy()
            };
            Some(
                Finding::critical(FORCED_READ_ONLY, Topic::Mount, cause.describe(), remedy)
                    .raising([cause]),
            )
        }
        Mounted::Pool(_) | Mounted::Nothing => None,
    }
}

/// btrfs has forced the pool read-only. An ack covers only this mount: if a later one turns
/// read-only, that alerts again.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ReadOnly {}

fn read_only_mount(pool: &Pool) -> Option<String> {
    pool.mount_id.clone().filter(|_| pool.read_only)
}

impl CauseType for ReadOnly {
    const TYPE: &str = "read_only";

    fn expire_acks(acks: &mut Acks, _: &Evidence, pool: &Pool) {
        acks.pool
            .read_only
            .take_if(|mount| Some(&*mount) != read_only_mount(pool).as_ref());
    }

    fn note_baseline(acks: &mut Acks, evidence: &Evidence, _: &Pool) {
        if let Some(pool) = evidence.pool_in_service() {
            acks.pool.read_only = read_only_mount(pool);
        }
    }
}

impl CauseKind for ReadOnly {
    fn describe(&self) -> String {
        "the pool has turned read-only, which btrfs does to protect it after an error".into()
    }

    fn remedy(&self) -> Remedy {
        MountRemedy::Remount.into()
    }

    fn severity(&self) -> Severity {
        Severity::Critical
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[FORCED_READ_ONLY]
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        evidence.pool_in_service().is_some()
    }

    fn needs_mounted_pool(&self) -> bool {
        true
    }

    fn is_acknowledged(&self, acks: &Acks) -> bool {
        acks.pool.read_only.is_some()
    }

    /// Only the mounted pool tells which mount it is: see `note_baseline`.
    fn acknowledge(&self, _: &mut Acks, _: &Facts) {}
}
