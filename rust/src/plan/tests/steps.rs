//! What the steps state about themselves.

use super::world::World;
use crate::model::examples::uuid;
use crate::model::{Formatting, TokenRecord};
use crate::plan::{self, AttachedDisk, DiskStep, Recovery, Step};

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
