//! What the steps state about themselves.

use super::world::World;
use crate::model::examples::uuid;
use crate::model::{Devid, Formatting, TokenRecord};
use crate::plan::{self, AttachedDisk, DiskStep, MapperStep, PoolStep, Recovery, Step};

#[test]
fn a_step_is_the_same_attempt_whatever_it_writes_but_not_on_another_disk() {
    let write = |number, former| {
        let disk = AttachedDisk {
            name: "a".parse().unwrap(),
            uuid: uuid(number),
            path: "/dev/sda".into(),
        };
        Step::Disk(DiskStep::WriteToken {
            disk,
            replaces: Vec::new(),
            record: Box::new(TokenRecord {
                former,
                ..TokenRecord::default()
            }),
        })
    };
    assert_eq!(write(1, vec![]).id(), write(1, vec![uuid(9)]).id());
    assert_eq!(write(1, vec![]).to_string(), write(2, vec![]).to_string());
    assert_ne!(write(1, vec![]).id(), write(2, vec![]).id());
}

#[test]
fn a_disk_is_formatted_only_after_it_has_been_checked_again() {
    let mut world = World::new(0, 1);
    world.begin(
        plan::add(
            &world.facts(),
            &[world.offer(1)],
            false,
            Formatting::default(),
            Default::default(),
        )
        .unwrap()
        .unwrap(),
    );
    let format = world.next_step(&Recovery::default()).unwrap();
    assert!(
        matches!(format.rules().recheck, plan::Recheck::StillAsConfirmed(new, _) if new.uuid == uuid(1))
    );
}

#[test]
fn a_step_calls_a_disk_by_its_name_whatever_its_devid_or_mapper() {
    let rebuild = |mapper: &str| {
        Step::Pool(PoolStep::Replace {
            devid: Devid(2),
            old: "b".into(),
            mapper: mapper.into(),
            prefers_source: false,
        })
    };
    let close = |mapper: &str| Step::Mapper(MapperStep::Close(mapper.into()));
    for (step, words) in [
        (rebuild("braid-c"), "rebuild the data of b on c"),
        (rebuild("braid-b.new2"), "rebuild b from the other disks"),
        (close("braid-bay1"), "close bay1"),
        (close("opened-by-hand"), "close opened-by-hand"),
    ] {
        assert_eq!(step.to_string(), words);
    }
}
