//! A stale copy is given up only just after every file has been read without it, whichever command
//! gets that far.

use jiff::SignedDuration;

use super::recovery::{Loss, after};
use super::world::World;
use crate::model::examples::THEN;
use crate::plan::{self, DiskStep, PoolStep, Recovery, Step};

const DEGRADED: Recovery = Recovery {
    allow_degraded: true,
    cancel_balance: false,
};

/// A rejoin that has been interrupted just after its read-back.
fn after_read_back(accept_damage: bool) -> World {
    let mut world = after(Loss::Dead, 2);
    world.drive(1).attached = true;
    let stale = world.drive(1).name();
    world.begin(
        plan::rejoin(
            &world.facts(),
            &stale,
            if accept_damage {
                plan::Way::AcceptingDamage
            } else {
                plan::Way::Full
            },
        )
        .unwrap()
        .unwrap(),
    );
    let first = world.next_step(&DEGRADED).unwrap();
    assert_eq!(
        first,
        Step::Pool(PoolStep::ReadBack {
            stale,
            accept_damage
        })
    );
    world.take(&first);
    world
}

#[test]
fn a_read_back_counts_for_an_hour() {
    let mut world = after_read_back(false);
    assert!(matches!(
        world.next_step(&DEGRADED),
        Some(Step::Disk(DiskStep::DiscardStale { .. }))
    ));
    for hours in [-2, 2] {
        world
            .journal
            .as_mut()
            .unwrap()
            .read_back
            .as_mut()
            .unwrap()
            .ended_at = THEN + SignedDuration::from_hours(hours);
        assert!(matches!(
            world.next_step(&DEGRADED),
            Some(Step::Pool(PoolStep::ReadBack { .. }))
        ));
    }
}

#[test]
fn recover_reads_back_again_on_a_new_mount_and_accepts_the_damage_that_the_rejoin_did() {
    for accept_damage in [false, true] {
        let mut world = after_read_back(accept_damage);
        world.cut_power();
        let read_back = Step::Pool(PoolStep::ReadBack {
            stale: world.drive(1).name(),
            accept_damage,
        });
        assert!(world.finish(&DEGRADED).contains(&read_back));
    }
}

#[test]
fn a_rebuild_that_starts_again_has_no_stale_copy_to_spare() {
    let mut world = after_read_back(false);
    let discard = world.next_step(&DEGRADED).unwrap();
    world.take(&discard);
    world.cut_power();
    world.drive(1).attached = false;
    while world.held.is_none() {
        world.take(&world.next_step(&DEGRADED).unwrap());
    }
    world.drive(1).attached = true;
    let steps = world.finish(&DEGRADED);
    assert!(steps.contains(&discard));
    assert!(
        !steps
            .iter()
            .any(|step| matches!(step, Step::Pool(PoolStep::ReadBack { .. })))
    );
}
