//! Disks, mappers, a filesystem and a state directory, with just enough behaviour to take steps on.

use std::collections::BTreeMap;
use std::path::PathBuf;

use uuid::Uuid;

use crate::model::capacity::GIB;
use crate::model::examples::{THEN, TIB, hardware, uuid};
use crate::model::keys::{HeldKey, KeyKind, KeyLabel, KeysAtHand};
use crate::model::*;
use crate::plan::{self, OfferedDisk, Proposal, Recovery, Step};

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

    pub fn path(&self) -> PathBuf {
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
            partitions: Vec::new(),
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
    /// How many mappers have been opened, and how often the pool has been mounted.
    pub opened: u64,
    pub mounts: u64,
}

impl World {
    /// A mounted pool on the first `members` of `count` drives. Each drive is larger than the one
    /// before.
    pub fn new(members: u64, count: u64) -> Self {
        Self::with_copies(members, count, CopyCount::TWO)
    }

    pub fn with_copies(members: u64, count: u64, copies: CopyCount) -> Self {
        let mut world = Self {
            drives: (1..=count).map(Self::blank_drive).collect(),
            ..Self::default()
        };
        if members > 0 {
            let offers: Vec<_> = (1..=members).map(|number| world.offer(number)).collect();
            world.begin(
                plan::add(
                    &world.facts(),
                    &offers,
                    false,
                    Formatting::default(),
                    AskedCopies {
                        data: Some(copies),
                        metadata: None,
                    },
                )
                .unwrap()
                .unwrap(),
            );
            world.finish(&Recovery::default());
        }
        world
    }

    pub fn blank_drive(number: u64) -> Drive {
        Drive {
            number,
            attached: true,
            size: (4 + number) * TIB,
            signatures: Vec::new(),
            header: None,
            superblock: None,
        }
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

    /// The key file of `--enroll`, which opens the slots that are labelled so.
    fn keys_at_hand(&self) -> KeysAtHand {
        let formatting = self.journal.as_ref().and_then(|it| it.intent.formatting());
        let headers = self.drives.iter().filter_map(|drive| drive.header.as_ref());
        let opened = headers.flat_map(|header| header.key_slots.of(KeyKind::KeyFile));
        let key_file = HeldKey {
            kind: KeyKind::KeyFile,
            label: Some(KeyLabel::plain(KeyKind::KeyFile, THEN)),
            opens: opened.map(|slot| slot.id.clone()).collect(),
        };
        KeysAtHand {
            given: None,
            new: Vec::from_iter(
                formatting
                    .and_then(|it| it.key_file.as_ref())
                    .map(|_| key_file),
            ),
        }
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
        let new_disks = || self.journal.iter().flat_map(|one| one.intent.new_disks());
        let may_be_formatted = |drive: &&Drive| {
            let uuid = uuid(drive.number);
            !self.membership.disks.contains_key(&uuid) || new_disks().any(|new| new.uuid == uuid)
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
            hung: [].into(),
            failed_smart: [].into(),
            sound_at: [].into(),
            stored_headers: Vec::new(),
            damaged_key_slots: Vec::new(),
            keys: self.keys_at_hand(),
            inspections: attached()
                .filter(may_be_formatted)
                .map(|drive| (drive.path(), drive.inspection()))
                .collect(),
            layout: vec![ChunkPlacement {
                start: 0,
                length: 10 * GIB,
                kind: ChunkKind::Data,
                profile: Profile::Raid1,
                stripes: self
                    .devices
                    .keys()
                    .map(|&devid| Stripe { devid, offset: 0 })
                    .collect(),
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
            let presence = match mapper {
                Some(mapper) if mapper.is_live() => Presence::Present,
                Some(_) => Presence::Pulled,
                None => Presence::Missing,
            };
            let uuid = mapper.map(|_| uuid(number));
            PoolDevice {
                devid,
                uuid,
                presence,
                unencrypted: None,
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
        let mut pool = Pool {
            fsid: FSID,
            read_only: false,
            mount_id: Some(self.mounts.to_string()),
            devices: self.devices.iter().map(device).collect(),
            chunks: self.profiles.iter().map(chunks).collect(),
            recorded_copies: self.membership.copies,
            generation: self.generation,
            operation: self.operation,
            replace: self.replacing.map(replace),
            balance: None,
        };
        pool.name_missing_devices(&self.membership);
        pool
    }
}

pub fn number_of(uuid: LuksUuid) -> u64 {
    uuid.0.as_u128() as u64
}
