//! Disks, mappers, a filesystem and a state directory, with just enough behaviour to take steps on.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use uuid::Uuid;

use crate::model::capacity::{GIB, LUKS_HEADER_BYTES};
use crate::model::examples::{THEN, TIB, hardware, uuid};
use crate::model::*;
use crate::plan::Recheck;
use crate::plan::step::Risk;
use crate::plan::{
    self, DiskStep, MapperStep, MountStep, Mounting, OfferedDisk, PoolStep, Proposal, Recovery,
    StateStep, Step,
};

pub const FSID: Fsid = Fsid(Uuid::from_u128(99));

#[derive(Clone, Debug, PartialEq)]
pub struct Drive {
    pub number: u64,
    pub attached: bool,
    pub size: u64,
    pub signatures: Vec<String>,
    pub header: Option<Header>,
    pub superblock: Option<Superblock>,
}

impl Drive {
    pub fn name(&self) -> DiskName {
        format!("d{}", self.number).parse().unwrap()
    }

    fn path(&self) -> PathBuf {
        format!("/dev/sd{}", self.number).into()
    }

    fn disk(&self) -> Disk {
        let content = self.header.clone().map_or(Content::Other, Content::Luks);
        Disk {
            path: self.path(),
            hardware: hardware(self.number),
            size: self.size,
            content,
        }
    }

    fn inspection(&self) -> DiskInspection {
        let uuid = self.header.as_ref().map(|header| header.uuid.to_string());
        let signature_uuids = self
            .signatures
            .last()
            .cloned()
            .zip(uuid)
            .into_iter()
            .collect();
        DiskInspection {
            uses: Vec::new(),
            signatures: self.signatures.clone(),
            signature_uuids,
            fingerprint: self.number.to_string(),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct World {
    pub drives: Vec<Drive>,
    pub mappers: Vec<Mapper>,
    /// The filesystem's devices: the drive's number, and how much of it is used.
    pub devices: BTreeMap<Devid, (u64, u64)>,
    pub profiles: Vec<Profile>,
    /// While mounted: the mapper node that each device is held through.
    pub held: Option<BTreeMap<Devid, String>>,
    /// The devid and the target drive of a replace that has begun.
    pub replacing: Option<(Devid, u64)>,
    pub operation: Option<ExclusiveOp>,
    pub membership: Membership,
    pub backups: BTreeMap<LuksUuid, u64>,
    pub journal: Option<Journal>,
    /// The generation that the mounted filesystem writes.
    pub generation: u64,
    opened: u64,
    mounts: u64,
}

impl World {
    /// A mounted pool on the first `members` of `count` drives. Each drive is larger than the one before.
    pub fn new(members: u64, count: u64) -> Self {
        let blank = |number| Drive {
            number,
            attached: true,
            size: (4 + number) * TIB,
            signatures: Vec::new(),
            header: None,
            superblock: None,
        };
        let mut world = Self {
            drives: (1..=count).map(blank).collect(),
            ..Self::default()
        };
        if members > 0 {
            let offers: Vec<_> = (1..=members).map(|number| world.offer(number)).collect();
            world.begin(
                plan::add(&world.facts(), &offers, false, Formatting::default())
                    .unwrap()
                    .unwrap(),
            );
            world.finish(&Recovery::default());
        }
        world
    }

    pub fn drive(&mut self, number: u64) -> &mut Drive {
        &mut self.drives[number as usize - 1]
    }

    pub fn offer(&self, number: u64) -> OfferedDisk {
        let drive = &self.drives[number as usize - 1];
        OfferedDisk {
            name: drive.name(),
            given: drive.path(),
            disk: drive.disk(),
            inspection: drive.inspection(),
            uuid: uuid(number),
        }
    }

    pub fn begin(&mut self, proposal: Proposal) {
        self.journal = Some(Journal::new(proposal.intent, THEN));
    }

    pub fn next_step(&self, recovery: &Recovery) -> Option<Step> {
        let plan = plan::owed(self.journal.as_ref().unwrap(), &self.facts(), recovery);
        plan.unwrap_or_else(|refusal| panic!("{refusal:?} in {self:#?}"))
            .steps
            .into_iter()
            .next()
    }

    /// Takes the steps that the journal's intent is owed, and returns them.
    pub fn finish(&mut self, recovery: &Recovery) -> Vec<Step> {
        let mut taken = Vec::new();
        while let Some(step) = self.next_step(recovery) {
            self.take(&step);
            taken.push(step);
            assert!(taken.len() < 100, "the plan goes in circles: {taken:#?}");
        }
        self.journal = None;
        taken
    }

    pub fn pull(&mut self, number: u64) {
        self.drive(number).attached = false;
        self.mappers
            .iter_mut()
            .filter(|mapper| mapper.uuid == uuid(number))
            .for_each(|mapper| mapper.backing = None);
    }

    pub fn cut_power(&mut self) {
        (self.held, self.mappers) = (None, Vec::new());
        let was_balancing = matches!(
            self.operation,
            Some(ExclusiveOp::Balance | ExclusiveOp::BalancePaused)
        );
        self.operation = was_balancing.then_some(ExclusiveOp::BalancePaused);
    }

    pub fn facts(&self) -> Facts {
        let attached = || self.drives.iter().filter(|drive| drive.attached);
        let with_superblock = |mapper: &Mapper| {
            let is_held = self
                .held
                .iter()
                .flat_map(BTreeMap::values)
                .any(|node| *node == mapper.node);
            let superblock = self.drives[number_of(mapper.uuid) as usize - 1].superblock;
            Mapper {
                superblock: superblock.filter(|_| mapper.is_live() && !is_held),
                ..mapper.clone()
            }
        };
        Facts {
            now: THEN,
            mount_point: "/mnt/storage".into(),
            membership: self.membership.clone(),
            disks: attached().map(Drive::disk).collect(),
            mappers: self.mappers.iter().map(with_superblock).collect(),
            mounted: self
                .held
                .as_ref()
                .map_or(Mounted::Nothing, |held| Mounted::Pool(self.pool(held))),
            inspections: attached()
                .map(|drive| (drive.path(), drive.inspection()))
                .collect(),
            layout: vec![ChunkPlacement {
                length: 10 * GIB,
                devids: self.devices.keys().copied().collect(),
            }],
            backups: self.backups.clone(),
        }
    }

    fn pool(&self, held: &BTreeMap<Devid, String>) -> Pool {
        let device = |(&devid, &(number, size)): (&Devid, &(u64, u64))| {
            let mapper = self
                .mappers
                .iter()
                .find(|mapper| Some(&mapper.node) == held.get(&devid));
            let is_listed = self
                .membership
                .disks
                .get(&uuid(number))
                .is_some_and(|member| member.devid.is_none_or(|known| known == devid));
            let presence = match mapper {
                Some(mapper) if mapper.is_live() => Presence::Present,
                Some(_) => Presence::Pulled,
                None => Presence::Missing,
            };
            let uuid = (mapper.is_some() || is_listed).then_some(uuid(number));
            PoolDevice {
                devid,
                uuid,
                presence,
                size,
                allocated: 10 * GIB,
                errors: ErrorCounters::default(),
            }
        };
        let chunks = |&profile: &Profile| Chunks {
            kind: ChunkKind::Data,
            profile,
            allocated: 5 * GIB,
            used: GIB,
        };
        let suspended = !held.contains_key(&Devid::REPLACE_TARGET);
        let replace = |(_, target)| Replace {
            target: (!suspended).then_some(uuid(target)),
            suspended,
            permille: 500,
            write_errors: 0,
        };
        Pool {
            fsid: FSID,
            read_only: false,
            mount_id: Some(self.mounts.to_string()),
            devices: self.devices.iter().map(device).collect(),
            chunks: self.profiles.iter().map(chunks).collect(),
            operation: self.operation,
            replace: self.replacing.map(replace),
            balance: None,
        }
    }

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
                let (label, key_slots, token) = (new.name.label(), BTreeMap::new(), Token::None);
                drive.header = Some(Header {
                    uuid: new.uuid,
                    label,
                    sequence: 1,
                    data_offset: LUKS_HEADER_BYTES,
                    key_slots,
                    token,
                });
            }
            Step::Mapper(MapperStep::MakeFilesystem(mappers)) => {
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
                let read_back = self.journal.as_ref().unwrap().read_back.as_ref().unwrap();
                assert_eq!(
                    read_back.mount_id,
                    Some(self.mounts.to_string()),
                    "this mount was not read back"
                );
                self.drive(self.at(&disk.path)).superblock = None;
            }
            Step::Pool(PoolStep::Replace { devid, mapper }) => {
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
            Step::Pool(PoolStep::Mirror)
            | Step::Pool(PoolStep::Unmirror)
            | Step::Pool(PoolStep::Spread) => {
                assert_eq!(self.operation.replace(ExclusiveOp::Balance), None);
                if *step != Step::Pool(PoolStep::Spread) {
                    self.profiles = vec![Profile::Single, Profile::Raid1];
                }
            }
            _ => {}
        }
    }

    pub fn complete(&mut self, step: &Step) {
        match step {
            Step::Disk(DiskStep::Format { path, .. }) => {
                _ = self
                    .edit_header(self.at(path))
                    .key_slots
                    .insert(PASSPHRASE_SLOT, GIB)
            }
            Step::Disk(DiskStep::Enroll { disk, .. }) => {
                assert_eq!(
                    self.edit_header(self.at(&disk.path))
                        .key_slots
                        .insert(KEY_FILE_SLOT, 0),
                    None
                );
            }
            Step::Disk(DiskStep::WriteToken { disk, record, .. }) => {
                self.edit_header(self.at(&disk.path)).token = Token::Valid {
                    id: 0,
                    record: record.clone(),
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
            Step::State(StateStep::Retract(milestone)) => {
                _ = self.journal.as_mut().unwrap().reached.remove(milestone)
            }
            Step::State(StateStep::SaveMembers(members)) => self.membership = members.clone(),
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
            Step::Mapper(MapperStep::Rename { from, to }) => {
                self.mappers
                    .iter_mut()
                    .find(|mapper| mapper.name == *from)
                    .unwrap()
                    .name = to.clone()
            }
            Step::Mapper(MapperStep::MakeFilesystem(mappers)) => {
                self.profiles = vec![if mappers.len() == 1 {
                    Profile::Single
                } else {
                    Profile::Raid1
                }];
                mappers.iter().for_each(|mapper| self.join(mapper));
            }
            Step::Mount(MountStep::Mount(mounting)) => self.mount(mounting),
            Step::Mount(MountStep::Unmount(_)) => self.held = None,
            Step::Pool(PoolStep::AddDevice(mapper)) => self.join(mapper),
            Step::Pool(PoolStep::RemoveDevice(devid)) => {
                assert!(
                    self.operation.is_none()
                        && (self.devices.len() > 2 || self.profiles == [Profile::Single])
                );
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
            Step::Pool(PoolStep::Grow(devid)) => {
                let number = self.devices[devid].0;
                self.devices.get_mut(devid).unwrap().1 =
                    self.drive(number).size - LUKS_HEADER_BYTES;
            }
            Step::Pool(PoolStep::Mirror) => {
                (self.profiles, self.operation) = (vec![Profile::Raid1], None)
            }
            Step::Pool(PoolStep::Unmirror) => {
                (self.profiles, self.operation) = (vec![Profile::Single], None)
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
        if self.held.as_mut().unwrap().remove(&devid).is_some() && self.drive(number).attached {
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
            short == 0 || (mounting.degraded && short == 1) || mounting.salvage,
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
        if short > 0 && self.devices.len() == 2 && !mounting.read_only {
            self.profiles = vec![Profile::Single, Profile::Raid1];
        }
    }

    /// Writes the superblock of each device that can be written.
    pub fn commit(&mut self) {
        let device_count = self.devices.len() as u64;
        let Some(held) = self.held.clone() else {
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
            .clone()
            .iter()
            .filter(|mapper| mapper.is_live() && !mapper.read_only)
        {
            if let Some((&devid, _)) = held.iter().find(|(_, node)| **node == mapper.node) {
                self.drive(number_of(mapper.uuid)).superblock = Some(Superblock {
                    fsid: FSID,
                    devid,
                    generation: self.generation,
                    device_count,
                });
            }
        }
    }
}

fn number_of(uuid: LuksUuid) -> u64 {
    uuid.0.as_u128() as u64
}
