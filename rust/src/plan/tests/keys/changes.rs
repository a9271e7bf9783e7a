//! Each change of keys, killed after each of its commands, and beside forged labels.

use proptest::prelude::*;

use super::Nas;
use crate::model::examples::{name, pull, uuid};
use crate::model::keys::KeyGoal::{AddRecoveryKey, ChangePassphrase};
use crate::model::keys::examples::Keyslots;
use crate::model::keys::{KeyGoal, KeyKind, KeyRemoval, SealedTo, Sealer};
use crate::model::{Command, paths};
use crate::plan::keys;

fn seal() -> KeyGoal {
    let (to, thumbprint) = (SealedTo::default(), None);
    KeyGoal::Seal(Sealer { to, thumbprint })
}

fn remove(kind: KeyKind) -> KeyGoal {
    KeyGoal::Remove(KeyRemoval {
        kind,
        only_slot: None,
        only_disk: None,
    })
}

/// With the passphrase "old", and "paper0", "sealed0" and "stick".
fn with_every_key() -> Nas {
    let mut nas = Nas::new(3);
    nas.change(&AddRecoveryKey, "old", "paper0").unwrap();
    nas.change(&seal(), "old", "sealed0").unwrap();
    nas.change(&KeyGoal::Enroll("/k".into()), "old", "stick")
        .unwrap();
    nas
}

/// The pool after each command of the change.
fn killed(start: &Nas, goal: &KeyGoal, new: &str) -> Vec<Nas> {
    let after = |commands| {
        let mut nas = start.clone();
        nas.begin(goal, "old", new).unwrap();
        (!nas.run(Nas::owed, commands).unwrap()).then_some(nas)
    };
    let all = Vec::from_iter((0..).map_while(after));
    assert!(all.len() > 10);
    all
}

#[test]
fn at_every_instant_one_passphrase_opens_all_and_recover_leaves_only_the_new() {
    for mut nas in killed(&with_every_key(), &ChangePassphrase, "new") {
        assert!(nas.opens_all("old") || nas.opens_all("new"));
        assert!(nas.run(Nas::owed, 200).unwrap());
        assert_eq!(nas.secrets(), ["new", "paper0", "sealed0", "stick"]);
        assert_eq!(nas.facts().pool_keys().gaps(), []);
    }
}

#[test]
fn a_key_that_braid_made_and_lost_in_a_kill_is_discarded() {
    for (goal, first, second) in [
        (AddRecoveryKey, "paper1", "paper2"),
        (seal(), "sealed1", "sealed2"),
    ] {
        for mut nas in killed(&with_every_key(), &goal, first) {
            let last = if nas.change.as_ref().unwrap().proven.is_some() {
                first
            } else {
                second
            };
            nas.give(&goal, "old", second);
            assert!(nas.run(Nas::owed, 200).unwrap());
            let mut secrets = nas.secrets();
            secrets.retain(|secret| secret[..1] == first[..1] && *secret != "stick");
            assert_eq!(secrets, [last]);
            assert!(goal != AddRecoveryKey || nas.shown.last().unwrap() == last);
            let keys = nas.facts().pool_keys();
            assert!(keys.gaps().is_empty() && keys.slots().all(|it| it.kind != KeyKind::Unknown));
        }
    }
}

#[test]
fn giving_up_removes_no_earlier_key_and_keeps_no_unshown_one() {
    for (goal, new) in [
        (AddRecoveryKey, "paper1"),
        (seal(), "sealed1"),
        (ChangePassphrase, "new"),
    ] {
        for mut nas in killed(&with_every_key(), &goal, new) {
            let earlier = ["old", "paper0", "sealed0", "stick"];
            let (opened, is_proven) = (
                earlier.map(|it| nas.opens_all(it)),
                nas.change.as_ref().unwrap().proven.is_some(),
            );
            nas.new = None;
            assert!(nas.run(Nas::abandoning, 200).unwrap());
            assert_eq!(earlier.map(|it| nas.opens_all(it)), opened);
            assert!(!is_proven || nas.opens_all(new));
            let keys = nas.facts().pool_keys();
            let is_tidy = keys.gaps().is_empty() && keys.kinds().all(|it| it != KeyKind::Unknown);
            assert!(is_tidy || goal == ChangePassphrase, "{goal}: {keys}");
            assert!(goal != AddRecoveryKey || is_proven || !nas.secrets().contains(&new));
        }
    }
}

#[test]
fn a_journal_that_is_restored_later_takes_back_nothing_that_is_in_use() {
    for (goal, new) in [
        (AddRecoveryKey, "paper1"),
        (seal(), "sealed1"),
        (ChangePassphrase, "new"),
    ] {
        let mut nas = with_every_key();
        nas.begin(&goal, "old", new).unwrap();
        let first = nas.change.clone();
        nas.run(Nas::owed, 200).unwrap();
        nas.change = first;
        assert_eq!(nas.abandoning().unwrap().steps, []);
    }
}

#[test]
fn a_half_done_change_is_mended_in_either_direction_and_other_keys_stay() {
    let mut half = Nas::new(3);
    half.disks[0].add(1, "new", false);
    half.disks[1].kill(0);
    half.disks[1].add(0, "new", false);
    half.disks[2].add(5, "guest", false);
    half.disks[2].add(6, "old", false);
    for (given, new) in [("old", "new"), ("new", "old")] {
        let mut nas = half.clone();
        nas.change(&ChangePassphrase, given, new).unwrap();
        assert_eq!(nas.secrets(), ["guest", new]);
        assert!(nas.opens_all(new));
    }
    let refusal = half.change(&ChangePassphrase, "old", "third").unwrap_err();
    assert!(
        refusal.problem.starts_with("wrong passphrase for ironwolf"),
        "{refusal}"
    );
}

#[test]
fn a_mistyped_old_passphrase_is_not_taken_for_one_that_is_gone() {
    let mut nas = Nas::new(2);
    nas.disks
        .iter_mut()
        .for_each(|disk| disk.add(1, "new", false));
    assert!(nas.change(&ChangePassphrase, "typo", "new").is_err());
}

#[test]
fn the_recovery_key_replaces_a_passphrase_that_nobody_knows() {
    let mut nas = with_every_key();
    nas.change(&ChangePassphrase, "paper0", "new").unwrap();
    assert_eq!(nas.secrets(), ["new", "paper0", "sealed0", "stick"]);
}

#[test]
fn a_sealed_key_that_is_given_as_a_passphrase_counts_as_what_it_is() {
    let mut nas = with_every_key();
    assert!(
        nas.change(&remove(KeyKind::Passphrase), "sealed0", "")
            .is_err()
    );
    nas.change(&ChangePassphrase, "sealed0", "new").unwrap();
    assert_eq!(nas.secrets(), ["new", "paper0", "sealed0", "stick"]);
}

#[test]
fn a_disk_that_has_missed_a_change_of_the_passphrase_is_known_by_its_lack_of_a_label() {
    let mut nas = Nas::new(3);
    nas.change(&ChangePassphrase, "old", "new").unwrap();
    for has in ["old", "new"] {
        nas.disks[2] = Keyslots::default();
        nas.disks[2].add(0, has, false);
        assert_eq!(
            nas.facts().pool_keys().lacking(KeyKind::Passphrase),
            [name(3)]
        );
        nas.change(&ChangePassphrase, has, "new").unwrap();
        assert_eq!(
            (nas.facts().pool_keys().gaps(), nas.secrets()),
            (vec![], vec!["new"])
        );
    }
}

#[test]
fn finishing_with_another_new_passphrase_says_so() {
    let mut nas = Nas::new(2);
    nas.begin(&ChangePassphrase, "old", "new").unwrap();
    nas.run(Nas::owed, 2).unwrap();
    assert_eq!(nas.owed().unwrap().warnings, [""; 0]);
    nas.give(&ChangePassphrase, "old", "typo");
    assert!(nas.owed().unwrap().warnings[0].contains("removed from ironwolf"));
}

#[test]
fn copies_go_only_if_they_are_this_pools_and_accept_the_key() {
    let mut nas = with_every_key();
    let (earlier, left) = (
        paths::overwritten_header(&name(1)),
        paths::header_backup(&name(3)),
    );
    nas.copies.push((earlier.clone(), 1, Keyslots::formatted()));
    nas.disks.pop();
    let deleted = |goal: &KeyGoal, has_left: bool| {
        let mut facts = nas.facts();
        facts.membership.former.extend(has_left.then(|| uuid(3)));
        let summary = keys::request(&facts, goal, &[], false)
            .unwrap()
            .summary
            .join("\n");
        [&earlier, &left].map(|path| summary.contains(path.to_str().unwrap()))
    };
    assert_eq!(deleted(&ChangePassphrase, true), [true, true]);
    assert_eq!(deleted(&ChangePassphrase, false), [true, false]);
    assert_eq!(deleted(&remove(KeyKind::Tpm2), true), [false, true]);
    assert_eq!(deleted(&KeyGoal::Enroll("/k".into()), true), [false, false]);
}

#[test]
fn only_an_enrolment_goes_on_while_a_member_is_away_or_a_slot_is_damaged() {
    let (mut away, mut damaged) = (with_every_key().facts(), with_every_key().facts());
    pull(&mut away, 2);
    damaged.damaged_key_slots.push(name(1));
    for (facts, advised) in [(away, Command::Status), (damaged, Command::KeyVerify)] {
        for goal in [
            ChangePassphrase,
            AddRecoveryKey,
            seal(),
            remove(KeyKind::KeyFile),
        ] {
            let refusal = keys::request(&facts, &goal, &[], false).unwrap_err();
            assert_eq!(refusal.remedy.commands()[0], advised);
        }
        keys::request(&facts, &KeyGoal::Enroll("/k".into()), &[], true).unwrap();
    }
}

#[test]
fn a_disk_with_somebody_elses_header_does_not_get_their_key_onto_the_others() {
    let mut nas = Nas::new(2);
    nas.disks[1] = Keyslots::default();
    nas.disks[1].add(2, "theirs", true);
    assert!(nas.change(&seal(), "old", "theirs").is_err());
}

proptest! {
    #![proptest_config(crate::model::seeded(512))]

    #[test]
    fn whatever_the_labels_say_the_key_that_was_to_stay_opens_every_disk(
        forged in prop::collection::vec((0..3usize, 0..4u8, 0..3usize, any::<bool>()), 1..5),
        goal in 0..8usize,
        given in prop::sample::select(&["old", "paper0"]),
    ) {
        let plain = [KeyKind::Passphrase, KeyKind::Recovery, KeyKind::KeyFile];
        let mut nas = with_every_key();
        for (disk, slot, kind, replaces) in forged {
            let disk = &mut nas.disks[disk];
            disk.tokens.retain(|_, token| !replaces || token["keyslots"][0].as_str() != Some(&slot.to_string()));
            disk.label(slot, plain[kind]);
        }
        let removals = plain.into_iter().chain([KeyKind::Tpm2, KeyKind::Unknown]).map(remove);
        let goal = [ChangePassphrase, AddRecoveryKey, seal()].into_iter().chain(removals).nth(goal).unwrap();
        let outcome = nas.change(&goal, given, "new");
        let is_replaced = outcome.is_ok() && matches!(goal, ChangePassphrase | AddRecoveryKey);
        let stays = if is_replaced { "new" } else { given };
        prop_assert!(nas.opens_all(stays), "{goal}");
    }
}
