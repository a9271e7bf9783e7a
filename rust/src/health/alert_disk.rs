//! The disk that an alert is about.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::disk_rows::{DiskRow, DiskState};
use super::evidence::Evidence;
use crate::model::{DiskArgument, DiskName, Intent, LuksUuid, MemberState, Membership, PoolDevice};

/// A disk as it was known when the alert was raised: it may have left the pool by the time a person
/// looks.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct AlertDisk {
    pub name: Option<DiskName>,
    pub luks_uuid: Option<LuksUuid>,
    pub model: Option<String>,
    pub serial: Option<String>,
}

impl AlertDisk {
    pub fn member(membership: &Membership, uuid: Option<LuksUuid>) -> Self {
        let member = uuid.and_then(|uuid| membership.member_or_spare(uuid));
        Self {
            name: member.map(|member| member.name.clone()),
            luks_uuid: uuid,
            model: member.and_then(|member| member.hardware.model.clone()),
            serial: member.and_then(|member| member.hardware.serial.clone()),
        }
    }

    pub(super) fn of(evidence: &Evidence, device: &PoolDevice) -> Self {
        Self::known_to(evidence, evidence.change_under_way(), device.uuid)
    }

    /// A disk that this operation works on.
    pub(super) fn of_operation(evidence: &Evidence, intent: &Intent, uuid: LuksUuid) -> Self {
        Self::known_to(evidence, Some(intent), Some(uuid))
    }

    fn known_to(evidence: &Evidence, intent: Option<&Intent>, uuid: Option<LuksUuid>) -> Self {
        let mut disk = Self::member(&evidence.facts.membership, uuid);
        // A disk that is joining is only in the journal, and an older pool.json has no models or
        // serial numbers.
        let mut joining = intent.into_iter().flat_map(Intent::new_disks);
        let joining = joining.find(|new| Some(new.uuid) == uuid);
        let attached = uuid.and_then(|uuid| evidence.facts.disk(uuid));
        disk.name = disk.name.or_else(|| Some(joining?.name.clone()));
        if let Some(hardware) = attached
            .map(|disk| &disk.hardware)
            .or(joining.map(|new| &new.hardware))
        {
            disk.model = hardware.model.clone().or(disk.model);
            disk.serial = hardware.serial.clone().or(disk.serial);
        }
        disk
    }

    /// `disk a (MODEL, serial SERIAL)`, with `otherwise` for a disk that has no name.
    pub(super) fn describe(&self, otherwise: impl fmt::Display) -> String {
        let name = self
            .name
            .as_ref()
            .map_or_else(|| otherwise.to_string(), |name| format!("disk {name}"));
        let model = self.model.as_deref().unwrap_or("unknown model");
        format!(
            "{name} ({model}, serial {})",
            self.serial.as_deref().unwrap_or("unknown")
        )
    }

    pub(super) fn argument(&self) -> DiskArgument {
        self.name
            .as_ref()
            .map_or(DiskArgument::Unknown, DiskArgument::from)
    }

    /// Whether a locked pool shows that it is attached and current, or no longer a member.
    pub(super) fn is_mended_or_has_left(&self, evidence: &Evidence) -> bool {
        let is_mended = |row: &DiskRow| {
            row.uuid == self.luks_uuid && row.state == DiskState::Member(MemberState::Offline)
        };
        self.has_left(&evidence.facts.membership) || evidence.disks.iter().any(is_mended)
    }

    /// The devid of a disk that has left may be another disk's by now.
    pub(super) fn has_left(&self, membership: &Membership) -> bool {
        self.luks_uuid
            .is_some_and(|uuid| membership.former.contains(&uuid))
    }
}
