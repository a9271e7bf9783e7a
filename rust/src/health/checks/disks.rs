//! Disks that the pool has to do without: missing, stale, diverged, or with a header that cannot be
//! used.

use serde::{Deserialize, Serialize};

use super::profiles::{DISK_OUT, DIVERGED, ReducedRedundancy};
use crate::health::acks::Acks;
use crate::health::alert_disk::AlertDisk;
use crate::health::cause::{Cause, CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::disk_rows::{DiskRow, DiskState};
use crate::health::evidence::{Evidence, Operation};
use crate::health::finding::{Finding, Topic};
use crate::health::severity::Severity;
use crate::model::text::list;
use crate::model::{
    Command, Devid, DiskArgument, DiskName, DiskRemedy, Facts, Intent, LuksUuid, MemberState,
    OperationRemedy, Pool, PoolDevice, Presence, Remedy,
};

pub const CHECK: Check = Check {
    find,
    causes: &[Registration::of::<MissingDevice>()],
};

fn find(evidence: &Evidence) -> Vec<Finding> {
    let diverged = diverged_disks(evidence);
    let mut findings = Vec::from_iter(divergence(evidence, &diverged));
    for disk in evidence
        .disks
        .iter()
        .filter(|disk| !diverged.contains(disk))
    {
        let causes = causes(evidence, disk, &[]);
        match absence(evidence, disk) {
            Some(finding) => findings.push(finding.about(disk).raising(causes)),
            // A disk that is still joining is not in pool.json and gets no `DISK_OUT` finding, but
            // its loss still raises an alert.
            None => findings.extend(causes.into_iter().map(Finding::event)),
        }
    }
    findings
}

/// The members that went on without a member that also went on without them.
fn diverged_disks(evidence: &Evidence) -> Vec<&DiskRow> {
    if !evidence.disks.iter().any(|disk| disk.state.is_out()) {
        return Vec::new();
    }
    let known = evidence.facts.known_membership();
    let has_diverged = |one| {
        known
            .disks
            .keys()
            .any(|other| known.have_diverged(one, *other))
    };
    evidence
        .disks
        .iter()
        .filter(|disk| disk.uuid.is_some_and(has_diverged))
        .collect()
}

fn divergence(evidence: &Evidence, diverged: &[&DiskRow]) -> Option<Finding> {
    let members = diverged
        .iter()
        .filter_map(|disk| evidence.facts.membership.disks.get(&disk.uuid?));
    let names: Vec<_> = members.map(|member| member.name.clone()).collect();
    if names.is_empty() {
        return None;
    }
    let problem = format!(
        "{} were each written to without the other, so they hold different files",
        list(&names)
    );
    let disks = names.iter().map(DiskArgument::from).collect();
    let remedy = DiskRemedy::ChooseDivergedDisk {
        disks,
        lock_first: evidence.pool().is_some(),
    };
    let finding = Finding::critical(DIVERGED, Topic::Disks, problem, remedy);
    Some(diverged.iter().fold(finding, |finding, disk| {
        finding.about(disk).raising(causes(evidence, disk, &names))
    }))
}

fn absence(evidence: &Evidence, disk: &DiskRow) -> Option<Finding> {
    if !disk.state.is_out() {
        return None;
    }
    let problem = format!("{} ({}) {}", disk.name, disk.hardware, disk.state.explain());
    let remedy = match (&evidence.operation, &disk.state) {
        (Some(_), DiskState::Member(MemberState::NotInPool)) => return None,
        (None, DiskState::Member(MemberState::NotInPool)) => {
            let is_all_listed = evidence.disks_out() == 0
                && !evidence
                    .disks
                    .iter()
                    .any(|row| row.state == DiskState::Unlisted);
            let remedy = match is_all_listed {
                true => Remedy::Run(
                    Command::Remove(disk.argument(&evidence.facts)),
                    "forgets it, and moves no data",
                ),
                false => Remedy::Run(Command::DiscoverWrite, "records what btrfs really holds"),
            };
            return Some(Finding::warning(
                DISK_OUT,
                Topic::Membership,
                problem,
                remedy,
            ));
        }
        (Some(Operation::Running(_)), _) => OperationRemedy::Wait.into(),
        (Some(_), _) => Remedy::Run(Command::Recover, "comes first"),
        (None, _) => super::damage::repair_from(evidence, disk)
            .unwrap_or_else(|| remedy(evidence, disk).into()),
    };
    Some(Finding::critical(DISK_OUT, Topic::Disks, problem, remedy))
}

fn remedy(evidence: &Evidence, row: &DiskRow) -> DiskRemedy {
    let (facts, is_locked, is_only_disk) = (
        &evidence.facts,
        evidence.pool().is_none(),
        evidence.disks.len() == 1,
    );
    let can_be_rebuilt = evidence.disks_out() <= 1 && !is_only_disk;
    let (device, unlock_first, lock_first) = (row.hardware.by_id.clone(), is_locked, !is_locked);
    match (&row.state, row.argument(facts)) {
        (DiskState::Member(MemberState::Stale(_)), disk) if can_be_rebuilt => {
            DiskRemedy::Rejoin { disk, unlock_first }
        }
        (DiskState::Member(MemberState::Stale(_)), _) if !evidence.lacks_too_many_disks() => {
            DiskRemedy::AskWhichCanBeKept { lock_first }
        }
        (DiskState::Member(MemberState::Duplicate), _) => DiskRemedy::UnplugCopy,
        (DiskState::Member(MemberState::DamagedHeader), DiskArgument::Named(name)) => {
            match can_be_rebuilt {
                true => DiskRemedy::RestoreHeaderOrReplace {
                    name,
                    device,
                    unlock_first,
                },
                false => DiskRemedy::RestoreHeader { name, device },
            }
        }
        _ if !can_be_rebuilt => DiskRemedy::ReconnectIndispensable {
            is_only_disk,
            lock_first,
        },
        (DiskState::Unidentified, _) if facts.membership.is_empty() => {
            DiskRemedy::ReconnectAndIdentify
        }
        (DiskState::Unidentified, _) if let Some(devid) = row.devid => {
            DiskRemedy::ReconnectUnidentified(devid)
        }
        (_, disk)
            if is_locked
                && !row
                    .uuid
                    .is_some_and(|uuid| facts.stale().contains_key(&uuid)) =>
        {
            DiskRemedy::ReconnectAndUnlock(disk)
        }
        (_, disk) => DiskRemedy::ReconnectAndRejoin { disk, unlock_first },
    }
}

/// `diverged` names the disks that have diverged, if this is one of them.
fn causes(evidence: &Evidence, row: &DiskRow, diverged: &[DiskName]) -> Vec<Cause> {
    let Some(device) = row
        .device
        .as_ref()
        .filter(|device| !device.is_present() || row.is_stale())
    else {
        return Vec::new();
    };
    if evidence.pool_in_service().is_none() {
        return Vec::new();
    }
    let (devid, disk) = (device.devid, AlertDisk::of(evidence, device));
    let is_dealt_with = is_being_dealt_with(evidence, device);
    // A rejoin or a remove-missing starts with the disk gone. The source of a replace may have been
    // working, and its loss takes second copies with it, so that still alerts.
    let is_absence_expected =
        is_dealt_with && !matches!(evidence.change_under_way(), Some(Intent::Replace { .. }));
    let mut causes = Vec::new();
    // A stale disk that the mount left out is attached. One that was pulled has been gone.
    let is_left_out = row.is_stale() && device.presence == Presence::Missing;
    if !device.is_present() && !is_left_out && !is_absence_expected {
        causes.push(
            MissingDevice {
                devid,
                disk: disk.clone(),
            }
            .into(),
        );
    }
    if row.is_stale() && !is_dealt_with {
        let (mount_point, diverged) = (evidence.facts.mount_point.clone(), diverged.into());
        causes.push(
            ReducedRedundancy {
                devid: Some(devid),
                disk: Some(disk),
                mount_point,
                diverged,
            }
            .into(),
        );
    }
    causes
}

/// Whether the operation under way rebuilds or drops this device, so that its faults need no alert.
pub(super) fn is_being_dealt_with(evidence: &Evidence, device: &PoolDevice) -> bool {
    // A remove reads the disk as a member like any other, so its faults count.
    let mends = |intent: &Intent| !matches!(intent, Intent::Remove { .. });
    evidence
        .change_under_way()
        .is_some_and(|intent| mends(intent) && intent.is_about(device))
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MissingDevice {
    pub devid: Devid,
    #[serde(default)]
    pub disk: AlertDisk,
}

impl CauseType for MissingDevice {
    const TYPE: &str = "missing_device";

    fn expire_acks(acks: &mut Acks, _: &Evidence, pool: &Pool) {
        for (devid, acked) in &mut acks.devices {
            acked.missing_acked &= pool.gone().any(|device| device.devid == *devid);
        }
    }

    fn note_baseline(acks: &mut Acks, evidence: &Evidence, _: &Pool) {
        for device in evidence.pool_in_service().into_iter().flat_map(Pool::gone) {
            acks.device_mut(device.devid).missing_acked = true;
        }
    }
}

impl CauseKind for MissingDevice {
    fn describe(&self) -> String {
        format!(
            "{} is missing",
            self.disk.describe(format!("btrfs device {}", self.devid))
        )
    }

    fn remedy(&self) -> Remedy {
        match &self.disk.name {
            Some(name) => DiskRemedy::ReconnectAndRejoin {
                disk: name.into(),
                unlock_first: false,
            }
            .into(),
            None => DiskRemedy::ReconnectAndIdentify.into(),
        }
    }

    fn severity(&self) -> Severity {
        Severity::Critical
    }

    fn device(&self) -> Option<(Devid, Option<LuksUuid>)> {
        Some((self.devid, self.disk.luks_uuid))
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[DISK_OUT, DIVERGED]
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        // A missing disk that is still joining has no `DISK_OUT` finding, so the pool's devices are
        // checked directly.
        let is_still_gone = |pool: &Pool| {
            pool.gone()
                .any(|gone| (gone.devid, gone.uuid) == (self.devid, self.disk.luks_uuid))
        };
        match evidence.pool() {
            Some(pool) => !is_still_gone(pool),
            None => self.disk.is_mended_or_has_left(evidence),
        }
    }

    fn needs_mounted_pool(&self) -> bool {
        true
    }

    fn is_acknowledged(&self, acks: &Acks) -> bool {
        acks.device(self.devid).missing_acked
    }

    fn acknowledge(&self, acks: &mut Acks, facts: &Facts) {
        if !self.disk.has_left(&facts.membership) {
            acks.device_mut(self.devid).missing_acked = true;
        }
    }
}
