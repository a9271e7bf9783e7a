//! That the advice fits how things are now, and names no command that cannot work.

use super::*;

const LEFT_OUT: Change = |facts| {
    go_on_without(facts, 1, 2);
    pool(facts).devices[1].presence = Presence::Missing;
};

fn latched(facts: &Facts) -> Vec<Alert> {
    new_causes(&seen(facts)).into_iter().map(alert).collect()
}

fn next(facts: &Facts, alerts: &[Alert]) -> Remedy {
    let evidence = seen(facts);
    next_step(&evidence, &problems(&evidence, alerts)).unwrap()
}

#[test]
fn a_locked_pool_tells_whether_an_alerted_disk_has_been_mended() {
    let replaced: Change = |facts| facts.membership.retire(uuid(2));
    for fault in [PULL, LEFT_OUT] {
        let alerts = latched(&with(&[fault]));
        for (facts, is_mended) in [
            (with(&[lock]), true),
            (with(&[replaced, lock]), true),
            (with(&[fault, lock]), false),
        ] {
            let command = next(&facts, &alerts).command();
            assert_eq!(command == Some(Command::Ack), is_mended, "{command:?}");
            assert_eq!(is_over(&alerts[0].cause, &seen(&facts)), is_mended);
        }
    }
}

#[test]
fn a_failed_check_is_over_once_its_corrupt_file_is_mended() {
    let pool_json = "/var/lib/braid/pool.json is corrupt: trailing comma";
    let journal = "its journal is unreadable: /var/lib/braid/pending-op.json is corrupt: empty";
    let unusable: Change = |facts| facts.membership = Membership::default();
    for (detail, changes, is_mended) in [
        (pool_json.into(), &[][..], true),
        (pool_json.into(), &[unusable][..], false),
        (format!("{pool_json}; {journal}"), &[], true),
        (format!("{pool_json}; cannot save the latch"), &[], false),
    ] {
        let alerts = [alert(ComputationError { detail }.into())];
        let command = next(&with(changes), &alerts).command();
        assert_eq!(command == Some(Command::Ack), is_mended, "{alerts:?}");
    }
}

#[test]
fn without_pool_json_a_lost_disk_is_identified_before_anything_else() {
    let mut facts = with(&[PULL]);
    facts.membership = Membership::default();
    pool(&mut facts).devices[1].uuid = None;
    let alerts = latched(&facts);
    let listed = problems(&seen(&facts), &alerts);
    let about_the_disk = listed.iter().find(|problem| problem.kind == "disk_out");
    for remedy in [&about_the_disk.unwrap().remedy, &alerts[0].cause.remedy()] {
        assert_eq!(remedy.commands(), [Command::DiscoverWrite, Command::Status]);
    }
}

#[test]
fn with_two_disks_gone_the_cables_come_first() {
    let stale: Change = |facts| go_on_without(facts, 2, 1);
    for change in [|_: &mut Facts| (), READ_ONLY, stale] {
        let mut facts = mounted(3);
        [2, 3]
            .into_iter()
            .for_each(|number| pull(&mut facts, number));
        change(&mut facts);
        let next = next(&facts, &[]);
        assert!(next.to_string().starts_with("check the cables"), "{next}");
        assert_eq!(next.command(), None);
    }
}

#[test]
fn a_stale_disk_that_is_attached_is_not_called_missing() {
    assert_eq!(
        alert_keys(&latched(&with(&[LEFT_OUT]))),
        "reduced_redundancy 2"
    );
}

#[test]
fn errors_that_a_scrub_has_repaired_ask_for_no_scrub() {
    let facts = with(&[ERRORS]);
    let mut evidence = seen(&facts);
    let asks_for_scrub = |evidence: &Evidence| {
        let alerts = Vec::from_iter(new_causes(evidence).into_iter().map(alert));
        let listed = problems(evidence, &alerts).into_iter().map(|it| it.remedy);
        let mut remedies = vec![alerts[0].cause.remedy()];
        remedies.extend(listed);
        Vec::from_iter(
            remedies
                .iter()
                .map(|it| it.commands().contains(&Command::ScrubStart)),
        )
    };
    assert_eq!(asks_for_scrub(&evidence), [true, true]);
    let scrubbed = evidence.soundness.disks.entry(uuid(2)).or_default();
    scrubbed.errors = facts.pool().unwrap().devices[1].errors;
    assert_eq!(asks_for_scrub(&evidence), [false, false]);
}
