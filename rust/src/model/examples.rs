//! A healthy pool and ways to harm it, for tests.

use jiff::Timestamp;
use uuid::Uuid;

use super::capacity::GIB;
use super::*;

pub const THEN: Timestamp = Timestamp::constant(1_700_000_000, 0);
pub const TIB: u64 = GIB << 10;

pub fn uuid(number: u64) -> LuksUuid {
    LuksUuid(Uuid::from_u128(number.into()))
}

pub fn name(number: u64) -> DiskName {
    ["toshiba", "ironwolf", "red"][number as usize - 1]
        .parse()
        .unwrap()
}

pub fn hardware(number: u64) -> Hardware {
    let by_id = format!("/dev/disk/by-id/ata-ACME_SN{number}").into();
    Hardware {
        by_id,
        model: Some("ACME 4000".into()),
        serial: Some(format!("SN{number}")),
    }
}

pub fn damaged_file(inode: u64, harm: soundness::Harm) -> soundness::DamagedFile {
    soundness::DamagedFile {
        inode,
        created: 1,
        offset: 0,
        generation: 7,
        extent: Some(1 << 30),
        subvolume: 5,
        newest_generation: 7,
        harm,
        path: format!("photos/{inode}.jpg"),
    }
}

pub fn new_disk(number: u64) -> NewDisk {
    NewDisk {
        name: name(number),
        uuid: uuid(number),
        hardware: hardware(number),
        size: TIB,
        path: None,
        confirmed: DiskInspection::default(),
    }
}

pub fn mounted(disks: u64) -> Facts {
    let path = |n: u64| format!("/dev/sd{}", char::from(b'a' + n as u8)).into();
    let member = |n| {
        (
            uuid(n),
            Member {
                devid: Some(Devid(n)),
                ..Member::new(name(n), hardware(n))
            },
        )
    };
    let disk = |n| Disk {
        path: path(n),
        hardware: hardware(n),
        size: 4 * TIB,
        content: Content::Listed(uuid(n)),
    };
    let mapper = |n| Mapper {
        name: name(n).label(),
        opened_as: name(n).label(),
        node: format!("dm-{n}"),
        uuid: uuid(n),
        backing: Some(path(n)),
        size: 4 * TIB,
        read_only: false,
        superblock: None,
    };
    let device = |n| PoolDevice {
        devid: Devid(n),
        uuid: Some(uuid(n)),
        presence: Presence::Present,
        unencrypted: None,
        size: 4 * TIB,
        allocated: 1026 * GIB,
        errors: ErrorCounters::default(),
    };
    let profile = if disks == 1 {
        Profile::Single
    } else {
        Profile::Raid1
    };
    let pool = Pool {
        fsid: Fsid(Uuid::from_u128(99)),
        read_only: false,
        mount_id: None,
        devices: (1..=disks).map(device).collect(),
        chunks: vec![
            Chunks {
                kind: ChunkKind::Data,
                profile,
                allocated: TIB,
                used: 1000 * GIB,
            },
            Chunks {
                kind: ChunkKind::Metadata,
                profile,
                allocated: 2 * GIB,
                used: GIB,
            },
        ],
        recorded_copies: None,
        generation: 100,
        operation: None,
        replace: None,
        balance: None,
    };
    Facts {
        now: THEN,
        mount_point: "/mnt/storage".into(),
        membership: Membership {
            disks: (1..=disks).map(member).collect(),
            ..Membership::default()
        },
        disks: (1..=disks).map(disk).collect(),
        mappers: (1..=disks).map(mapper).collect(),
        mounted: Mounted::Pool(pool),
        hung: [].into(),
        failed_smart: [].into(),
        sound_at: [].into(),
        inspections: [].into(),
        layout: Vec::new(),
        backups: [].into(),
        stored_headers: Vec::new(),
        damaged_key_slots: Vec::new(),
        keys: Default::default(),
    }
}

pub fn pool(facts: &mut Facts) -> &mut Pool {
    let Mounted::Pool(pool) = &mut facts.mounted else {
        panic!("not mounted")
    };
    pool
}

pub fn lock(facts: &mut Facts) {
    facts.mounted = Mounted::Nothing;
    facts.mappers.clear();
}

pub fn pull(facts: &mut Facts, number: u64) {
    facts.disks.retain(|disk| disk.uuid() != Some(uuid(number)));
    facts.mappers[number as usize - 1].backing = None;
    pool(facts).devices[number as usize - 1].presence = Presence::Pulled;
}

pub fn third_as_spare(facts: &mut Facts) {
    pool(facts).devices.pop();
    facts.membership.spares = facts.membership.disks.split_off(&uuid(3));
}

pub fn go_on_without(facts: &mut Facts, survivor: u64, absent: u64) {
    let survivor = facts.membership.disks.get_mut(&uuid(survivor)).unwrap();
    survivor
        .went_on_without
        .insert(uuid(absent), Absence::since(THEN));
}

/// `strum::EnumIter` fills each field of a variant with its default. These give it values that a
/// command can take.
macro_rules! example_default {
    ($($type:ty = $example:expr),*) => {
        $(impl Default for $type {
            fn default() -> Self {
                $example
            }
        })*
    };
}

example_default!(
    DiskName = name(1),
    Devid = Devid(1),
    DiskArgument = DiskArgument::Named(name(1)),
    Command = Command::Unlock,
    snapshots::SnapshotName = snapshots::SnapshotName(THEN),
    keys::KeyKind = keys::KeyKind::Recovery,
    keys::SealedTo = keys::SealedTo::Tpm2("7".parse().unwrap()),
    AbsentDisk = AbsentDisk::Unlisted
);
