//! Which disks `add` refuses, and in which words.

use super::world::World;
use crate::model::Formatting;
use crate::model::capacity::MIB;
use crate::plan::{self, OfferedDisk};

#[test]
fn each_unfit_disk_is_refused_by_name_and_wipe_overrides_only_a_signature() {
    type Change = fn(&World, &mut OfferedDisk);
    let table: [(Change, &str, bool); 7] = [
        (
            |world, new| new.name = world.offer(3).name,
            "the name d3 is given twice",
            false,
        ),
        (
            |world, new| new.disk = world.offer(3).disk,
            "/dev/sd3 and /dev/sd4 are the same disk",
            false,
        ),
        (
            |world, new| new.disk = world.offer(1).disk,
            "is a member of the pool already, as d1",
            false,
        ),
        (
            |world, new| new.name = world.offer(1).name,
            "the name d1 is taken",
            false,
        ),
        (
            |_, new| new.inspection.uses.push("is in use as swap".into()),
            "is in use: it is in use as swap",
            false,
        ),
        (
            |_, new| new.disk.size = 32 * MIB,
            "too small: it has 32.00 MiB, and needs 256.00 MiB",
            false,
        ),
        (
            |_, new| new.inspection.signatures.push("ext4 signature".into()),
            "is not blank. It holds: ext4 signature",
            true,
        ),
    ];
    let world = World::new(2, 4);
    let add = |offers: &[_], wipe| {
        plan::add(
            &world.facts(),
            offers,
            wipe,
            Formatting::default(),
            Default::default(),
        )
    };
    assert!(
        add(&[world.offer(3), world.offer(4)], false)
            .unwrap()
            .is_some()
    );
    for (change, expected, is_overridden_by_wipe) in table {
        let mut offers = [world.offer(3), world.offer(4)];
        change(&world, &mut offers[1]);
        let refusal = add(&offers, false).unwrap_err();
        assert!(refusal.problem.contains(expected), "{refusal}");
        assert_eq!(
            add(&offers, true).is_ok(),
            is_overridden_by_wipe,
            "{refusal}"
        );
    }
}

#[test]
fn the_probes_before_the_disks_are_open_do_not_grow_with_their_number() {
    let probes = |count| {
        let mut world = World::new(0, count);
        (1..=count).for_each(|number| world.drive(number).signatures.push("ext4 signature".into()));
        let offers = Vec::from_iter((1..=count).map(|number| world.offer(number)));
        let added = plan::add(
            &world.facts(),
            &offers,
            true,
            Formatting::default(),
            Default::default(),
        );
        world.begin(added.unwrap().unwrap());
        let mut probes = 0;
        while world.facts().mappers.is_empty() {
            let owed = plan::owed(
                world.journal.as_ref().unwrap(),
                &world.facts(),
                &Default::default(),
            );
            owed.unwrap()
                .next_steps()
                .iter()
                .for_each(|step| world.take(step));
            probes += 1;
        }
        probes
    };
    assert_eq!(probes(8), probes(2));
}
