use super::super::outbox::MOST_NOTICES;
use super::*;
use crate::health::examples::MissingDevice;

#[test]
fn what_is_news() {
    let successor = MissingDevice::from_mounted_pool(Devid(2), disk(3)).into();
    let (low, critical) = (low_space(Shortage::Low), low_space(Shortage::Critical));
    for (first, second, expected) in [
        (read_errors(1, 1), read_errors(1, 9), "nothing"),
        (read_errors(1, 1), read_errors(2, 1), "alert"),
        (smartd(1), smartd(1), "nothing"),
        (missing(2), successor, "alert"),
        (smartd(1), smartd(2), "alert"),
        (low, critical, "alert"),
    ] {
        let mut machine = Machine::new();
        machine.raise(first);
        assert_eq!(machine.receives("alert_command"), "alert");
        machine.raise(second.clone());
        assert_eq!(machine.receives("alert_command"), expected, "{second}");
    }
}

#[test]
fn a_cause_that_was_acknowledged_is_news_again() {
    let mut machine = Machine::new();
    for _ in 0..2 {
        machine.raise(smartd(1));
        assert_eq!(machine.receives("phone"), "alert");
        machine.ack();
    }
}

#[test]
fn retries_back_off_and_hold_up_no_other_recipient() {
    let mut machine = Machine::new();
    machine.raise(smartd(1));
    let mut attempts = Vec::new();
    for second in 0..HOUR {
        attempts.extend(machine.attempt("phone", false).map(|_| second));
        assert_eq!(machine.attempt("mail", true).is_some(), second == 0);
        machine.wait(1);
    }
    let pauses = Vec::from_iter(attempts.windows(2).map(|pair| pair[1] - pair[0]));
    assert_eq!(pauses, [5, 10, 20, 40, 80, 160, 320, 640, 900, 900]);

    let status = machine.outbox.status_of(machine.recipient("phone"));
    assert_eq!((status.waiting, status.failure.unwrap().since), (1, THEN));
    assert_eq!(machine.receives("phone"), "alert");
    assert_eq!(machine.receives("phone"), "nothing");
    let status = machine.outbox.status_of(machine.recipient("phone"));
    assert_eq!((status.waiting, status.error()), (0, None));
}

#[test]
fn a_fresh_alert_a_wake_and_a_clock_that_is_set_back_each_end_the_pause() {
    let events: [fn(&mut Machine); 3] = [
        |machine| machine.raise(smartd(2)),
        |machine| {
            let config = machine.config.clone();
            let recipients = config.monitor.recipients().into_iter();
            recipients.for_each(|one| machine.outbox.restart_back_off(one));
        },
        |machine| machine.wait(-DAY),
    ];
    for event in events {
        let mut machine = Machine::new();
        machine.raise(smartd(1));
        machine.attempt("phone", false).unwrap();
        assert!(machine.attempt("phone", true).is_none());
        event(&mut machine);
        assert!(machine.attempt("phone", true).is_some());
    }
}

fn warning(number: usize) -> Cause {
    let warning = health::SmartdAlert {
        device: format!("/dev/disk{number}"),
        ..Default::default()
    };
    warning.into()
}

#[test]
fn a_storm_makes_few_messages_and_each_cause_is_in_just_one() {
    let (mut machine, mut causes_in_each) = (Machine::new(), Vec::new());
    for second in 0..HOUR as usize {
        if second < 100 {
            machine.raise(warning(second));
        }
        causes_in_each.extend(machine.attempt("phone", true).map(|message| {
            let json: Value = serde_json::from_str(&message.json).unwrap();
            json["new_causes"].as_array().unwrap().len()
        }));
        machine.wait(1);
    }
    assert_eq!(causes_in_each, [1, 15, 30, 54]);
}

#[test]
fn an_ack_withdraws_an_alert_only_from_the_alert_command() {
    let mut machine = Machine::new();
    machine.raise(smartd(1));
    machine.ack();
    assert_eq!(machine.receives("alert_command"), "nothing");
    let late = machine.attempt("phone", true).unwrap();
    assert!(late.text.contains("acknowledged since"), "{}", late.text);
}

#[test]
fn a_destination_that_is_renamed_gets_the_active_alerts_and_leaves_nothing_behind() {
    let mut machine = Machine::new();
    machine.raise(smartd(1));
    machine.attempt("phone", false);
    let notify = &mut machine.config.monitor.notify;
    let (_, destination) = notify.pop_last().unwrap();
    notify.insert("tablet".parse().unwrap(), destination);
    machine.check();
    assert_eq!(machine.receives("tablet"), "alert");
    assert!(!json!(machine.outbox).to_string().contains("phone"));
}

#[test]
fn an_outbox_that_nobody_empties_stays_small_and_keeps_its_alerts() {
    let mut machine = Machine::new();
    machine.raise(smartd(1));
    for _ in 0..2 * MOST_NOTICES {
        let news = News::OperationEnded("remove a".into());
        machine.outbox.post(&machine.config.monitor, news, THEN);
    }
    assert_eq!(machine.outbox.notices.len(), MOST_NOTICES);
    assert_eq!(machine.receives("phone"), "alert");
}
