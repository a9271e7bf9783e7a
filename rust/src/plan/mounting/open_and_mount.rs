//! From any state of the mappers to a mounted pool.

use super::access::{Access, PendingChange};
use super::candidates::Selection;
use super::devices::MountDevices;
use super::refusals::{more_gone_than_survived, redundancy_left, refuse_degraded, too_many_gone};
use super::select::select_mountable;
use crate::model::text::list;
use crate::model::{DiskName, Facts, LuksUuid, Mapper, Milestone, MountRemedy, Opener, Refusal};
use crate::plan::corrections;
use crate::plan::preconditions::{no_pool, require_free_mount_point};
use crate::plan::records::{self, DiskPresence, Rewrite};
use crate::plan::{
    AttachedDisk, DiskStep, MapperStep, MountStep, Mounting, Opening, Plan, Planned, StateStep,
    Step,
};

/// Plans opening the disks and mounting the pool. Before the disks are open, the mount's devices
/// are predicted from pool.json. The executor plans again once they are open, and their superblocks
/// then decide.
pub fn open_and_mount(
    facts: &Facts,
    access: &Access,
    journalled: &PendingChange,
    opener: Opener,
) -> Planned {
    require_free_mount_point(facts)?;
    if facts.membership.is_empty() && journalled.joining.is_empty() {
        return Err(no_pool());
    }
    let Some(membership) = corrections::before_mount(facts, journalled) else {
        return mount_the_listed(facts, access, journalled, opener);
    };
    let corrected = Facts {
        membership,
        ..facts.clone()
    };
    let planned = mount_the_listed(&corrected, access, journalled, opener);
    match planned {
        _ if access.read_only => planned,
        Ok(mut plan) => {
            let save = StateStep::SaveMembers(corrected.membership);
            plan.steps.insert(0, Step::State(save));
            Ok(plan)
        }
        // The next plan refuses, and its advice then names the disks as pool.json does.
        Err(_) => Ok(vec![Step::State(StateStep::CorrectMembers(corrected.membership))].into()),
    }
}

fn mount_the_listed(
    facts: &Facts,
    access: &Access,
    journalled: &PendingChange,
    opener: Opener,
) -> Planned {
    let mut pending_change = with_formatted_new_disks(facts, journalled);
    if access.keep.is_some() && pending_change.leaving.is_empty() {
        pending_change
            .leaving
            .extend(may_have_left_unrecorded(facts));
    }
    let selection = select_mountable(facts, access, &pending_change)?;
    let wanted = WantedDisks::of(facts, &selection, &pending_change, access.read_only);
    let (open, openings) = wanted.open_and_to_open()?;

    let devices = if openings.is_empty() {
        MountDevices::from_superblocks(facts, &open)?
    } else {
        MountDevices::from_pool_json(facts, &pending_change, &wanted.disks, &selection)
    };
    let presence = devices.presence(facts);
    let faults = devices.faults(facts, &selection, &presence);
    let may_lack_a_disk = access.allow_degraded || access.read_only || access.keep.is_some();
    let is_too_many = devices.missing_count > facts.losses_survived();
    if is_too_many && !access.read_only {
        return Err(too_many_gone(facts, &faults, None));
    }
    if devices.missing_count > 0 && !may_lack_a_disk {
        return Err(refuse_degraded(
            facts, &selection, &presence, &faults, opener,
        ));
    }

    let mut steps = wanted.close_unusable_mappers();
    // `Open` comes before any token write, so a wrong key changes nothing.
    if !openings.is_empty() {
        steps.push(Step::Mapper(MapperStep::Open(openings)));
    }
    if !access.read_only && !facts.membership.is_empty() {
        steps.extend(note_readmitted(&selection, &pending_change));
        steps.extend(record_absences(facts, &selection, &presence));
    }
    // Whatever has been rebuilt on a disk that is away is stale from this mount on.
    let is_rebuilt_disk_away = pending_change
        .rebuilding
        .is_some_and(|uuid| !wanted.has(uuid));
    if !access.read_only && is_rebuilt_disk_away {
        steps.push(Step::State(StateStep::Retract(
            Milestone::StaleCopyDiscarded,
        )));
    }
    steps.extend(wanted.close_unwanted_devices(&devices));
    let warnings = warnings(facts, access, &selection, devices.missing_count, &faults);
    steps.push(Step::Mount(MountStep::Mount(Mounting {
        degraded: devices.missing_count > 0,
        // A replace whose journal is lost is on no record outside the filesystem.
        may_lack_target: devices.may_lack_target(journalled) || may_lack_a_disk,
        read_only: access.read_only,
        opener,
        salvage: is_too_many,
        mappers: devices.mappers.into_iter().map(|(_, name)| name).collect(),
        replace_target: devices.replace_target,
    })));
    let data_loss_warning = selection.data_loss_warning.filter(|_| !access.read_only);
    Ok(Plan {
        steps,
        warnings,
        data_loss_warning,
    })
}

/// One of the members that are away, if that is one too many, unless the open disks show that the
/// filesystem has them all. A
/// remove that is cut short can leave no record but the superblocks.
fn may_have_left_unrecorded(facts: &Facts) -> Option<LuksUuid> {
    let members = || facts.membership.disks.keys().copied();
    let open = members().filter_map(|uuid| corrections::device_on(facts.live_mapper(uuid)?));
    let has_every_member = open
        .max_by_key(|device| device.generation)
        .is_some_and(|newest| newest.device_count >= members().count() as u64);
    let away = Vec::from_iter(members().filter(|uuid| facts.header(*uuid).is_none()));
    let is_one_too_many = away.len() == facts.losses_survived() + 1;
    away.first()
        .copied()
        .filter(|_| is_one_too_many && !has_every_member)
}

/// A new disk can be part of the filesystem only once it has been formatted. One that pool.json
/// lists already is a member like any other, and one that has left since is no part of it.
fn with_formatted_new_disks(facts: &Facts, journalled: &PendingChange) -> PendingChange {
    let mut pending_change = journalled.clone();
    pending_change.joining.retain(|(uuid, _)| {
        let has_key = facts
            .header(*uuid)
            .is_some_and(|header| !header.key_slots.is_empty());
        has_key
            && !facts.membership.disks.contains_key(uuid)
            && !facts.membership.former.contains(uuid)
    });
    pending_change
}

/// The disks that the mount is to have: the selected members, and those that are joining.
struct WantedDisks<'a> {
    facts: &'a Facts,
    disks: Vec<(LuksUuid, DiskName)>,
    read_only: bool,
}

impl<'a> WantedDisks<'a> {
    fn of(
        facts: &'a Facts,
        selection: &Selection,
        pending_change: &PendingChange,
        read_only: bool,
    ) -> Self {
        let named = |uuid: &LuksUuid| Some((*uuid, facts.membership.disks.get(uuid)?.name.clone()));
        let members = selection.selected.iter().filter_map(named);
        let disks = members.chain(pending_change.joining.clone()).collect();
        Self {
            facts,
            disks,
            read_only,
        }
    }

    fn has(&self, uuid: LuksUuid) -> bool {
        self.disks.iter().any(|(wanted, _)| *wanted == uuid)
    }

    fn is_of_the_pool(&self, mapper: &Mapper) -> bool {
        self.has(mapper.uuid) || self.facts.membership.disks.contains_key(&mapper.uuid)
    }

    fn is_reusable(&self, mapper: &Mapper) -> bool {
        mapper.is_live() && mapper.read_only == self.read_only
    }

    /// The mappers that are open as they should be, and how to open the other disks.
    fn open_and_to_open(&self) -> Result<(Vec<&'a Mapper>, Vec<Opening>), Refusal> {
        let (mut open, mut openings) = (Vec::new(), Vec::new());
        for &(uuid, ref name) in &self.disks {
            let mut mappers = self.facts.mappers.iter();
            if let Some(mapper) = mappers.find(|open| open.uuid == uuid && self.is_reusable(open)) {
                open.push(mapper);
            } else if let Some(disk) = self.facts.disk(uuid) {
                let disk = AttachedDisk {
                    name: name.clone(),
                    uuid,
                    path: disk.path.clone(),
                };
                openings.push(opening(self.facts, disk, name.label(), self.read_only)?);
            }
        }
        Ok((open, openings))
    }

    /// Closes the pool's mappers whose disk has gone, and those that are writable when the mount is
    /// to be read-only, or the reverse.
    fn close_unusable_mappers(&self) -> Vec<Step> {
        let is_unusable = |open: &&Mapper| self.is_of_the_pool(open) && !self.is_reusable(open);
        self.facts
            .mappers
            .iter()
            .filter(is_unusable)
            .map(Step::close)
            .collect()
    }

    /// btrfs takes every device of the filesystem that it has seen, whether or not the mount
    /// options name it. So whatever is left out has to be closed first.
    fn close_unwanted_devices(&self, devices: &MountDevices) -> Vec<Step> {
        let is_unwanted = |mapper: &&Mapper| {
            let would_be_taken = if self.is_of_the_pool(mapper) {
                self.is_reusable(mapper)
            } else {
                mapper
                    .superblock
                    .is_some_and(|found| Some(found.fsid) == devices.fsid)
            };
            devices.stale_targets.contains(&mapper.name)
                || (would_be_taken && !self.has(mapper.uuid))
        };
        self.facts
            .mappers
            .iter()
            .filter(is_unwanted)
            .map(Step::close)
            .collect()
    }
}

/// How to open an attached disk under `mapper`, which must be free by then.
pub fn opening(
    facts: &Facts,
    disk: AttachedDisk,
    mapper: String,
    read_only: bool,
) -> Result<Opening, Refusal> {
    let is_in_the_way =
        |other: &&Mapper| other.name == mapper && other.uuid != disk.uuid && !other.is_half_made();
    if let Some(other) = facts.mappers.iter().find(is_in_the_way) {
        return Err(Refusal::new(
            format!(
                "the mapper {mapper} is open on another disk, with LUKS UUID {}",
                other.uuid
            ),
            MountRemedy::CloseOtherMapper(mapper),
        ));
    }
    // For a disk that is yet to be formatted this is a guess; it is planned again once it has a
    // header.
    let kdf_memory = facts
        .header(disk.uuid)
        .and_then(|header| header.key_slots.iter().map(|slot| slot.kdf_memory).max())
        .unwrap_or(0);
    Ok(Opening {
        disk,
        mapper,
        read_only,
        kdf_memory,
    })
}

/// The check that ends a rebuild does not look for writes that the disk has missed since.
fn note_readmitted(selection: &Selection, pending_change: &PendingChange) -> Option<Step> {
    let uuid = pending_change.awaiting_check?;
    let is_readmitted = selection.overruled.contains(&uuid)
        && selection.selected.contains(&uuid)
        && selection
            .membership
            .disks
            .get(&uuid)?
            .behind_since
            .is_some();
    is_readmitted.then_some(Step::State(StateStep::Note(
        Milestone::RebuiltDiskReadmitted,
    )))
}

fn record_absences(facts: &Facts, selection: &Selection, presence: &DiskPresence) -> Vec<Step> {
    let mut wanted = selection.membership.clone();
    presence.note_in(&mut wanted, facts);
    if selection.overruled.is_empty() {
        let whole = presence.absent.is_empty() && !presence.unknown_absent;
        return if whole {
            Vec::new()
        } else {
            records::write(facts, &wanted, presence, Rewrite::Absences).into_steps()
        };
    }
    let everyone = DiskPresence {
        present: selection.overruled.clone(),
        ..presence.clone()
    };
    let mut steps = records::write(facts, &wanted, &everyone, Rewrite::Everything).into_steps();
    // The selected disks are written first. After a crash in between, the disk that was left out
    // still has its old token, so the person may have to choose again, but its absence is never
    // unrecorded.
    steps.sort_by_key(|step| match step {
        Step::Disk(DiskStep::WriteToken { disk, .. }) => !selection.selected.contains(&disk.uuid),
        _ => true,
    });
    steps
}

fn warnings(
    facts: &Facts,
    access: &Access,
    selection: &Selection,
    missing_count: usize,
    faults: &str,
) -> Vec<String> {
    let stale = facts.stale();
    let old = list(
        selection
            .selected
            .iter()
            .filter(|uuid| stale.contains_key(uuid))
            .map(|uuid| facts.membership.name_of(*uuid)),
    );
    let is_survived = (1..=facts.losses_survived()).contains(&missing_count);
    let cautions = [
        (
            is_survived && !access.read_only,
            format!(
                "the pool is degraded, with {}:\n{faults}",
                redundancy_left(facts, missing_count)
            ),
        ),
        (
            is_survived && access.read_only,
            format!("reading without a disk:\n{faults}"),
        ),
        (
            missing_count > facts.losses_survived(),
            format!(
                "{}, so some files cannot be read:\n{faults}",
                more_gone_than_survived(facts)
            ),
        ),
        (
            access.read_only && !old.is_empty(),
            format!("the pool has gone on without {old}, so what is read may be old"),
        ),
    ];
    cautions
        .into_iter()
        .filter(|(applies, _)| *applies)
        .map(|(_, caution)| caution)
        .collect()
}
