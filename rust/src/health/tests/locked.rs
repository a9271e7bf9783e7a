//! What raises an alert while the pool is locked, and operations that did not succeed.

use super::*;

const OFF: Change = |facts| facts.disks.clear();
const UNREADABLE: Change = |facts| facts.disks[1].content = Content::Other;
const NO_DEVID: Change = |facts| facts.membership.disks.get_mut(&uuid(2)).unwrap().devid = None;

/// Once the disks have had their time to appear.
fn locked(changes: &[Change]) -> Evidence {
    let mut evidence = seen(&with(&[changes, &[lock]].concat()));
    evidence.long_out = evidence.members_out();
    evidence
}

#[test]
fn a_member_that_stays_out_alerts_until_the_ack_and_again_once_it_has_been_back() {
    let without_devid = format!("missing_device {}", uuid(2));
    let table: [(&[Change], &str); 6] = [
        (&[], ""),
        (&[PULL], "missing_device 2"),
        (&[UNREADABLE], "missing_device 2"),
        (&[STALE], "reduced_redundancy 2"),
        (&[OFF], "missing_device 1, missing_device 2"),
        (&[NO_DEVID, PULL], &without_devid),
    ];
    for (changes, expected) in table {
        let (evidence, mut acks) = (locked(changes), Acks::default());
        let too_soon = Evidence {
            long_out: Default::default(),
            ..evidence.clone()
        };
        assert_eq!(cycle(&too_soon, &mut acks), "");
        assert_eq!(cycle(&evidence, &mut acks), expected);
        acknowledge(&evidence, &mut acks);
        assert_eq!(cycle(&evidence, &mut acks), "");
        assert_eq!(cycle(&locked(&[]), &mut acks), "");
        assert_eq!(cycle(&evidence, &mut acks), expected);
    }
}

#[test]
fn one_ack_covers_a_disk_across_locks_and_unlocks() {
    let (mounted, locked) = (seen(&with(&[PULL])), locked(&[PULL]));
    for (first, then) in [(&mounted, &locked), (&locked, &mounted)] {
        let mut acks = Acks::default();
        acknowledge(first, &mut acks);
        assert_eq!(cycle(then, &mut acks), "");
    }
}

#[test]
fn each_failed_auto_unlock_alerts_until_the_pool_is_mounted() {
    let failed = |evidence, on| Evidence {
        auto_unlock_failure: Some(AutoUnlockFailure {
            failed_at: day(on),
            detail: "wrong key file".into(),
        }),
        ..evidence
    };
    let (first, mut acks) = (failed(locked(&[]), 0), Acks::default());
    let cause = raised(&first, &mut acks).remove(0);
    assert!(cause.to_string().contains("wrong key file") && !is_over(&cause, &first));
    acknowledge(&first, &mut acks);
    assert_eq!(
        (cycle(&first, &mut acks), problems(&first, &[]).len()),
        ("".into(), 1)
    );
    assert_eq!(
        cycle(&failed(locked(&[]), 1), &mut acks),
        "auto_unlock_failed"
    );
    assert!(is_over(&cause, &failed(seen(&mounted(2)), 1)));
}

#[test]
fn an_unfinished_replace_blames_the_new_disk_and_a_running_one_is_no_alert() {
    let mut journal = crate::report::examples::replacing();
    let failed_writes: Change = |facts| pool(facts).devices[1].errors.write_io_errs = 5;
    let during = |operation| Evidence::of(with(&[failed_writes]), Some(operation));
    let mut acks = Acks::default();
    assert_eq!(
        cycle(&during(Operation::Running(journal.clone())), &mut acks),
        ""
    );
    let killed = during(Operation::Unfinished(journal.clone()));
    assert_eq!(cycle(&killed, &mut acks), "unfinished_operation");
    acknowledge(&killed, &mut acks);

    journal.failure = Some(OperationFailure {
        at: day(0),
        error: "red fails to write".into(),
        disk: Some(uuid(3)),
    });
    let cause = raised(&during(Operation::Unfinished(journal)), &mut acks).remove(0);
    let blame =
        "in disk red (ACME 4000, serial SN3), although btrfs counts its errors against ironwolf";
    assert!(cause.to_string().contains(blame), "{cause}");
    assert!(is_over(&cause, &locked(&[])) && !is_over(&cause, &killed));
}

#[test]
fn a_failing_destination_is_a_problem_at_once_and_an_alert_after_a_day() {
    for (days, expected) in [(0, ""), (1, "destination_failing phone")] {
        let failure = DeliveryFailure {
            since: day(0),
            last_attempt: day(days),
            error: "Login denied".into(),
        };
        let evidence = Evidence {
            destinations: vec![DestinationStatus {
                name: "phone".into(),
                failure: Some(failure),
                ..DestinationStatus::default()
            }],
            ..locked(&[])
        };
        assert_eq!(cycle(&evidence, &mut Acks::default()), expected);
        assert!(problems(&evidence, &[])[0].problem.contains("Login denied"));
    }
}

#[test]
fn a_disk_that_does_not_come_back_with_its_enclosure_alerts() {
    for back in [locked(&[PULL]), seen(&with(&[PULL]))] {
        let mut acks = Acks::default();
        acknowledge(&locked(&[OFF]), &mut acks);
        assert_eq!(cycle(&locked(&[OFF]), &mut acks), "");
        assert_eq!(cycle(&back, &mut acks), "missing_device 2");
        acknowledge(&back, &mut acks);
        assert_eq!(cycle(&back, &mut acks), "");
    }
}

#[test]
fn an_ack_that_also_covers_a_returned_disk_holds_for_the_one_that_is_still_out() {
    let mut evidence = locked(&[PULL]);
    crate::health::acknowledge(&mut evidence, &[missing(1), missing(2)].map(alert));
    assert_eq!(cycle(&evidence, &mut evidence.acks.clone()), "");
}

#[test]
fn a_destination_that_cannot_be_used_alerts_after_a_day_with_nothing_to_send() {
    let now = locked(&[]).facts.now;
    for (fault, hours, expected) in [
        (Some("no such file"), 23, ""),
        (Some("no such file"), 24, "destination_failing phone"),
        (None, 24, ""),
    ] {
        let evidence = Evidence {
            destinations: vec![DestinationStatus {
                name: "phone".into(),
                setup_fault: fault.map(Into::into),
                unusable_since: Some(now - SignedDuration::from_hours(hours)),
                ..DestinationStatus::default()
            }],
            ..locked(&[])
        };
        assert_eq!(cycle(&evidence, &mut Acks::default()), expected);
    }
}
