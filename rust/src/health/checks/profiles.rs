//! Whether every chunk has its copies, and whether a balance or a replace stands in the way.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::health::acks::Acks;
use crate::health::alert_disk::AlertDisk;
use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::disk_rows::DiskRow;
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::health::severity::Severity;
use crate::model::text::list;
use crate::model::{
    Command, Devid, DiskArgument, DiskName, DiskRemedy, ExclusiveOp, Facts, LuksUuid,
    OperationRemedy, Pool, Remedy, SpaceRemedy,
};
use crate::model::{CopyCount, Profile, Redundancy, SoundnessRemedy};

/// These come before any disk's finding, since they stand in the way of its remedy.
pub const STALLED_OPERATIONS: Check = Check {
    find: |evidence| {
        Vec::from_iter(paused_balance(evidence).or_else(|| suspended_replace(evidence)))
    },
    causes: &[],
};

pub const CHECK: Check = Check {
    find: |evidence| Vec::from_iter(single_copies(evidence).or_else(|| parity(evidence))),
    causes: &[Registration::of::<ReducedRedundancy>()],
};

/// Two kinds of finding from `checks::disks`. They are defined here because they raise
/// [`ReducedRedundancy`] too, and `disks` imports this file.
pub(super) const DISK_OUT: &str = "disk_out";
pub(super) const DIVERGED: &str = "diverged_disks";
const SINGLE_COPIES: &str = "single_copies";

fn paused_balance(evidence: &Evidence) -> Option<Finding> {
    (evidence.pool()?.operation == Some(ExclusiveOp::BalancePaused) && evidence.operation.is_none())
        .then(|| {
            let problem =
                "a paused balance blocks changes to the disks and keeps the machine awake";
            let remedy = OperationRemedy::CancelBalance(evidence.facts.mount_point.clone());
            Finding::warning("paused_balance", Topic::Profiles, problem, remedy)
        })
}

/// A replace whose journal is lost, and whose new disk the mount did not have.
fn suspended_replace(evidence: &Evidence) -> Option<Finding> {
    let replace = evidence.pool_in_service()?.replace?;
    (replace.suspended && evidence.operation.is_none()).then(|| {
        let problem = "a suspended replace blocks changes to the disks";
        let remedy = OperationRemedy::CancelReplace(evidence.facts.mount_point.clone());
        Finding::warning("suspended_replace", Topic::Profiles, problem, remedy)
    })
}

fn single_copies(evidence: &Evidence) -> Option<Finding> {
    let pool = evidence.pool_at_rest().filter(|pool| pool.lacks_copies())?;
    let mount_point = evidence.facts.mount_point.clone();
    let remedy = if evidence.operation.is_some() {
        Remedy::Run(Command::Recover, "comes first")
    } else if pool.operation == Some(ExclusiveOp::Balance) {
        Remedy::by_hand("wait for the balance that is running.")
    } else if evidence.disks_out() > 0 {
        Remedy::by_hand("bring back or replace the disk that is out, which also makes the copies.")
    } else if let Some(&behind) = evidence.facts.behind_in_use().first() {
        // A rejoin ends by making the copies, once it is known what can be read.
        SoundnessRemedy::CatchUp(evidence.facts.membership.argument_for(behind)).into()
    } else {
        SpaceRemedy::MakeCopies(mount_point.clone(), pool.copies()).into()
    };
    // With a disk gone, single chunks are part of that alert, and nothing could be done about them.
    let raises_alert = evidence.pool_in_service().is_some() && pool.gone().next().is_none();
    let cause = raises_alert.then(|| ReducedRedundancy {
        devid: None,
        disk: None,
        mount_point,
        diverged: Vec::new(),
        copies: Some(pool.copies()).filter(|copies| *copies != Redundancy::default()),
    });
    let problem = match pool.fewest_copies() {
        CopyCount::ONE => "some data is on one disk only".into(),
        _ => format!(
            "the pool is to keep {}, and some chunks have fewer",
            pool.copies()
        ),
    };
    Some(Finding::critical(SINGLE_COPIES, Topic::Profiles, problem, remedy).raising(cause))
}

/// An adopted pool may have it. It survives a disk, but not always a power cut.
fn parity(evidence: &Evidence) -> Option<Finding> {
    let pool = evidence.pool_at_rest()?;
    let profile =
        (pool.striped_profile()).filter(|it| matches!(it, Profile::Raid5 | Profile::Raid6))?;
    let problem = format!("part of the pool is {profile}, which can lose data in a power cut");
    let remedy = SpaceRemedy::MakeCopies(evidence.facts.mount_point.clone(), pool.copies());
    Some(Finding::warning(
        "parity_profile",
        Topic::Profiles,
        problem,
        remedy,
    ))
}

/// A stale member, or without `disk`, chunks that lack a copy.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ReducedRedundancy {
    pub devid: Option<Devid>,
    pub disk: Option<AlertDisk>,
    pub mount_point: PathBuf,
    /// The disks that have diverged, where the stale member is one of them. A rejoin would then
    /// drop its writes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub diverged: Vec<DiskName>,
    /// What the pool is to keep, where chunks lack a copy and that is not two.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub copies: Option<Redundancy>,
}

impl CauseType for ReducedRedundancy {
    const TYPE: &str = "reduced_redundancy";

    fn expire_acks(acks: &mut Acks, evidence: &Evidence, pool: &Pool) {
        for (devid, acked) in &mut acks.devices {
            let has_devid = |row: &&DiskRow| {
                row.device
                    .as_ref()
                    .is_some_and(|device| device.devid == *devid)
            };
            acked.stale_acked &= evidence
                .disks
                .iter()
                .filter(has_devid)
                .any(DiskRow::is_stale);
        }
        acks.pool.single_chunks &= pool.lacks_copies();
    }
}

impl CauseKind for ReducedRedundancy {
    fn describe(&self) -> String {
        match &self.disk {
            None if let Some(copies) = self.copies => {
                format!("the pool is to keep {copies}, and part of it has fewer")
            }
            None => "part of the pool is stored on one disk only".into(),
            Some(disk) if self.diverged.is_empty() => {
                format!(
                    "{} is stale: it lacks what was written while it was away",
                    disk.describe("a disk")
                )
            }
            Some(disk) => {
                format!(
                    "{} has diverged: {} were each written to without the other",
                    disk.describe("a disk"),
                    list(&self.diverged)
                )
            }
        }
    }

    fn remedy(&self) -> Remedy {
        match &self.disk {
            None => SpaceRemedy::RecoverOrMakeCopies(
                self.mount_point.clone(),
                self.copies.unwrap_or_default(),
            )
            .into(),
            Some(disk) if self.diverged.is_empty() => DiskRemedy::Rejoin {
                disk: disk.argument(),
                unlock_first: false,
            }
            .into(),
            Some(_) => {
                let disks = self.diverged.iter().map(DiskArgument::from).collect();
                DiskRemedy::ChooseDivergedDisk {
                    disks,
                    lock_first: true,
                }
                .into()
            }
        }
    }

    fn severity(&self) -> Severity {
        Severity::Critical
    }

    fn device(&self) -> Option<(Devid, Option<LuksUuid>)> {
        Some((
            self.devid?,
            self.disk.as_ref().and_then(|disk| disk.luks_uuid),
        ))
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        if self.disk.is_some() {
            &[DISK_OUT, DIVERGED]
        } else {
            &[SINGLE_COPIES]
        }
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        match &self.disk {
            Some(disk) => evidence.pool().is_some() || disk.is_mended_or_has_left(evidence),
            None => evidence.pool_at_rest().is_some(),
        }
    }

    fn needs_mounted_pool(&self) -> bool {
        true
    }

    fn is_acknowledged(&self, acks: &Acks) -> bool {
        self.devid.map_or(acks.pool.single_chunks, |devid| {
            acks.device(devid).stale_acked
        })
    }

    fn acknowledge(&self, acks: &mut Acks, facts: &Facts) {
        match self.devid {
            _ if self
                .disk
                .as_ref()
                .is_some_and(|disk| disk.has_left(&facts.membership)) => {}
            Some(devid) => acks.device_mut(devid).stale_acked = true,
            None => acks.pool.single_chunks = true,
        }
    }
}
