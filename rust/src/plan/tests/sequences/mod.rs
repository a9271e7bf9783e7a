//! Seeded sequences of operations and faults, held to three rules:
//!
//! - rule 3: no step erases the last copy of a file, unless a person agreed to lose it;
//! - rule 4: a failed mount is no absence, and no step falls on another disk by its devid;
//! - rule 5: doing what `Next:` says, again and again, ends in a healthy pool.
//!
//! `BRAID_SEQUENCES` sets how many are run, and `BRAID_FIRST_SEED` where they start.
//! `BRAID_SEEDS` lists the seeds to run instead.
//!
//! Seed 531561 fails, on a limit that degraded.md gives: two disks that each hold the only copy of
//! something are taken for diverged, and neither can be kept alone.

mod commands;
mod dice;
mod events;
mod executor;
mod machine;
mod owner;
mod repairs;
mod steps;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use dice::Dice;
use machine::Machine;

/// Seeds beyond the usual ones that have found a fault in braid.
const ONCE_FAILED: &[u64] = &[
    14480, 31642, 39076, 86070, 102526, 107378, 132103, 153746, 156862, 178857, 186854, 187669,
    191122, 196589, 219426, 220422, 236391, 244126, 270209, 270371, 277377, 281640, 281922, 284804,
    291590, 294669, 297015, 301228, 301318, 330166, 336159, 340458, 345860, 349203, 349314, 363208,
    373050, 387621, 395753, 406404, 419267, 419390, 426801, 428210, 433058, 436155, 446616, 448402,
    449313, 449711, 451277, 452977, 469141, 477775, 489614, 495371, 507755, 511099, 512302, 533703,
    535756, 541025, 546002, 551212, 564295, 569735, 579421, 587104, 594870, 598359, 618087, 635286,
    637033, 658856, 661647, 668647, 672979, 693233, 701458, 710161, 715083, 726724, 739960, 759826,
    762257, 776067, 781402, 784085, 785888, 791030, 799717, 810788, 815850, 836299, 846000, 862329,
    874162, 876668, 880234, 893568, 894835, 900483, 904540, 923132, 923927, 926568, 929616, 931163,
    934808, 939574, 942261, 943511, 954124, 965966, 969478, 972529, 981446, 988362, 994469,
];

struct Failure {
    seed: u64,
    message: String,
    story: Vec<String>,
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

fn run_sequence(seed: u64, pools: &[Machine], keeps_story: bool) -> Option<Failure> {
    let mut dice = Dice(seed);
    let mut machine = dice.pick(pools).unwrap().clone();
    let length = 1 + dice.below(16);
    machine.dice = dice;
    machine.story = keeps_story.then(|| vec![format!("a pool of {}", machine.world.drives.len())]);
    let panic = catch_unwind(AssertUnwindSafe(|| {
        (0..length).for_each(|_| machine.let_something_happen());
        machine.follow_the_advice();
    }))
    .err()?;
    let literal = panic.downcast_ref::<&str>().map(ToString::to_string);
    Some(Failure {
        seed,
        message: literal
            .or(panic.downcast_ref::<String>().cloned())
            .unwrap_or_default(),
        story: machine.story.unwrap_or_default(),
    })
}

/// The shortest story of each way to fail. Two failures are alike if their messages and their last
/// lines differ only in numbers.
fn report(failures: Vec<Failure>) -> String {
    let mut kinds = BTreeMap::<String, Vec<Failure>>::new();
    for failure in failures {
        let is_advice = |line: &&String| line.starts_with("  !") || line.starts_with("  status");
        let advice = failure.story.iter().rev().filter(is_advice).take(3).max();
        let kind =
            format!("{} {advice:?}", failure.message).replace(|c: char| c.is_ascii_digit(), "");
        kinds.entry(kind).or_default().push(failure);
    }
    let describe = |alike: &Vec<Failure>| {
        let Failure {
            seed,
            message,
            story,
        } = alike.iter().min_by_key(|one| one.story.len()).unwrap();
        format!(
            "#### {} like seed {seed}: {message}\n{}\n",
            alike.len(),
            story.join("\n")
        )
    };
    kinds.values().map(describe).collect()
}

fn seeds() -> Vec<u64> {
    if let Ok(listed) = std::env::var("BRAID_SEEDS") {
        let seeds = listed.split_whitespace();
        return seeds.map(|seed| seed.parse().unwrap()).collect();
    }
    let first = setting("BRAID_FIRST_SEED", 0);
    (first..first + setting("BRAID_SEQUENCES", 2000)).collect()
}

fn assert_none_fails(seeds: &[u64]) {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let run_share = |share: usize| {
        let pools = [1, 2, 2, 3, 3, 4].map(Machine::new);
        let seeds = seeds.iter().skip(share).step_by(threads);
        let failed = seeds.filter_map(|seed| run_sequence(*seed, &pools, false));
        Vec::from_iter(failed.map(|Failure { seed, message, .. }| {
            eprintln!("seed {seed} fails: {message}");
            run_sequence(seed, &pools, true).unwrap()
        }))
    };
    let failures: Vec<_> = std::thread::scope(|scope| {
        let shares =
            Vec::from_iter((0..threads).map(|share| scope.spawn(move || run_share(share))));
        shares
            .into_iter()
            .flat_map(|share| share.join().unwrap())
            .collect()
    });
    assert!(
        failures.is_empty(),
        "{} sequences failed:\n{}",
        failures.len(),
        report(failures)
    );
}

#[test]
fn no_sequence_loses_a_file_or_ends_in_a_dead_end() {
    assert_none_fails(&seeds());
}

#[test]
fn the_sequences_that_once_failed_stay_mended() {
    assert_none_fails(ONCE_FAILED);
}
