use super::*;

#[test]
fn the_end_of_a_fault_is_told_once_whether_or_not_it_was_acknowledged() {
    for is_acknowledged in [false, true] {
        let mut machine = Machine::new();
        machine.becomes(&[PULLED]);
        machine.check();
        assert_eq!(machine.receives("phone"), "alert");
        assert_eq!(machine.receives("alert_command"), "alert");
        if is_acknowledged {
            machine.ack();
        }
        // Neither an ack nor a lock mends it.
        machine.becomes(&[PULLED, lock]);
        machine.check();
        assert_eq!(machine.receives("phone"), "nothing");

        machine.becomes(&[]);
        for expected in ["resolved", "nothing"] {
            machine.check();
            assert_eq!(machine.receives("phone"), expected);
        }
        assert_eq!(machine.receives("alert_command"), "nothing");
    }
}

#[test]
fn a_fault_that_returns_before_its_ack_is_told_again_to_those_who_heard_of_its_end() {
    let mut machine = Machine::new();
    for (changes, phone, command) in [
        (&[PULLED][..], "alert", "alert"),
        (&[], "resolved", "nothing"),
        (&[PULLED], "alert", "nothing"),
        (&[], "resolved", "nothing"),
    ] {
        machine.becomes(changes);
        machine.check();
        let received = ["phone", "alert_command"].map(|name| machine.receives(name));
        assert_eq!(received, [phone, command]);
    }
}

#[test]
fn the_end_of_one_fault_leads_with_what_is_still_wrong() {
    let single: fn(&mut Facts) = |facts| pool(facts).chunks[0].profile = Profile::Single;
    let mut machine = Machine::with(json!({"remind_after": null}));
    machine.becomes(&[PULLED, single]);
    machine.check();
    assert_eq!(machine.receives("phone"), "alert");
    machine.becomes(&[single]);
    machine.check();
    machine.ack();
    machine.wait(HOUR);
    let text = machine.attempt("phone", true).unwrap().text;
    assert!(
        text.contains("That is over") && text.contains("has been at risk"),
        "{text}"
    );

    // What has been mended since is not told late.
    machine.becomes(&[]);
    machine.check();
    machine.wait(HOUR);
    assert!(
        !machine
            .attempt("mail", true)
            .unwrap()
            .text
            .contains("at risk")
    );
}

#[test]
fn a_destination_is_not_told_that_it_cannot_be_reached() {
    let mut machine = Machine::new();
    machine.raise(Cause::from(health::DestinationFailing {
        destination: "phone".into(),
        failing_since: THEN,
        detail: "down".into(),
    }));
    assert_eq!(machine.receives("phone"), "nothing");
    assert_ne!(machine.receives("mail"), "nothing");
}

#[test]
fn no_fault_is_called_over_while_a_disk_hangs() {
    let mut machine = Machine::new();
    machine.becomes(&[|facts| pool(facts).chunks[0].profile = Profile::Single]);
    machine.check();
    assert_eq!(machine.receives("phone"), "alert");
    machine.becomes(&[|facts| _ = facts.hung.insert(uuid(1), HUNG_AFTER / 2)]);
    machine.check();
    assert_eq!(machine.receives("phone"), "nothing");
}

/// The days of the first month on which `name` is reminded of an acknowledged fault.
fn reminded_on(mut machine: Machine, name: &str, states: &[&[fn(&mut Facts)]]) -> Vec<i64> {
    machine.becomes(states[0]);
    machine.check();
    assert_eq!(machine.receives(name), "alert");
    machine.ack();
    let mut days = Vec::new();
    for day in 1..=30 {
        machine.wait(DAY);
        for state in states {
            machine.becomes(state);
            machine.check();
            let message = machine.attempt(name, true);
            days.extend(
                message
                    .filter(|it| it.summary.contains("still at risk"))
                    .map(|_| day),
            );
        }
    }
    days
}

#[test]
fn a_pool_that_stays_at_risk_is_told_of_every_week_even_after_an_ack() {
    let single: fn(&mut Facts) = |facts| pool(facts).chunks[0].profile = Profile::Single;
    let all_off: fn(&mut Facts) = |facts| facts.disks.clear();
    let weekly = [7, 14, 21, 28];
    let phone = |states| reminded_on(Machine::new(), "phone", states);
    assert_eq!(phone(&[&[PULLED]]), weekly);
    assert_eq!(phone(&[&[PULLED, lock]]), weekly);
    // A lock every night hides this fault, and does not start the week anew.
    assert_eq!(
        reminded_on(Machine::new(), "phone", &[&[single], &[lock]]),
        weekly
    );
    assert_eq!(
        reminded_on(Machine::new(), "phone", &[&[all_off, lock]]),
        [0; 0]
    );
    // But a pool that had lost a disk before it was switched off is still at risk.
    let had_lost: fn(&mut Facts) = |facts| go_on_without(facts, 1, 2);
    assert_eq!(phone(&[&[had_lost, all_off, lock]]), weekly);

    let with = |monitor, name| reminded_on(Machine::with(monitor), name, &[&[PULLED]]);
    assert_eq!(with(json!({"remind_after": "12d"}), "phone"), [12, 24]);
    assert_eq!(with(json!({"remind_after": null}), "phone"), [0; 0]);
    assert_eq!(with(json!({}), "alert_command"), [0; 0]);
    let asked = json!({"alert_command_kinds": ["alert", "reminder"]});
    assert_eq!(with(asked, "alert_command"), weekly);
}

#[test]
fn a_pool_that_was_mended_starts_its_week_anew() {
    let mut machine = Machine::new();
    for (changes, expected) in [
        (&[PULLED][..], "alert"),
        (&[], "resolved"),
        (&[PULLED], "alert"),
        (&[PULLED], "nothing"),
        (&[PULLED], "reminder"),
    ] {
        machine.becomes(changes);
        machine.check();
        assert_eq!(machine.receives("phone"), expected);
        if !machine.latch.is_empty() {
            machine.ack();
        }
        machine.wait(6 * DAY);
    }
}

#[test]
fn the_heartbeat_is_never_late_and_follows_the_alert_at_once() {
    let mut machine = Machine::with(json!({"heartbeat": {"url": "https://example.org"}}));
    let mut pings = Vec::new();
    for minute in (0..3 * 24 * 60).step_by(5) {
        match minute {
            2000 => machine.raise(smartd(1)),
            2010 => machine.ack(),
            _ => {}
        }
        machine.check();
        let is_failure = !machine.latch.is_empty();
        pings.extend(
            machine
                .attempt("heartbeat", true)
                .map(|_| (minute, is_failure)),
        );
        machine.wait(5 * MINUTE);
    }
    let expected = [
        (0, false),
        (1435, false),
        (2000, true),
        (2010, false),
        (3445, false),
    ];
    assert_eq!(pings, expected);
}

#[test]
fn only_a_check_sends_a_ping_that_says_all_is_well() {
    let mut machine = Machine::with(json!({"heartbeat": {"url": "https://example.org"}}));
    assert!(!(machine.outbox).post_alerts(&machine.config.monitor, &[], THEN));
}
