//! However disks come and go, no acknowledged write is dropped without a confirmed `--keep`, and
//! the advice of the refusals leads back to a mounted pool. [`WriteTracker`] checks the writes
//! after every step.

use proptest::prelude::*;

use super::world::World;
use super::write_tracker::{Halt, WriteTracker};
use crate::model::examples::uuid;
use crate::model::{Command, CopyCount, Devid, DiskArgument, DiskName, Formatting, Token, seeded};
use crate::plan::{self, Access, PoolStep, Recovery, Step, Way};

/// Disks are numbered from zero here, and wrap around.
#[derive(Clone, Copy, Debug)]
enum Event {
    Write {
        first: u64,
        second: u64,
        commits: u64,
    },
    Pull(u64),
    Plug(u64),
    /// Locks the pool, and leaves all disks but this one attached.
    AllBut(u64),
    /// The same, with two neighbours away.
    AllButTwo(u64),
    PlugAll,
    Monitor,
    Lock,
    CutPower,
    Unlock {
        allow_degraded: bool,
    },
    Keep(u64),
    Read(Option<u64>),
    Rejoin(u64),
    SpoilToken(u64),
    /// Where the state directory is lost in other lives, a header is restored from some earlier
    /// time instead.
    Forget {
        disk: u64,
        age: usize,
    },
}

fn events() -> impl Strategy<Value = Vec<(Event, Option<usize>)>> {
    let disk = || 0..12u64;
    let event = prop_oneof![
        8 => (disk(), disk(), 0..3u64).prop_map(|(first, second, commits)| Event::Write { first, second, commits }),
        3 => disk().prop_map(Event::Pull),
        2 => disk().prop_map(Event::Plug),
        4 => disk().prop_map(Event::AllBut),
        4 => Just(Event::PlugAll),
        4 => disk().prop_map(Event::AllButTwo),
        2 => Just(Event::Monitor),
        2 => Just(Event::Lock),
        1 => Just(Event::CutPower),
        8 => prop::bool::weighted(0.9).prop_map(|allow_degraded| Event::Unlock { allow_degraded }),
        2 => disk().prop_map(Event::Keep),
        1 => prop::option::of(disk()).prop_map(Event::Read),
        6 => disk().prop_map(Event::Rejoin),
        1 => disk().prop_map(Event::SpoilToken),
        2 => (disk(), 0..40usize).prop_map(|(disk, age)| Event::Forget { disk, age }),
    ];
    prop::collection::vec((event, prop::option::weighted(0.25, 0..9usize)), 0..45)
}

const DEGRADED: Access = Access {
    is_journal_unreadable: false,
    allow_degraded: true,
    read_only: false,
    keep: None,
    readmit: None,
};

fn name(number: u64) -> DiskName {
    format!("d{number}").parse().unwrap()
}

fn keeping(number: u64) -> Access {
    Access {
        keep: Some(name(number)),
        ..Access::default()
    }
}

fn attach_all_but(tracker: &mut WriteTracker, away: Option<u64>) {
    tracker
        .world
        .drives
        .iter_mut()
        .for_each(|drive| drive.attached = true);
    away.into_iter().for_each(|number| tracker.pull(number));
}

fn tokens(tracker: &WriteTracker) -> Vec<Token> {
    tracker
        .world
        .drives
        .iter()
        .map(|drive| drive.header.as_ref().unwrap().token.clone())
        .collect()
}

fn set_token(tracker: &mut WriteTracker, number: u64, token: Token) {
    tracker.world.drive(number).header.as_mut().unwrap().token = token;
}

fn happen(
    tracker: &mut WriteTracker,
    event: Event,
    earlier: Option<&[Vec<Token>]>,
) -> Result<(), Halt> {
    let count = tracker.world.drives.len() as u64;
    let number = |disk: u64| disk % count + 1;
    match (event, earlier) {
        (
            Event::Write {
                first,
                second,
                commits,
            },
            _,
        ) => tracker.write(first, second, commits),
        (Event::Pull(disk), _) => tracker.pull(number(disk)),
        (Event::Plug(disk), _) => tracker.world.drive(number(disk)).attached = true,
        (Event::AllBut(disk), _) => tracker
            .lock()
            .map(|()| attach_all_but(tracker, Some(number(disk))))?,
        (Event::AllButTwo(disk), _) => {
            tracker.lock()?;
            attach_all_but(tracker, Some(number(disk)));
            if tracker.copies > 2 {
                tracker.pull(number(disk + 1));
            }
        }
        (Event::PlugAll, _) => attach_all_but(tracker, None),
        (Event::Monitor, _) => tracker.monitor()?,
        (Event::Lock, _) => tracker.lock()?,
        (Event::CutPower, _) => tracker.cut_power(),
        (Event::Unlock { allow_degraded }, _) => tracker.unlock(&Access {
            allow_degraded,
            ..Access::default()
        })?,
        (Event::Keep(disk), _) => tracker.unlock(&keeping(number(disk)))?,
        (Event::Read(keep), _) => {
            tracker.lock()?;
            let before = tracker.world.drives.clone();
            let _ = tracker.unlock(&Access {
                read_only: true,
                keep: keep.map(number).map(name),
                ..Access::default()
            });
            assert_eq!(
                tracker.world.drives, before,
                "a read-only unlock wrote to a disk"
            );
            tracker.cut_power();
        }
        (Event::Rejoin(disk), _) => tracker.rejoin(&name(number(disk)))?,
        (Event::SpoilToken(disk), _) => {
            set_token(
                tracker,
                number(disk),
                Token::Invalid {
                    ids: vec![0],
                    cause: "junk".into(),
                },
            );
        }
        (Event::Forget { disk, age }, Some(earlier)) => {
            let token = earlier[age % earlier.len()][number(disk) as usize - 1].clone();
            set_token(tracker, number(disk), token);
        }
        (Event::Forget { .. }, None) => tracker.lose_state(),
    }
    Ok(())
}

/// Unlocks, and does what a refusal says.
fn follow_advice(tracker: &mut WriteTracker) {
    let mut access = DEGRADED;
    for _ in 0..4 {
        let Err(Halt::Refused(refusal)) = tracker.unlock(&access) else {
            return;
        };
        if tracker.world.held.is_some() && tracker.world.journal.is_some() {
            return tracker.abandon().unwrap();
        }
        let kept = refusal
            .remedy
            .commands()
            .into_iter()
            .find_map(|command| match command {
                Command::UnlockKeeping(DiskArgument::Named(name)) => Some(name),
                _ => None,
            });
        access = Access {
            keep: Some(kept.unwrap_or_else(|| panic!("{refusal:?}"))),
            ..Access::default()
        };
    }
    panic!("the advice leads nowhere: {:?}", tracker.unlock(&access));
}

fn find_the_way_out(tracker: &mut WriteTracker, dead: Option<u64>) {
    tracker.steps_until_power_cut = None;
    tracker.cut_power();
    // A disk whose copy has been given up for a rejoin is the one loss that RAID1 survives.
    let is_rebuilt =
        |superblock: crate::model::Superblock| superblock.devid != Devid::REPLACE_TARGET;
    let unfinished = tracker
        .world
        .drives
        .iter()
        .find(|drive| !drive.superblock.is_some_and(is_rebuilt));
    let dead = dead.map(|dead| unfinished.map_or(dead, |drive| drive.number));
    attach_all_but(tracker, dead);
    if tracker.world.membership.disks.len() < tracker.world.drives.len() {
        tracker.discover().unwrap();
    }
    follow_advice(tracker);
    // While a rejoin is unfinished, an absent disk's old record of the rejoined one is not looked
    // at.
    tracker.lock().unwrap();
    follow_advice(tracker);

    let numbers = 1..=tracker.world.drives.len() as u64;
    if dead.is_none() {
        numbers
            .clone()
            .for_each(|number| tracker.rejoin(&name(number)).unwrap());
        tracker.lock().unwrap();
        tracker.unlock(&Access::default()).unwrap();
    }
    let facts = tracker.world.facts();
    let mut left_out = numbers
        .filter(|number| Some(*number) != dead && !facts.pool().unwrap().holds(uuid(*number)));
    if let Some(stale) = left_out.next() {
        assert!(tracker.copies > 2 && left_out.next().is_none());
        tracker.rejoin(&name(stale)).unwrap();
        assert!(tracker.world.facts().pool().unwrap().holds(uuid(stale)));
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn no_write_is_dropped_unasked_and_there_is_a_way_out(
        (disks, copies) in prop_oneof![(2..=4u64, Just(CopyCount::TWO)), (3..=5u64, Just(CopyCount::THREE))], keeps_state: bool,
        is_quick: bool, events in events(), dead in prop::option::of(0..12u64),
    ) {
        let mut tracker = WriteTracker::with_copies(disks, copies);
        tracker.way = if is_quick { Way::Quick } else { Way::Full };
        let mut earlier = Vec::new();
        for (event, steps_until_power_cut) in events {
            earlier.push(tokens(&tracker));
            tracker.steps_until_power_cut = steps_until_power_cut;
            let _ = happen(&mut tracker, event, keeps_state.then_some(&earlier));
        }
        find_the_way_out(&mut tracker, dead.map(|disk| disk % disks + 1));
    }
}

/// Writes to every pair of disks without this one.
fn go_on_without(tracker: &mut WriteTracker, away: u64) {
    happen(tracker, Event::AllBut(away - 1), None).unwrap();
    tracker.unlock(&DEGRADED).unwrap();
    (0..12).for_each(|chunk| tracker.write(chunk / 3, chunk % 3, 0));
    tracker.lock().unwrap();
}

fn refusal(outcome: Result<(), Halt>) -> String {
    let Err(Halt::Refused(refusal)) = outcome else {
        panic!("{outcome:?}")
    };
    format!("{refusal} {}", refusal.remedy)
}

#[test]
fn keeping_one_half_gives_up_the_other_halfs_writes_and_no_more() {
    let mut tracker = WriteTracker::new(2);
    go_on_without(&mut tracker, 2);
    tracker.lose_state();
    go_on_without(&mut tracker, 1);
    attach_all_but(&mut tracker, None);
    assert!(refusal(tracker.unlock(&DEGRADED)).contains("have diverged"));
    assert_eq!(tracker.acknowledged(), 24);
    tracker.unlock(&keeping(1)).unwrap();
    tracker.rejoin(&name(2)).unwrap();
    assert_eq!(tracker.acknowledged(), 12);
}

#[test]
fn a_superblock_is_stale_from_two_generations_behind() {
    for (commits, is_stale) in [(0, false), (1, false), (2, true)] {
        let mut tracker = WriteTracker::new(2);
        tracker.pull(2);
        tracker.write(0, 0, commits);
        tracker.cut_power();
        attach_all_but(&mut tracker, None);
        let outcome = tracker.unlock(&Access::default());
        assert_eq!(outcome.is_err(), is_stale, "{commits}");
        assert!(!is_stale || refusal(outcome).contains("braid rejoin d2"));
    }
}

#[test]
fn a_refusal_points_to_attached_disks_that_pool_json_and_the_tokens_lack() {
    let mut tracker = WriteTracker::new(2);
    (1..=2).for_each(|number| set_token(&mut tracker, number, Token::None));
    tracker.cut_power();
    tracker.world.membership.disks.remove(&uuid(2));
    assert!(
        refusal(tracker.unlock(&Access::default()))
            .contains("does not list d2: see `braid discover`")
    );
}

#[test]
fn the_stale_copy_of_a_larger_pool_can_be_read_but_not_kept() {
    let mut tracker = WriteTracker::new(3);
    go_on_without(&mut tracker, 3);
    attach_all_but(&mut tracker, None);
    assert!(refusal(tracker.unlock(&keeping(3))).contains("braid rejoin d3"));
    tracker
        .unlock(&Access {
            read_only: true,
            ..keeping(3)
        })
        .unwrap();
    assert_eq!(tracker.world.mappers.len(), 3);
}

#[test]
fn a_replace_is_not_resumed_on_a_target_that_has_missed_a_commit() {
    for is_outrun in [false, true] {
        let mut world = World::new(2, 3);
        let proposal = plan::replace(
            &world.facts(),
            &name(1),
            None,
            &world.offer(3),
            false,
            Formatting::default(),
        );
        world.begin(proposal.unwrap());
        let recovery = Recovery::default();
        while let Some(step) = world
            .next_step(&recovery)
            .filter(|_| world.replacing.is_none())
        {
            if matches!(step, Step::Pool(PoolStep::Replace { .. })) {
                world.start(&step)
            } else {
                world.take(&step)
            }
        }
        if is_outrun {
            world.pull(3);
            world.generation += 1;
            world.commit();
        }
        world.cut_power();
        world.drive(3).attached = true;
        while world.held.is_none() {
            let plan =
                plan::owed(world.journal.as_ref().unwrap(), &world.facts(), &recovery).unwrap();
            plan.next_steps().iter().for_each(|step| world.take(step));
        }
        assert_eq!(
            world
                .finish(&recovery)
                .iter()
                .any(|step| matches!(step, Step::Pool(PoolStep::Replace { .. }))),
            is_outrun
        );
    }
}

#[test]
fn a_disk_is_not_rejoined_while_another_is_out() {
    let mut tracker = WriteTracker::new(3);
    go_on_without(&mut tracker, 1);
    tracker.unlock(&DEGRADED).unwrap();
    tracker.pull(2);
    attach_all_but(&mut tracker, None);
    assert!(refusal(tracker.rejoin(&name(2))).contains("d1 is out too"));
}

#[test]
fn three_disks_part_three_ways_and_any_one_can_be_kept() {
    for kept in 1..=3 {
        let mut tracker = WriteTracker::with_copies(3, CopyCount::THREE);
        for alone in 0..3 {
            happen(&mut tracker, Event::AllButTwo(alone + 1), None).unwrap();
            tracker.lose_state();
            tracker.unlock(&DEGRADED).unwrap();
            (0..=alone).for_each(|_| tracker.write(0, 0, 1));
        }
        tracker.lock().unwrap();
        attach_all_but(&mut tracker, None);
        assert!(refusal(tracker.unlock(&DEGRADED)).contains("have diverged"));
        tracker.unlock(&keeping(kept)).unwrap();
        (1..=3).for_each(|number| tracker.rejoin(&name(number)).unwrap());
        assert_eq!(tracker.acknowledged() as u64, kept);
        assert_eq!(tracker.world.facts().pool().unwrap().gone().count(), 0);
    }
}

#[test]
fn two_disks_that_left_in_turn_rejoin_in_either_order() {
    for order in [[3, 4], [4, 3]] {
        let mut tracker = WriteTracker::with_copies(4, CopyCount::THREE);
        for leaving in [4, 3] {
            tracker.pull(leaving);
            tracker.monitor().unwrap();
            tracker.write(0, 0, 2);
        }
        for number in order {
            tracker.world.drive(number).attached = true;
            tracker.rejoin(&name(number)).unwrap();
        }
        tracker.lock().unwrap();
        tracker.unlock(&Access::default()).unwrap();
    }
}
