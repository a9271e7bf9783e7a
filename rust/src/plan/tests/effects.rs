//! What each step does to a [`World`]. It fails any step that would erase a disk with pool data.

use std::collections::BTreeMap;
use std::path::Path;

use super::world::{Drive, FSID, World, number_of};
use crate::model::capacity::LUKS_HEADER_BYTES;
use crate::model::examples::THEN;
use crate::model::keys::KeySlots;
use crate::model::keys::examples::Keyslots;
use crate::model::*;
use crate::plan::step::Risk;
use crate::plan::{
    DiskStep, KeyStep, MapperStep, MountStep, Mounting, PoolStep, Recheck, StateStep, Step,
};

impl World {
    pub fn take(&mut self, step: &Step) {
        self.start(step);
        self.complete(step);
        self.journal
            .iter_mut()
            .for_each(|journal| journal.reached.extend(step.rules().milestone));
    }

    /// The part of a step that is done when it is interrupted half-way.
    pub fn start(&mut self, step: &Step) {
        let rules = step.rules();
        assert!(
            rules.risk != Risk::Destructive || rules.recheck != Recheck::Nothing,
            "\"{step}\" has no re-check"
        );
        match step {
            Step::Disk(DiskStep::Wipe { path, .. }) => {
                let drive = self.erase(self.at(path));
                (drive.signatures, drive.header) = (Vec::new(), None);
            }
            Step::Disk(DiskStep::Format { new, path, .. }) => {
                let drive = self.erase(self.at(path));
                assert_eq!(
                    drive.signatures,
                    [] as [String; 0],
                    "formatted without a wipe"
                );
                drive
                    .signatures
                    .push(format!("crypto_LUKS with UUID {}", new.uuid));
                let (label, key_slots, token) =
                    (new.name.label(), KeySlots::default(), Token::None);
                drive.header = Some(Header {
                    uuid: new.uuid,
                    label,
                    subsystem: "braid".into(),
                    sequence: 1,
                    data_offset: LUKS_HEADER_BYTES,
                    key_slots,
                    key_areas: Vec::new(),
                    token,
                });
            }
            Step::Mapper(MapperStep::MakeFilesystem(mappers, _)) => {
                assert!(
                    !self
                        .journal
                        .as_ref()
                        .unwrap()
                        .has(Milestone::FilesystemMade),
                    "made a second time"
                );
                self.devices.clear();
                mappers
                    .iter()
                    .for_each(|mapper| _ = self.erase(self.behind(mapper)));
            }
            Step::Mapper(MapperStep::ClearTarget(mapper)) => _ = self.erase(self.behind(mapper)),

            Step::Disk(DiskStep::DiscardStale { disk, .. }) => {
                assert!(
                    !self.facts().pool().unwrap().holds(disk.uuid),
                    "{} is in use",
                    disk.name
                );
                let journal = self.journal.as_ref().unwrap();
                let read = journal
                    .read_back
                    .as_ref()
                    .and_then(|read| read.mount_id.clone());
                assert!(
                    journal.is_stale_copy_gone || read == Some(self.mounts.to_string()),
                    "this mount was not read back"
                );
                self.drive(self.at(&disk.path)).superblock = None;
            }
            Step::Pool(PoolStep::Replace { devid, mapper, .. }) => {
                self.journal.as_mut().unwrap().verification = None;
                assert_eq!((self.operation, self.replacing), (None, None));
                let target = self.behind(mapper);
                assert_eq!(
                    self.drive(target).superblock,
                    None,
                    "btrfs refuses such a target"
                );
                self.hold(Devid::REPLACE_TARGET, mapper);
                self.commit();
                (self.replacing, self.operation) =
                    (Some((*devid, target)), Some(ExclusiveOp::DeviceReplace));
            }
            Step::Pool(PoolStep::Mirror(copies) | PoolStep::Reduce(copies)) => {
                assert_eq!(self.operation.replace(ExclusiveOp::Balance), None);
                self.add_profile(copies.profile(ChunkKind::Data));
            }
            Step::Pool(PoolStep::Spread) => {
                assert_eq!(self.operation.replace(ExclusiveOp::Balance), None)
            }
            _ => {}
        }
    }

    pub fn complete(&mut self, step: &Step) {
        match step {
            Step::Disk(DiskStep::Format { new, path, .. }) => {
                self.edit_header(self.at(path)).key_slots = Keyslots::formatted().read(new.uuid)
            }
            Step::Key(KeyStep::AddKey(adding)) => {
                let mut enrolled = Keyslots::formatted();
                enrolled.add(adding.slot, "stick", true);
                enrolled.label(adding.slot, adding.kind);
                let header = self.edit_header(self.at(&adding.disk.path));
                assert!(!header.key_slots.has(adding.kind));
                header.key_slots = enrolled.read(header.uuid);
            }
            Step::Disk(DiskStep::WriteToken { disk, record, .. }) => {
                self.edit_header(self.at(&disk.path)).token = Token::Valid {
                    id: 0,
                    record: (**record).clone(),
                };
            }
            Step::State(StateStep::BackUpHeader(disk)) => {
                let sequence = self
                    .drive(self.at(&disk.path))
                    .header
                    .as_ref()
                    .unwrap()
                    .sequence;
                self.backups.insert(disk.uuid, sequence);
            }
            Step::Pool(PoolStep::ReadBack { .. }) => {
                self.journal.as_mut().unwrap().read_back = Some(ReadBack {
                    mount_id: Some(self.mounts.to_string()),
                    ended_at: THEN,
                });
            }
            Step::Pool(PoolStep::Verify(_) | PoolStep::ScrubMissed { .. }) => {
                self.journal.as_mut().unwrap().verification = Some(Verification {
                    copy: VerifiedCopy::Current,
                    found_damage: false,
                });
            }
            Step::State(StateStep::Retract(milestone)) => {
                self.journal.as_mut().unwrap().retract(*milestone)
            }
            Step::Disk(DiskStep::Relabel { disk, .. }) => {
                self.edit_header(self.at(&disk.path)).label = disk.name.label()
            }
            Step::Mapper(MapperStep::OpenSpare(opening)) => {
                self.complete(&Step::Mapper(MapperStep::Open(vec![opening.clone()])))
            }
            Step::Mapper(MapperStep::CopyMissed(returning)) => self.copy_missed(returning),
            Step::State(StateStep::GiveUpShortWay(_)) => {
                self.journal.as_mut().unwrap().short_way = Some(ShortWay::GivenUp)
            }
            Step::State(
                StateStep::SaveMembers(members)
                | StateStep::CorrectMembers(members)
                | StateStep::RenameDisk { members, .. },
            ) => self.membership = members.clone(),
            Step::Mapper(MapperStep::Open(openings)) => openings.iter().for_each(|opening| {
                let has_its_uuid =
                    |one: &Mapper| one.uuid == opening.disk.uuid && one.opened_as == opening.mapper;
                assert!(
                    !self
                        .mappers
                        .iter()
                        .any(|one| one.name == opening.mapper || has_its_uuid(one)),
                    "{opening:?}"
                );
                self.opened += 1;
                let size = self.drive(self.at(&opening.disk.path)).size - LUKS_HEADER_BYTES;
                self.mappers.push(Mapper {
                    name: opening.mapper.clone(),
                    opened_as: opening.mapper.clone(),
                    node: format!("dm-{}", self.opened),
                    uuid: opening.disk.uuid,
                    backing: Some(opening.disk.path.clone()),
                    size,
                    read_only: opening.read_only,
                    superblock: None,
                });
            }),
            Step::Mapper(MapperStep::Close(name)) => {
                let closed = self.mappers.remove(
                    self.mappers
                        .iter()
                        .position(|mapper| mapper.name == *name)
                        .unwrap(),
                );
                assert!(
                    self.held
                        .iter()
                        .flat_map(BTreeMap::values)
                        .all(|node| *node != closed.node),
                    "{name} is busy"
                );
            }
            Step::Mapper(MapperStep::Rename { from, to, .. }) => {
                self.mappers
                    .iter_mut()
                    .find(|mapper| mapper.name == *from)
                    .unwrap()
                    .name = to.clone()
            }
            Step::Mapper(MapperStep::MakeFilesystem(mappers, copies)) => {
                self.profiles = vec![copies.profile(ChunkKind::Data)];
                mappers.iter().for_each(|mapper| self.join(mapper));
            }
            Step::Mount(MountStep::Mount(mounting)) => self.mount(mounting),
            Step::Mount(MountStep::Unmount(_) | MountStep::Release) => self.held = None,
            Step::Pool(PoolStep::AddDevice(mapper)) => self.join(mapper),
            Step::Pool(PoolStep::RemoveDevice(devid, _)) => {
                assert!(self.operation.is_none() && self.devices.len() > self.copies());
                let (number, _) = self.devices.remove(devid).unwrap();
                self.release(*devid, number);
            }
            Step::Pool(PoolStep::Replace { .. })
            | Step::Pool(PoolStep::Await(ExclusiveOp::DeviceReplace)) => {
                let (devid, target) = self.replacing.take().unwrap();
                let source =
                    std::mem::replace(&mut self.devices.get_mut(&devid).unwrap().0, target);
                self.release(devid, source);
                let held = self.held.as_mut().unwrap();
                let node = held.remove(&Devid::REPLACE_TARGET).unwrap();
                held.insert(devid, node);
                self.operation = None;
            }
            Step::Pool(PoolStep::Grow(devid, _)) => {
                let number = self.devices[devid].0;
                self.devices.get_mut(devid).unwrap().1 =
                    self.drive(number).size - LUKS_HEADER_BYTES;
            }
            Step::Pool(PoolStep::Mirror(copies) | PoolStep::Reduce(copies)) => {
                (self.profiles, self.operation) = (vec![copies.profile(ChunkKind::Data)], None)
            }
            Step::Pool(PoolStep::Spread)
            | Step::Pool(PoolStep::Await(_))
            | Step::Pool(PoolStep::Cancel(_)) => {
                (self.operation, self.replacing) = (None, None);
                self.held.as_mut().unwrap().remove(&Devid::REPLACE_TARGET);
            }
            _ => {}
        }
        self.commit();
    }

    fn copy_missed(&mut self, returning: &crate::plan::Returning) {
        assert_eq!(self.held, None, "it writes behind the back of btrfs");
        let generation = |mapper: &String| {
            Some(
                self.drives[self.behind(mapper) as usize - 1]
                    .superblock?
                    .generation,
            )
        };
        let (own, others) = returning.mappers.split_first().unwrap();
        let copied = generation(own)
            .filter(|own| Some(*own) <= returning.absence.left_by)
            .zip(others.iter().filter_map(generation).max());
        let copied = copied.map(|(own, pool_generation)| Copied {
            since: own + 1,
            pool_generation,
            failed_writes: 0,
        });
        self.journal.as_mut().unwrap().short_way =
            Some(copied.map_or(ShortWay::GivenUp, ShortWay::Copied));
    }

    /// The drive that a `CopyMissed` has just brought up to date, and those that it has read.
    pub fn copied_by(&self, step: &Step) -> Option<(u64, Vec<u64>)> {
        let Step::Mapper(MapperStep::CopyMissed(returning)) = step else {
            return None;
        };
        let drives = Vec::from_iter(returning.mappers.iter().map(|mapper| self.behind(mapper)));
        matches!(self.journal.as_ref()?.short_way, Some(ShortWay::Copied(_)))
            .then(|| (drives[0], drives[1..].into()))
    }

    fn at(&self, path: &Path) -> u64 {
        self.drives
            .iter()
            .find(|drive| drive.attached && drive.path() == *path)
            .unwrap()
            .number
    }

    fn behind(&self, mapper: &str) -> u64 {
        self.at(self
            .mappers
            .iter()
            .find(|open| open.name == mapper)
            .unwrap()
            .backing
            .as_ref()
            .unwrap())
    }

    fn erase(&mut self, number: u64) -> &mut Drive {
        let is_device = self.devices.values().any(|(device, _)| *device == number);
        let has_data = is_device
            && self
                .drive(number)
                .superblock
                .is_some_and(|one| one.devid != Devid::REPLACE_TARGET);
        assert!(
            !has_data && self.replacing.is_none_or(|(_, target)| target != number),
            "d{number} holds pool data"
        );
        self.drive(number).superblock = None;
        self.drive(number)
    }

    fn edit_header(&mut self, number: u64) -> &mut Header {
        let header = self.drive(number).header.as_mut().unwrap();
        header.sequence += 1;
        header
    }

    fn join(&mut self, mapper: &str) {
        let (number, devid) = (
            self.behind(mapper),
            Devid(self.devices.keys().last().map_or(1, |last| last.0 + 1)),
        );
        let size = self.erase(number).size - LUKS_HEADER_BYTES;
        self.devices.insert(devid, (number, size));
        self.drive(number).superblock = Some(Superblock {
            fsid: FSID,
            devid,
            generation: self.generation,
            device_count: 0,
            has_extra_copies: false,
        });
        if self.held.is_some() {
            self.hold(devid, mapper);
        }
    }

    fn hold(&mut self, devid: Devid, mapper: &str) {
        let node = self
            .mappers
            .iter()
            .find(|open| open.name == mapper)
            .unwrap()
            .node
            .clone();
        self.held.get_or_insert_default().insert(devid, node);
    }

    fn release(&mut self, devid: Devid, number: u64) {
        let node = self.held.as_mut().unwrap().remove(&devid);
        let is_in_use = |mapper: &Mapper| Some(&mapper.node) == node.as_ref() && mapper.is_live();
        if self.mappers.iter().any(is_in_use) {
            self.drive(number).superblock = None;
        }
    }

    fn mount(&mut self, mounting: &Mounting) {
        assert_eq!(self.held, None);
        (self.generation, self.mounts) = (0, self.mounts + 1);
        for mapper in &mounting.mappers {
            let Superblock {
                devid, generation, ..
            } = self.drive(self.behind(mapper)).superblock.unwrap();
            self.generation = self.generation.max(generation);
            self.hold(devid, mapper);
        }
        let short = self.devices.len() - self.held.as_ref().unwrap().len();
        assert!(
            short == 0 || (mounting.degraded && short < self.copies().max(2)) || mounting.salvage,
            "btrfs refuses {mounting:?}"
        );
        match (self.replacing, &mounting.replace_target) {
            (Some(_), Some(target)) => {
                self.hold(Devid::REPLACE_TARGET, target);
                self.operation = Some(ExclusiveOp::DeviceReplace);
            }
            (Some(_), None) => {
                assert!(
                    mounting.fallback().as_ref().unwrap_or(mounting).degraded,
                    "btrfs misses the target"
                );
            }
            (None, _) => {}
        }
        if short > 0 && self.devices.len() - short < self.copies() && !mounting.read_only {
            self.add_profile(Profile::Single);
        }
    }

    fn add_profile(&mut self, profile: Profile) {
        self.profiles.push(profile);
        self.profiles.sort();
        self.profiles.dedup();
    }

    /// Of the chunks that have the most.
    pub fn copies(&self) -> usize {
        self.profiles
            .iter()
            .map(|profile| profile.copies().get())
            .max()
            .unwrap_or(1)
    }

    /// Writes the superblock of each device that can be written.
    pub fn commit(&mut self) {
        let (device_count, has_extra_copies) = (self.devices.len() as u64, self.copies() > 2);
        let Some(held) = &self.held else {
            let unwritten = self
                .drives
                .iter_mut()
                .filter_map(|drive| drive.superblock.as_mut());
            return unwritten
                .filter(|one| one.device_count == 0)
                .for_each(|one| one.device_count = device_count);
        };
        for mapper in self
            .mappers
            .iter()
            .filter(|mapper| mapper.is_live() && !mapper.read_only)
        {
            if let Some((&devid, _)) = held.iter().find(|(_, node)| **node == mapper.node) {
                self.drives[number_of(mapper.uuid) as usize - 1].superblock = Some(Superblock {
                    fsid: FSID,
                    devid,
                    generation: self.generation,
                    device_count,
                    has_extra_copies,
                });
            }
        }
    }
}
