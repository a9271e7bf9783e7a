//! Reports of pools in every kind of trouble, for the tests of everything that shows one.

use jiff::Timestamp;
use uuid::Uuid;

use super::{Operation, Report};
use crate::model::capacity::GIB;
use crate::model::*;

pub const THEN: Timestamp = Timestamp::constant(1_700_000_000, 0);
const TIB: u64 = GIB << 10;

fn uuid(number: u64) -> LuksUuid {
    LuksUuid(Uuid::from_u128(number.into()))
}

fn name(number: u64) -> DiskName {
    ["toshiba", "ironwolf", "red"][number as usize - 1].parse().unwrap()
}

fn hardware(number: u64) -> Hardware {
    let by_id = format!("/dev/disk/by-id/ata-ACME_SN{number}").into();
    Hardware { by_id, model: Some("ACME 4000".into()), serial: Some(format!("SN{number}")) }
}

fn mounted(disks: u64) -> Facts {
    let path = |n: u64| format!("/dev/sd{}", char::from(b'a' + n as u8)).into();
    let member = |n| (uuid(n), Member { devid: Some(Devid(n)), ..Member::new(name(n), hardware(n)) });
    let disk = |n| Disk { path: path(n), hardware: hardware(n), size: 4 * TIB, content: Content::Listed(uuid(n)) };
    let mapper = |n| Mapper {
        name: name(n).label(),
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
        size: 4 * TIB,
        allocated: 1026 * GIB,
        errors: ErrorCounters::default(),
    };
    let profile = if disks == 1 { Profile::Single } else { Profile::Raid1 };
    let pool = Pool {
        fsid: Fsid(Uuid::from_u128(99)),
        read_only: false,
        devices: (1..=disks).map(device).collect(),
        chunks: vec![
            Chunks { kind: ChunkKind::Data, profile, allocated: TIB, used: 1000 * GIB },
            Chunks { kind: ChunkKind::Metadata, profile, allocated: 2 * GIB, used: GIB },
        ],
        operation: None,
        replace: None,
        balance: None,
    };
    Facts {
        now: THEN,
        mount_point: "/mnt/storage".into(),
        membership: Membership { disks: (1..=disks).map(member).collect(), ..Membership::default() },
        disks: (1..=disks).map(disk).collect(),
        mappers: (1..=disks).map(mapper).collect(),
        mounted: Mounted::Pool(pool),
        surveys: [].into(),
        backups: [].into(),
    }
}

fn pool(facts: &mut Facts) -> &mut Pool {
    let Mounted::Pool(pool) = &mut facts.mounted else { panic!("not mounted") };
    pool
}

fn lock(facts: &mut Facts) {
    facts.mounted = Mounted::Nothing;
    facts.mappers.clear();
}

fn pull(facts: &mut Facts, number: u64) {
    facts.disks.retain(|disk| disk.uuid() != Some(uuid(number)));
    facts.mappers[number as usize - 1].backing = None;
    pool(facts).devices[number as usize - 1].presence = Presence::Pulled;
}

fn go_on_without(facts: &mut Facts, witness: u64, absent: u64) {
    let witness = facts.membership.disks.get_mut(&uuid(witness)).unwrap();
    witness.went_on_without.insert(uuid(absent), Absence { since: THEN });
}

fn label(disk: &mut Disk) {
    let uuid = disk.uuid().unwrap();
    let label = name(uuid.0.as_u128() as u64).label();
    let (key_slots, token) = ([(0, 0)].into(), Token::None);
    disk.content = Content::Luks(Header { uuid, label, sequence: 3, data_offset: 0, key_slots, token });
}

fn replacing() -> Journal {
    let old = Leaving { name: "ironwolf".into(), uuid: Some(uuid(2)), devid: Devid(2) };
    let new = NewDisk { name: name(3), uuid: uuid(3), hardware: hardware(3), size: TIB, confirmed: Survey::default() };
    Journal::new(Intent::Replace { old, new: new.into(), formatting: Formatting::default() }, THEN)
}

pub fn all() -> Vec<(&'static str, Report)> {
    let during = |operation, disks, changes: &[fn(&mut Facts)]| {
        let mut facts = mounted(disks);
        changes.iter().for_each(|change| change(&mut facts));
        Report::of(facts, operation)
    };
    let with = |disks, changes: &[fn(&mut Facts)]| during(None, disks, changes);
    let forget: fn(&mut Facts) = |facts| facts.membership = Membership::default();
    let pull_second: fn(&mut Facts) = |facts| pull(facts, 2);
    let second_is_stale: fn(&mut Facts) = |facts| go_on_without(facts, 1, 2);
    let read_only: fn(&mut Facts) = |facts| pool(facts).read_only = true;
    let fault = || Refusal::new("the file is corrupt", "`braid mend` mends it.");
    let progress =
        Progress { what: "replace".into(), done_bytes: 250 * GIB, total_bytes: TIB, bytes_per_second: Some(150 << 20) };
    vec![
        ("healthy", with(3, &[])),
        ("one disk", with(1, &[])),
        ("locked", with(2, &[lock])),
        ("no pool", with(2, &[lock, forget])),
        ("no pool.json", with(2, &[lock, forget, |facts| facts.disks.iter_mut().for_each(label)])),
        ("mounted with no pool.json", with(2, &[forget])),
        ("corrupt pool.json", Report { membership_fault: Some(fault()), ..with(2, &[lock, forget]) }),
        ("foreign mount", with(2, &[lock, |facts| facts.mounted = Mounted::Foreign("ext4 from /dev/sdz".into())])),
        ("pulled", with(2, &[pull_second, |facts| pool(facts).devices[1].errors.write_io_errs = 12])),
        ("two pulled", with(3, &[pull_second, |facts| pull(facts, 3)])),
        ("missing while locked", with(2, &[pull_second, lock])),
        ("stale while locked", with(2, &[second_is_stale, lock])),
        ("stale", with(2, &[second_is_stale, |facts| pool(facts).devices[1].presence = Presence::Missing])),
        ("diverged", with(2, &[second_is_stale, |facts| go_on_without(facts, 2, 1), lock])),
        ("damaged header", with(2, &[lock, |facts| facts.disks[1].content = Content::Damaged])),
        (
            "unidentified device",
            with(
                3,
                &[
                    |facts| pull(facts, 3),
                    |facts| facts.membership.retire(uuid(3)),
                    |facts| pool(facts).devices[2].uuid = None,
                ],
            ),
        ),
        ("single chunks", with(2, &[|facts| pool(facts).chunks[0].profile = Profile::Single])),
        ("paused balance", with(2, &[|facts| pool(facts).operation = Some(ExclusiveOp::BalancePaused)])),
        ("forced read-only", with(2, &[read_only])),
        ("rescue", with(2, &[read_only, |facts| facts.mappers[0].read_only = true])),
        ("replacing", Report { progress: Some(progress), ..during(Some(Operation::Running(replacing())), 2, &[]) }),
        ("unfinished", during(Some(Operation::Unfinished(replacing())), 2, &[pull_second, lock])),
        ("unreadable journal", during(Some(Operation::Unreadable(fault())), 2, &[])),
        ("hostile model", with(2, &[|facts| facts.disks[0].hardware.model = Some("A\x1b[2J\n\"\\\u{9b}".into())])),
    ]
}

pub fn named(wanted: &str) -> Report {
    all().into_iter().find(|(name, _)| *name == wanted).unwrap().1
}

/// Takes out what depends on the terminal and the time zone of whoever runs the tests.
pub fn neutral(shown: &str) -> String {
    console::strip_ansi_codes(shown).replace(&text::date(THEN), "<then>")
}
