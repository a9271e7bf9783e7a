//! The devices that a mount will have.

use std::collections::BTreeSet;

use super::access::PendingChange;
use super::candidates::{Selection, faults};
use crate::model::text::list;
use crate::model::{Devid, DiskName, Facts, Fsid, LuksUuid, Mapper, MountRemedy, Refusal};
use crate::plan::records::DiskPresence;

pub struct MountDevices {
    pub fsid: Option<Fsid>,
    pub mappers: Vec<(LuksUuid, String)>,
    pub replace_target: Option<String>,
    /// Replace targets that were away while the pool was written to. btrfs would resume the replace
    /// on them, and never copy what they missed.
    pub stale_targets: Vec<String>,
    /// How many of the filesystem's devices are not in `mappers`.
    pub missing_count: usize,
}

impl MountDevices {
    /// The devices that pool.json leads one to expect, for use before the disks are open.
    pub fn from_pool_json(
        facts: &Facts,
        pending_change: &PendingChange,
        wanted: &[(LuksUuid, DiskName)],
        selection: &Selection,
    ) -> Self {
        let lacking = |uuid: &&LuksUuid| {
            !selection.selected.contains(uuid) && !pending_change.leaving.contains(uuid)
        };
        Self {
            fsid: facts.membership.fsid,
            mappers: wanted
                .iter()
                .map(|(uuid, name)| (*uuid, name.label()))
                .collect(),
            replace_target: None,
            stale_targets: Vec::new(),
            missing_count: facts.membership.disks.keys().filter(lacking).count(),
        }
    }

    /// The devices that the open disks' superblocks show. These are right even where pool.json is
    /// out of date.
    pub fn from_superblocks(facts: &Facts, open: &[&Mapper]) -> Result<Self, Refusal> {
        let found: Vec<_> = open
            .iter()
            .filter_map(|mapper| Some((*mapper, mapper.superblock?)))
            .collect();
        let fsids: BTreeSet<_> = found
            .iter()
            .map(|(_, superblock)| superblock.fsid)
            .collect();
        let only = fsids.first().copied().filter(|_| fsids.len() == 1);
        let Some(fsid) = facts
            .membership
            .fsid
            .filter(|fsid| fsids.contains(fsid))
            .or(only)
        else {
            let what = if fsids.is_empty() {
                "no btrfs filesystem"
            } else {
                "different btrfs filesystems"
            };
            return Err(Refusal::new(
                format!(
                    "there is {what} on {}",
                    list(open.iter().map(|mapper| &mapper.name))
                ),
                MountRemedy::AttachOnlyThePool,
            ));
        };
        let (targets, devices): (Vec<_>, Vec<_>) = (found
            .into_iter()
            .filter(|(_, superblock)| superblock.fsid == fsid))
        .partition(|(_, superblock)| superblock.devid == Devid::REPLACE_TARGET);
        let newest = devices
            .iter()
            .map(|(_, superblock)| superblock)
            .max_by_key(|superblock| superblock.generation);
        let (targets, stale_targets): (Vec<_>, Vec<_>) =
            targets.into_iter().partition(|(_, target)| {
                newest.is_none_or(|newest| target.generation >= newest.generation)
            });
        let devids: BTreeSet<_> = devices
            .iter()
            .map(|(_, superblock)| superblock.devid)
            .collect();
        Ok(Self {
            fsid: Some(fsid),
            mappers: devices
                .iter()
                .map(|(mapper, _)| (mapper.uuid, mapper.name.clone()))
                .collect(),
            replace_target: targets.first().map(|(mapper, _)| mapper.name.clone()),
            stale_targets: stale_targets
                .iter()
                .map(|(mapper, _)| mapper.name.clone())
                .collect(),
            missing_count: newest.map_or(usize::MAX, |newest| {
                (newest.device_count as usize).saturating_sub(devids.len())
            }),
        })
    }

    fn has(&self, uuid: LuksUuid) -> bool {
        self.mappers.iter().any(|(present, _)| *present == uuid)
    }

    /// Whether btrfs may miss the target of a replace. It cannot once that disk has become a
    /// device.
    pub fn may_lack_target(&self, pending_change: &PendingChange) -> bool {
        let mut targets = pending_change
            .joining
            .iter()
            .map(|(uuid, _)| *uuid)
            .chain(pending_change.rebuilding);
        pending_change.replacing
            && self.replace_target.is_none()
            && !targets.any(|uuid| self.has(uuid))
    }

    pub fn presence(&self, facts: &Facts) -> DiskPresence {
        let absent: Vec<_> = facts
            .membership
            .disks
            .keys()
            .copied()
            .filter(|uuid| self.missing_count > 0 && !self.has(*uuid))
            .collect();
        DiskPresence {
            present: self.mappers.iter().map(|(uuid, _)| *uuid).collect(),
            unknown_absent: self.missing_count > absent.len(),
            absent,
        }
    }

    pub fn faults(&self, facts: &Facts, selection: &Selection, presence: &DiskPresence) -> String {
        let named = faults(facts, &selection.membership, |uuid| {
            presence.absent.contains(&uuid)
        });
        let unknown = presence
            .unknown_absent
            .then_some("  a disk that pool.json does not list is missing");
        let behind = presence
            .present
            .iter()
            .filter(|uuid| self.missing_count > 0 && facts.is_behind(**uuid));
        let behind: Vec<_> = behind
            .map(|uuid| {
                format!(
                    "  {} is behind, and alone may serve old NOCOW files",
                    facts.membership.name_of(*uuid)
                )
            })
            .collect();
        named
            .lines()
            .chain(unknown)
            .chain(behind.iter().map(String::as_str))
            .collect::<Vec<_>>()
            .join("\n")
    }
}
