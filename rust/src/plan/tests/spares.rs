//! When a spare steps in by itself, and when it never does.

use super::recovery::{Loss, lose, with_spare};
use super::world::{FSID, World};
use crate::model::examples::{pool, uuid};
use crate::model::soundness::Soundness;
use crate::model::{CopyCount, Devid, ExclusiveOp, Facts, HUNG_AFTER, Superblock};
use crate::plan;
use crate::plan::auto_replace::{Fault, candidate};

/// Members d1 to d4, and the spares d5 and d6.
fn with_spares(copies: CopyCount) -> World {
    with_spare(with_spare(World::with_copies(4, 6, copies), 6), 5)
}

fn chosen(facts: &Facts) -> Option<String> {
    let found = candidate(facts, &Soundness::default())?;
    Some(format!("{} {} {}", found.name, found.fault, found.spare))
}

#[test]
fn the_smallest_sound_spare_replaces_a_missing_disk() {
    assert_eq!(chosen(&with_spares(CopyCount::TWO).facts()), None);
    for loss in [Loss::Pulled, Loss::Dead] {
        let mut facts = lose(with_spares(CopyCount::TWO), loss).facts();
        assert_eq!(chosen(&facts).unwrap(), "d1 is missing d5");
        facts.failed_smart.insert(uuid(5));
        assert_eq!(chosen(&facts).unwrap(), "d1 is missing d6");
    }
}

#[test]
fn nothing_is_replaced_that_is_back_or_too_large_or_beside_other_work() {
    let mut world = lose(with_spares(CopyCount::TWO), Loss::Pulled);
    let changes: [fn(&mut Facts); 5] = [
        |facts| _ = facts.hung.insert(uuid(2), HUNG_AFTER),
        |facts| pool(facts).devices[0].size *= 10,
        |facts| pool(facts).read_only = true,
        |facts| pool(facts).operation = Some(ExclusiveOp::Balance),
        |facts| facts.mappers.truncate(4),
    ];
    for change in changes {
        let mut facts = world.facts();
        change(&mut facts);
        assert_eq!(chosen(&facts), None);
    }
    world.drive(1).attached = true;
    assert_eq!(chosen(&world.facts()), None);
}

#[test]
fn nothing_is_replaced_with_more_disks_out_than_the_pool_survives() {
    for copies in [CopyCount::TWO, CopyCount::THREE] {
        let mut world = with_spares(copies);
        for out in 1..=3 {
            world.pull(out);
            let facts = world.facts();
            let found = candidate(&facts, &Soundness::default());
            assert_eq!(found.is_some(), (out as usize) < copies.get());
            assert!(found.is_none_or(|it| {
                plan::replace_with_spare(&facts, &it.name, None, &it.spare).is_ok()
            }));
        }
    }
}

#[test]
fn a_missing_disk_goes_before_a_failing_one() {
    let mut world = with_spares(CopyCount::THREE);
    let mut soundness = Soundness::default();
    soundness.note_failing(uuid(2));
    assert_eq!(
        candidate(&world.facts(), &soundness).unwrap().fault,
        Fault::KeepsFailing
    );
    world.pull(3);
    assert_eq!(candidate(&world.facts(), &soundness).unwrap().uuid, uuid(3));
}

#[test]
fn a_spare_that_holds_a_filesystem_is_never_overwritten() {
    let mut world = with_spares(CopyCount::TWO);
    world.drive(5).superblock = Some(Superblock {
        fsid: FSID,
        devid: Devid(9),
        generation: 1,
        device_count: 1,
        has_extra_copies: false,
    });
    let (old, spare) = (world.drive(1).name(), world.drive(5).name());
    let refusal = plan::replace_with_spare(&world.facts(), &old, None, &spare).unwrap_err();
    assert!(refusal.problem.contains("is not empty"));
}

#[test]
fn discover_tells_a_spare_from_a_member() {
    let mut world = with_spares(CopyCount::TWO);
    let known = std::mem::take(&mut world.membership);
    world.cut_power();
    world.pull(6);
    let found = plan::discover::find(&world.facts(), None).unwrap();
    assert!(
        found.disks.keys().eq(known.disks.keys()) && found.spares.keys().eq(known.spares.keys())
    );
}

#[test]
fn a_spare_that_hangs_is_in_no_other_spares_way() {
    let mut world = lose(with_spares(CopyCount::TWO), Loss::Pulled);
    let mut facts = world.facts();
    facts.hung.insert(uuid(5), HUNG_AFTER);
    assert_eq!(chosen(&facts).unwrap(), "d1 is missing d6");
    let [old, hung, sound] = [1, 5, 6].map(|number| world.drive(number).name());
    assert!(plan::replace_with_spare(&facts, &old, None, &sound).is_ok());
    let refusal = plan::replace_with_spare(&facts, &old, None, &hung).unwrap_err();
    assert_eq!(refusal.problem, "the spare d5 does not answer");
}
