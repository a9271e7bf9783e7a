use super::*;

impl Machine {
    fn is_held_awake(&self) -> bool {
        let monitor = &self.config.monitor;
        (self
            .outbox
            .holds_off_sleep(monitor, &self.latch, self.now()))
        .is_some()
    }

    /// What it would wake for, and in how many minutes.
    fn wake(&self) -> Option<(Upkeep, i64)> {
        let wakes = self
            .outbox
            .wakes(&self.config.monitor, &self.latch, self.now());
        Due::to_wake_for(&wakes).map(|due| (due.what, due.at.duration_since(self.now()).as_mins()))
    }

    fn deliver_all(&mut self) {
        for name in ["phone", "mail", "alert_command"] {
            self.attempt(name, true);
        }
    }
}

#[test]
fn an_undelivered_alert_holds_off_sleep_for_half_an_hour_and_is_then_woken_for() {
    let mut machine = Machine::new();
    machine.check();
    assert_eq!((machine.is_held_awake(), machine.wake()), (false, None));
    machine.latch(smartd(1));
    assert!(machine.is_held_awake(), "before it is posted");
    machine.check();
    machine.wait(29 * MINUTE);
    machine.attempt("phone", false);
    machine.deliver_all();
    assert!(machine.is_held_awake());
    machine.wait(MINUTE);
    assert!(!machine.is_held_awake());
    assert_eq!(machine.wake(), Some((Upkeep::Retry, 6 * 60 - 1)));
    machine.ack();
    machine.check();
    assert_eq!(machine.wake(), None);
}

#[test]
fn a_delivered_alert_and_a_wrong_clock_hold_off_no_sleep() {
    let events: [fn(&mut Machine); 2] = [Machine::deliver_all, |machine| machine.wait(-DAY)];
    for event in events {
        let mut machine = Machine::new();
        machine.raise(smartd(1));
        event(&mut machine);
        assert!(!machine.is_held_awake());
    }
}

#[test]
fn the_check_after_a_wake_posts_what_the_machine_woke_for() {
    let heartbeat = json!({"heartbeat": {"url": "https://example.org", "interval": "40s"}});
    for (monitor, expected, name) in [
        (json!({}), Upkeep::Reminder, "phone"),
        (heartbeat, Upkeep::Heartbeat, "heartbeat"),
    ] {
        let mut machine = Machine::with(monitor);
        machine.config.auto_suspend.enable = true;
        machine.becomes(&[PULLED]);
        machine.check();
        machine.attempt(name, true).unwrap();
        machine.deliver_all();
        let wakes = machine
            .outbox
            .wakes(&machine.config.monitor, &machine.latch, THEN);
        let due = Due::to_wake_for(&wakes).unwrap();
        machine.facts.now = due.at - SignedDuration::from_secs(Due::WAKE_EARLY_SECS);
        machine.check();
        assert_eq!(due.what, expected);
        assert!(machine.is_held_awake() && machine.attempt(name, true).is_some());
    }
}

#[test]
fn a_machine_that_is_awake_anyway_pings_early_and_saves_a_wake() {
    for (hours, expected) in [(17, 7 * 60), (18, 24 * 60)] {
        let mut machine = Machine::with(json!({"heartbeat": {"url": "https://example.org"}}));
        machine.config.auto_suspend.enable = true;
        for wait in [0, hours * HOUR] {
            machine.wait(wait);
            machine.check();
            machine.attempt("heartbeat", true);
        }
        assert_eq!(machine.wake(), Some((Upkeep::Heartbeat, expected)));
    }
}
