//! From wherever an operation is interrupted, planning again reaches its intent. The model itself
//! fails any step that would erase a disk with pool data.

use proptest::prelude::*;

use super::world::World;
use crate::model::examples::uuid;
use crate::model::{AskedCopies, ChunkKind, CopyCount, Formatting, seeded};
use crate::plan::{self, Access, PoolStep, Recovery, Step, Way};

#[derive(Clone, Copy, Debug)]
enum Operation {
    Add {
        members: u64,
        new: u64,
    },
    Remove {
        members: u64,
    },
    RemoveMissing {
        members: u64,
    },
    Replace {
        members: u64,
        old: Loss,
    },
    Rejoin {
        members: u64,
        old: Loss,
        way: Way,
    },
    /// With a disk that is to have the old one's name, or with a spare.
    ReplaceAndKeepName {
        old: Loss,
    },
    ReplaceWithSpare {
        old: Loss,
    },
    Rename,
    AddSpare,
    Convert,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loss {
    None,
    /// While the pool is mounted.
    Pulled,
    /// Before a degraded mount.
    Dead,
}

#[derive(Clone, Copy, Debug)]
enum Moment {
    Before,
    HalfWay,
    BeforeItsMilestone,
}

const ANYHOW: Recovery = Recovery {
    allow_degraded: true,
    cancel_balance: true,
};

fn operations() -> impl Strategy<Value = Operation> {
    let lost = || prop_oneof![Just(Loss::Pulled), Just(Loss::Dead)];
    prop_oneof![
        (0..4u64, 1..4u64).prop_map(|(members, new)| Operation::Add { members, new }),
        (2..5u64).prop_map(|members| Operation::Remove { members }),
        (3..5u64).prop_map(|members| Operation::RemoveMissing { members }),
        (1..4u64).prop_map(|members| Operation::Replace {
            members,
            old: Loss::None
        }),
        (2..4u64, lost()).prop_map(|(members, old)| Operation::Replace { members, old }),
        (
            2..4u64,
            lost(),
            prop_oneof![Just(Way::Quick), Just(Way::Full)]
        )
            .prop_map(|(members, old, way)| Operation::Rejoin { members, old, way }),
        prop_oneof![lost(), Just(Loss::None)].prop_map(|old| Operation::ReplaceAndKeepName { old }),
        prop_oneof![lost(), Just(Loss::None)].prop_map(|old| Operation::ReplaceWithSpare { old }),
        prop_oneof![
            Just(Operation::Rename),
            Just(Operation::AddSpare),
            Just(Operation::Convert)
        ],
    ]
}

/// A pool of `members` that has lost its first disk in this way.
pub fn after(loss: Loss, members: u64) -> World {
    lose(World::new(members, 6), loss)
}

pub fn with_spare(mut world: World, number: u64) -> World {
    world.begin(
        plan::add_spare(
            &world.facts(),
            &world.offer(number),
            false,
            Formatting::default(),
        )
        .unwrap()
        .unwrap(),
    );
    world.finish(&ANYHOW);
    world
}

pub fn lose(mut world: World, loss: Loss) -> World {
    if loss != Loss::None {
        world.pull(1);
    }
    if loss == Loss::Dead {
        world.cut_power();
        let access = Access {
            allow_degraded: true,
            ..Access::default()
        };
        while let Some(step) = plan::unlock(&world.facts(), &access, None)
            .unwrap()
            .steps
            .first()
        {
            world.take(step);
        }
    }
    world
}

/// The world with the operation journalled, and the drives that are to be members in the end.
fn begun(operation: Operation, used_disks: bool, enroll: bool) -> (World, Vec<u64>) {
    let (members, loss) = match operation {
        Operation::Add { members, .. } | Operation::Remove { members } => (members, Loss::None),
        Operation::RemoveMissing { members } => (members, Loss::Dead),
        Operation::Replace { members, old } | Operation::Rejoin { members, old, .. } => {
            (members, old)
        }
        Operation::ReplaceAndKeepName { old } | Operation::ReplaceWithSpare { old } => (2, old),
        Operation::Rename | Operation::AddSpare | Operation::Convert => (3, Loss::None),
    };
    let has_spare = matches!(operation, Operation::ReplaceWithSpare { .. });
    let mut world = match has_spare {
        true => lose(with_spare(World::new(members, 6), 3), loss),
        false => after(loss, members),
    };
    for spare in world
        .drives
        .iter_mut()
        .skip(members as usize)
        .filter(|_| used_disks && !has_spare)
    {
        spare.signatures.push("ext4 filesystem".into());
    }
    world.drive(1).attached |= matches!(operation, Operation::Rejoin { .. });
    let (first, facts) = (world.drive(1).name(), world.facts());
    let formatting = Formatting {
        luks_args: Vec::new(),
        key_file: enroll.then(|| "/key".into()),
    };
    let (proposal, wanted) = match operation {
        Operation::Add { new, .. } => {
            let offers: Vec<_> = (members + 1..=members + new)
                .map(|number| world.offer(number))
                .collect();
            (
                plan::add(&facts, &offers, used_disks, formatting, Default::default())
                    .map(Option::unwrap),
                1..=members + new,
            )
        }
        Operation::Remove { .. } => (plan::remove(&facts, &first), 2..=members),
        Operation::RemoveMissing { .. } => (plan::remove_missing(&facts, None), 2..=members),
        Operation::Replace { .. } => (
            plan::replace(
                &facts,
                &first,
                None,
                &world.offer(members + 1),
                used_disks,
                formatting,
            ),
            2..=members + 1,
        ),
        Operation::Rejoin { way, .. } => (
            plan::rejoin(&facts, &first, way).map(Option::unwrap),
            1..=members,
        ),
        Operation::ReplaceAndKeepName { .. } => {
            let offer = plan::OfferedDisk {
                name: first.clone(),
                ..world.offer(3)
            };
            (
                plan::replace(&facts, &first, None, &offer, used_disks, formatting),
                2..=3,
            )
        }
        Operation::ReplaceWithSpare { .. } => (
            plan::replace_with_spare(&facts, &first, None, &world.drive(3).name()),
            2..=3,
        ),
        Operation::Rename => (
            plan::rename(&facts, &first, &"top".parse().unwrap()).map(Option::unwrap),
            1..=3,
        ),
        Operation::AddSpare => (
            plan::add_spare(&facts, &world.offer(4), used_disks, formatting).map(Option::unwrap),
            1..=3,
        ),
        Operation::Convert => (
            plan::convert(
                &facts,
                AskedCopies {
                    data: Some(CopyCount::THREE),
                    metadata: None,
                },
            )
            .map(Option::unwrap),
            1..=3,
        ),
    };
    world.begin(proposal.unwrap());
    (world, wanted.collect())
}

/// Takes `count` steps, and is then interrupted in the next one.
fn interrupt(world: &mut World, count: usize, moment: Moment, power_cut: bool) {
    for _ in 0..count {
        world.next_step(&ANYHOW).inspect(|step| world.take(step));
    }
    match (world.next_step(&ANYHOW), moment) {
        (None, _) | (_, Moment::Before) => {}
        (Some(step), Moment::HalfWay) => world.start(&step),
        (Some(step), Moment::BeforeItsMilestone) => {
            world.start(&step);
            world.complete(&step);
        }
    }
    if power_cut {
        world.cut_power();
    }
}

fn assert_whole(world: &World, wanted: &[u64]) {
    let facts = world.facts();
    let pool = facts.pool().unwrap();
    let uuids: Vec<_> = wanted.iter().map(|number| uuid(*number)).collect();
    assert_eq!(
        facts.membership.disks.keys().copied().collect::<Vec<_>>(),
        uuids
    );
    assert_eq!((pool.devices.len(), pool.operation), (wanted.len(), None));
    assert!(
        facts
            .mappers
            .iter()
            .all(|mapper| facts.membership.member_or_spare(mapper.uuid).is_some())
    );
    let copies = facts.membership.copies.unwrap();
    assert_eq!(
        world.profiles,
        [copies.within(wanted.len()).profile(ChunkKind::Data)]
    );
    assert!(facts.stale().is_empty());
    for (uuid, member) in &facts.membership.disks {
        let (device, mapper) = (
            pool.device_of(*uuid).unwrap(),
            facts.live_mapper(*uuid).unwrap(),
        );
        assert!(device.is_present());
        assert_eq!(
            (Some(device.devid), device.size, member.name.label()),
            (member.devid, mapper.size, mapper.name.clone())
        );
        let record = facts.record(*uuid).unwrap();
        assert!(
            record.members.keys().eq(&uuids)
                && record.spares.keys().eq(facts.membership.spares.keys())
        );
        assert_eq!(
            (&record.members[uuid], record.copies),
            (&member.name, Some(copies))
        );
        assert_eq!(facts.header(*uuid).unwrap().label, member.name.label());
        assert_eq!(facts.backups[uuid], facts.header(*uuid).unwrap().sequence);
    }
}

fn interruptions() -> impl Strategy<Value = Vec<(usize, Moment, bool)>> {
    let moment = prop_oneof![
        Just(Moment::Before),
        Just(Moment::HalfWay),
        Just(Moment::BeforeItsMilestone)
    ];
    prop::collection::vec(
        (prop_oneof![0..5usize, 0..25usize], moment, any::<bool>()),
        0..4,
    )
}

#[test]
fn a_whole_pool_is_not_mounted_degraded_at_any_step_of_a_replace() {
    let (mut world, _) = begun(
        Operation::Replace {
            members: 2,
            old: Loss::None,
        },
        false,
        false,
    );
    let mut has_ended = false;
    while let Some(step) = world.next_step(&ANYHOW) {
        world.take(&step);
        has_ended |= matches!(step, Step::Pool(PoolStep::Replace { .. }));
        let mut rebooted = world.clone();
        rebooted.cut_power();
        let steps = rebooted.finish(&Recovery::default());
        assert!(
            steps
                .iter()
                .any(|step| step.to_string() == "mount the pool"),
            "after '{step}'"
        );
    }
    assert!(has_ended);
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn planning_again_reaches_the_intent(
        operation in operations(), used_disks: bool, enroll: bool, interruptions in interruptions(),
    ) {
        let (mut world, wanted) = begun(operation, used_disks, enroll);
        for (count, moment, power_cut) in interruptions {
            interrupt(&mut world, count, moment, power_cut);
        }
        world.finish(&ANYHOW);
        assert_whole(&world, &wanted);
        let known = &world.membership;
        let name_of = |number| known.name_of(uuid(number));
        match operation {
            Operation::ReplaceAndKeepName { .. } => prop_assert_eq!(name_of(3), "d1"),
            Operation::Rename => prop_assert_eq!(name_of(1), "top"),
            Operation::Convert => prop_assert_eq!(world.copies(), 3),
            _ => prop_assert_eq!(known.spares.len(), usize::from(matches!(operation, Operation::AddSpare))),
        }
    }

    #[test]
    fn abandoning_destroys_nothing_and_records_what_btrfs_holds(
        operation in operations(), interruptions in interruptions(), journal_is_readable: bool,
    ) {
        let (mut world, _) = begun(operation, false, false);
        for (count, moment, power_cut) in interruptions {
            interrupt(&mut world, count, moment, power_cut);
        }
        world.journal = world.journal.filter(|_| journal_is_readable);
        for taken in 0.. {
            let plan = plan::abandon(world.journal.as_ref(), &world.facts(), &ANYHOW).unwrap();
            let Some(step) = plan.steps.first() else { break };
            prop_assert!(step.rules().risk != plan::step::Risk::Destructive && taken < 50, "{step}");
            world.take(step);
        }
        let held = world.devices.values().map(|(number, _)| uuid(*number)).filter(|_| world.held.is_some());
        let held: std::collections::BTreeSet<_> = held.collect();
        prop_assert_eq!(world.membership.disks.keys().copied().collect::<std::collections::BTreeSet<_>>(), held);
    }

    #[test]
    fn a_dry_run_shows_the_steps_that_are_taken(operation in operations(), used_disks: bool, enroll: bool) {
        let (mut world, _) = begun(operation, used_disks, enroll);
        let shown = plan::owed(world.journal.as_ref().unwrap(), &world.facts(), &ANYHOW).unwrap().steps;
        let risky = |steps: Vec<Step>| -> Vec<_> {
            steps.iter().filter(|step| step.rules().risk != plan::step::Risk::Safe).map(Step::to_string).collect()
        };
        prop_assert_eq!(risky(shown), risky(world.finish(&ANYHOW)));
    }
}

#[test]
fn a_disk_rejoins_each_time_that_it_drops_out_of_one_mount() {
    let mut world = World::new(2, 2);
    for _ in 0..4 {
        world.pull(1);
        world.drive(1).attached = true;
        let name = world.drive(1).name();
        world.begin(
            plan::rejoin(&world.facts(), &name, Way::Full)
                .unwrap()
                .unwrap(),
        );
        world.finish(&Recovery::default());
        let names: Vec<_> = world
            .mappers
            .iter()
            .map(|mapper| mapper.name.as_str())
            .collect();
        assert_eq!(names, ["braid-d2", "braid-d1"]);
    }
}
