//! Disks that the pool has to do without: missing, stale, diverged, or with a header that cannot be
//! used.

use super::missing_device::{MissingDevice, last_seen_at};
use super::profiles::{DISK_OUT, DIVERGED, ReducedRedundancy};
use crate::health::acks::Acks;
use crate::health::alert_disk::AlertDisk;
use crate::health::cause::{Cause, CauseKind};
use crate::health::check::{Check, Registration};
use crate::health::disk_rows::{DiskRow, DiskState};
use crate::health::evidence::{Evidence, Operation};
use crate::health::finding::{Finding, Topic};
use crate::model::text::list;
use crate::model::{
    Command, DiskArgument, DiskName, DiskRemedy, Intent, MemberState, OperationRemedy, PoolDevice,
    Presence, Remedy,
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
    let place = last_seen_at(disk.port.as_ref().filter(|_| disk.path.is_none()));
    let problem = format!(
        "{} ({}) {}{place}",
        disk.name,
        disk.hardware,
        disk.state.explain()
    );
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
        (None, DiskState::Member(MemberState::Missing))
            if let Some(remedy) = super::spares::step_in(evidence, disk) =>
        {
            remedy
        }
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
    let can_be_rebuilt =
        evidence.survives_its_losses() && evidence.disks_out() < evidence.disks.len();
    let (unlock_first, lock_first) = (is_locked, !is_locked);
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
                true => DiskRemedy::RestoreHeaderOrReplace { name, unlock_first },
                false => DiskRemedy::RestoreHeader(name),
            }
        }
        _ if !can_be_rebuilt => DiskRemedy::ReconnectIndispensable {
            is_only_disk,
            survives_several: facts.losses_survived() > 1,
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
            match attached_spare(evidence) {
                Some(spare) => DiskRemedy::ReconnectOrAskAboutSpare { disk, spare },
                None => DiskRemedy::ReconnectAndUnlock(disk),
            }
        }
        (_, disk) => DiskRemedy::ReconnectAndRejoin { disk, unlock_first },
    }
}

fn attached_spare(evidence: &Evidence) -> Option<DiskName> {
    let attached = evidence.spares.iter().filter(|spare| spare.path.is_some());
    attached.max_by_key(|spare| spare.size)?.name.parse().ok()
}

/// `diverged` names the disks that have diverged, if this is one of them.
fn causes(evidence: &Evidence, row: &DiskRow, diverged: &[DiskName]) -> Vec<Cause> {
    if evidence.is_locked() {
        return Vec::from_iter(cause_while_locked(evidence, row, diverged));
    }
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
        // Beside an operation, no replace could start.
        let (spare, after_sec) = super::spares::ready_for(evidence, row)
            .filter(|_| evidence.operation.is_none())
            .unzip();
        causes.push(Cause::from(MissingDevice {
            spare,
            steps_in_after_sec: after_sec.flatten(),
            port: row.port.as_ref().map(ToString::to_string),
            ..MissingDevice::from_mounted_pool(devid, disk.clone())
        }));
    }
    if row.is_stale() && !is_dealt_with {
        let (mount_point, diverged) = (evidence.facts.mount_point.clone(), diverged.into());
        causes.push(
            ReducedRedundancy {
                devid: Some(devid),
                disk: Some(disk),
                mount_point,
                diverged,
                copies: None,
            }
            .into(),
        );
    }
    causes
}

/// The same causes as a mounted pool's, so that one ack covers a disk across locks and unlocks.
fn cause_while_locked(evidence: &Evidence, row: &DiskRow, diverged: &[DiskName]) -> Option<Cause> {
    let uuid = row.uuid.filter(|uuid| evidence.long_out.contains(uuid))?;
    // The unfinished operation is the alert then.
    let is_dealt_with = evidence.change_under_way().is_some_and(|intent| {
        intent.rebuilt() == Some(uuid) || intent.leaving().is_some_and(|old| old.uuid == Some(uuid))
    });
    if is_dealt_with || !row.state.is_out() {
        return None;
    }
    let disk = AlertDisk::member(&evidence.facts.membership, Some(uuid));
    if row.is_stale() && row.devid.is_some() {
        let stale = ReducedRedundancy {
            devid: row.devid,
            disk: Some(disk),
            mount_point: evidence.facts.mount_point.clone(),
            diverged: diverged.into(),
            copies: None,
        };
        return Some(stale.into());
    }
    let state = match &row.state {
        // Without a read of its own, braid knows only that udev found no header.
        DiskState::Member(MemberState::DamagedHeader) => {
            "is unreadable, or has a damaged LUKS header".into()
        }
        state => state.explain(),
    };
    let missing = MissingDevice {
        devid: row.devid,
        disk,
        state_while_locked: Some(state),
        port: row.port.as_ref().map(ToString::to_string),
        ..MissingDevice::default()
    };
    Some(missing.into())
}

/// A locked pool shows that a member is attached and current again.
pub(in crate::health) fn expire_acks_of_returned_members(acks: &mut Acks, rows: &[DiskRow]) {
    let is_back = |row: &&DiskRow| row.state == DiskState::Member(MemberState::Offline);
    for row in rows.iter().filter(is_back) {
        if let Some(acked) = row.devid.and_then(|devid| acks.devices.get_mut(&devid)) {
            (acked.missing_acked, acked.stale_acked) = (false, false);
        }
        let without_devid = MissingDevice {
            disk: AlertDisk {
                luks_uuid: row.uuid,
                ..AlertDisk::default()
            },
            ..MissingDevice::default()
        };
        acks.causes.remove(&without_devid.ack_key());
    }
}

/// Whether the operation under way rebuilds or drops this device, so that its faults need no alert.
pub(super) fn is_being_dealt_with(evidence: &Evidence, device: &PoolDevice) -> bool {
    // A remove reads the disk as a member like any other, so its faults count.
    let mends = |intent: &Intent| !matches!(intent, Intent::Remove { .. });
    evidence
        .change_under_way()
        .is_some_and(|intent| mends(intent) && intent.is_about(device))
}
