//! What is refused before the journal, and in which words.

use super::recovery::{Loss, after};
use super::world::World;
use crate::model::capacity::{GIB, MIB};
use crate::model::examples::{THEN, pool};
use crate::model::{Devid, ExclusiveOp, Facts, Formatting, Journal, Refusal};
use crate::plan::{self, Proposal, Recovery};

type Request = fn(&World, &Facts) -> Result<Proposal, Refusal>;

const ADD: Request = |world, facts| {
    plan::add(
        facts,
        &[world.offer(5)],
        false,
        Formatting::default(),
        Default::default(),
    )
    .map(Option::unwrap)
};
const REMOVE: Request = |_, facts| plan::remove(facts, &"d2".parse().unwrap());
const REMOVE_MISSING: Request = |_, facts| plan::remove_missing(facts, None);
const REPLACE: Request = |world, facts| {
    plan::replace(
        facts,
        &"d2".parse().unwrap(),
        None,
        &world.offer(5),
        false,
        Formatting::default(),
    )
};

fn refusal(request: Request, world: &World, change: impl Fn(&mut Facts)) -> String {
    let mut facts = world.facts();
    change(&mut facts);
    let planned = request(world, &facts).and_then(|proposal| {
        plan::owed(
            &Journal::new(proposal.intent, THEN),
            &facts,
            &Recovery::default(),
        )
    });
    let refusal = planned.unwrap_err();
    format!("{} Next: {}", refusal.problem, refusal.remedy)
}

#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    assert!(
        phrases.iter().all(|phrase| text.contains(phrase)),
        "{phrases:?} not in: {text}"
    );
}

#[test]
fn no_change_starts_on_a_pool_that_is_not_ready() {
    let (whole, pulled) = (after(Loss::None, 3), after(Loss::Pulled, 3));
    for request in [ADD, REMOVE, REMOVE_MISSING, REPLACE] {
        assert_says(
            &refusal(request, &whole, crate::model::examples::lock),
            &["locked", "braid unlock"],
        );
        assert_says(
            &refusal(request, &whole, |facts| pool(facts).read_only = true),
            &["read-only", "braid lock"],
        );
        let busy = |operation| {
            refusal(request, &whole, |facts| {
                pool(facts).operation = Some(operation)
            })
        };
        assert_says(&busy(ExclusiveOp::Balance), &["busy with a balance"]);
        assert_says(
            &busy(ExclusiveOp::BalancePaused),
            &["paused", "btrfs balance cancel"],
        );
        assert_says(
            &refusal(request, &pulled, |_| ()),
            &["d1", "SN1", "has not noticed", "braid replace --old d1"],
        );
    }
}

#[test]
fn a_pool_keeps_the_disks_that_it_needs() {
    let last: Request = |_, facts| plan::remove(facts, &"d1".parse().unwrap());
    assert_says(
        &refusal(last, &after(Loss::None, 1), |_| ()),
        &["last disk"],
    );
    assert_says(
        &refusal(REMOVE, &after(Loss::Dead, 3), |_| ()),
        &["d1 is missing"],
    );
    assert_says(
        &refusal(REMOVE_MISSING, &after(Loss::None, 3), |_| ()),
        &["no disk is missing"],
    );
    assert_says(
        &refusal(REMOVE_MISSING, &after(Loss::Dead, 2), |_| ()),
        &["braid replace --old d1", "-dconvert=single"],
    );
    let working: Request = |_, facts| plan::remove_missing(facts, Some(Devid(2)));
    assert_says(
        &refusal(working, &after(Loss::Dead, 3), |_| ()),
        &["devid 2 is not a missing disk"],
    );
}

#[test]
fn a_target_must_be_as_large_to_the_byte() {
    let mut world = after(Loss::None, 2);
    world.drive(5).size = world.drive(2).size;
    assert!(REPLACE(&world, &world.facts()).is_ok());
    world.drive(5).size -= 512;
    assert_says(
        &refusal(REPLACE, &world, |_| ()),
        &["smaller than d2", &format!("{} bytes", world.drive(2).size)],
    );
}

#[test]
fn too_little_unallocated_space_is_refused_with_numbers() {
    let fill = |facts: &mut Facts| {
        pool(facts)
            .devices
            .iter_mut()
            .for_each(|device| device.allocated = device.size - 500 * MIB);
        pool(facts).chunks[0].used = 10 * GIB;
    };
    let phrases = [
        "too little unallocated space",
        "500.00 MiB on d3",
        "free at least",
        "add a disk of at least",
    ];
    assert_says(&refusal(REMOVE, &after(Loss::None, 3), fill), &phrases);
    assert_says(
        &refusal(REMOVE_MISSING, &after(Loss::Dead, 3), fill),
        &phrases,
    );
}

#[test]
fn a_replace_onto_a_disk_that_failed_to_write_is_never_done() {
    let mut world = after(Loss::None, 2);
    world.begin(REPLACE(&world, &world.facts()).unwrap());
    let journal = world.journal.clone().unwrap();
    world.finish(&Recovery::default());
    let mut facts = world.facts();
    pool(&mut facts).devices[1].errors.write_io_errs = 1;
    let shortfall = plan::shortfall(&journal, &facts).unwrap();
    assert_says(&shortfall.problem, &["d5 may lack some writes", "Keep d2"]);
}

#[test]
fn only_cipher_and_derivation_arguments_pass() {
    let check = |args: &[&str]| {
        plan::check_luks_args(&args.iter().map(ToString::to_string).collect::<Vec<_>>())
    };
    assert_eq!(
        check(&["--pbkdf=pbkdf2", "--iter-time", "1", "--use-urandom"]),
        Ok(())
    );
    for bad in [
        "--uuid=x",
        "--header=/x",
        "--key-file=/x",
        "--type=luks1",
        "--cipher=cipher_null",
        "--pbkdf",
        "/dev/sda",
    ] {
        assert_says(&check(&[bad]).unwrap_err().problem, &[bad]);
    }
}
