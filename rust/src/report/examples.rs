//! Reports of pools in every kind of trouble, for the tests of everything that shows one.

use super::{Operation, Report};
use crate::model::capacity::GIB;
pub use crate::model::examples::THEN;
use crate::model::examples::*;
use crate::model::*;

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
