//! Records say what happened: an old journal falls on no other disk, and a failed mount is no
//! absence.

use super::world::World;
use crate::model::examples::uuid;
use crate::model::{Command, Devid, Formatting, Journal};
use crate::plan::step::Risk;
use crate::plan::{self, Access, MountStep, Proposal, Recovery, Step, records};

const ANYHOW: Recovery = Recovery {
    allow_degraded: true,
    cancel_balance: true,
};

/// Carries a change out, and returns the journal as it was at its start.
fn change(world: &mut World, propose: impl Fn(&World) -> Proposal) -> Journal {
    world.begin(propose(world));
    let journal = world.journal.clone().unwrap();
    world.finish(&ANYHOW);
    journal
}

fn add(number: u64) -> impl Fn(&World) -> Proposal {
    move |world| {
        plan::add(
            &world.facts(),
            &[world.offer(number)],
            false,
            Formatting::default(),
            Default::default(),
        )
        .unwrap()
        .unwrap()
    }
}

fn remove(name: &str) -> impl Fn(&World) -> Proposal {
    move |world| plan::remove(&world.facts(), &name.parse().unwrap()).unwrap()
}

fn replace(name: &str, number: u64) -> impl Fn(&World) -> Proposal {
    move |world| {
        plan::replace(
            &world.facts(),
            &name.parse().unwrap(),
            None,
            &world.offer(number),
            false,
            Formatting::default(),
        )
        .unwrap()
    }
}

/// Puts the journal back, runs `recover`, and follows its advice. No disk may come or go.
fn assert_harmless(world: &World, journal: &Journal) {
    for is_locked in [false, true] {
        let mut restored = World::clone(world);
        restored.journal = Some(journal.clone());
        if is_locked {
            restored.cut_power();
        }
        for taken in 0.. {
            let (journal, facts) = (restored.journal.as_ref().unwrap(), restored.facts());
            let plan = plan::owed(journal, &facts, &ANYHOW).or_else(|refusal| {
                assert_eq!(
                    refusal.remedy.command(),
                    Some(Command::Abandon),
                    "{refusal}"
                );
                plan::abandon(Some(journal), &facts, &ANYHOW)
            });
            let Some(step) = plan.unwrap().steps.into_iter().next() else {
                break;
            };
            assert!(
                step.rules().risk != Risk::Destructive && taken < 50,
                "{step}"
            );
            restored.take(&step);
        }
        assert_eq!(restored.devices, world.devices, "{}", journal.intent);
        assert!(
            restored
                .membership
                .disks
                .keys()
                .eq(world.membership.disks.keys()),
            "{}",
            journal.intent
        );
    }
}

#[test]
fn no_earlier_journal_changes_the_pool() {
    let mut world = World::new(0, 6);
    let journals = [
        change(&mut world, add(1)),
        change(&mut world, add(2)),
        change(&mut world, add(3)),
        change(&mut world, remove("d3")),
        change(&mut world, add(4)),
        change(&mut world, replace("d2", 5)),
        change(&mut world, replace("d5", 6)),
    ];
    assert_eq!(
        world.devices[&Devid(3)].0,
        4,
        "d4 has the devid that d3 had"
    );
    journals
        .iter()
        .for_each(|journal| assert_harmless(&world, journal));
}

#[test]
fn a_failed_mount_takes_its_absence_back_unless_it_wrote_something() {
    for has_committed in [false, true] {
        let mut world = World::new(3, 3);
        world.cut_power();
        world.pull(3);
        let (before, access) = (
            world.facts(),
            Access {
                allow_degraded: true,
                ..Access::default()
            },
        );
        loop {
            match plan::unlock(&world.facts(), &access, None)
                .unwrap()
                .steps
                .remove(0)
            {
                Step::Mount(MountStep::Mount(_)) => break,
                step => world.take(&step),
            }
        }
        let at_mount = world.facts();
        assert!(at_mount.stale().contains_key(&uuid(3)));
        world.drive(1).superblock.as_mut().unwrap().generation += u64::from(has_committed);
        let steps = records::retract_absences(&before, &at_mount, &world.facts()).into_steps();
        steps.iter().for_each(|step| world.take(step));
        assert_eq!(world.facts().stale().contains_key(&uuid(3)), has_committed);
    }
}
