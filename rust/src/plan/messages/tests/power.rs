use super::*;
use crate::model::ups::examples::ups;

impl Machine {
    fn tell(&mut self, news: News) {
        (self.outbox).post_about_power(&self.config.monitor, news, self.facts.now);
    }

    fn check_with_ups(&mut self, flags: &str) {
        let evidence = Evidence {
            ups: Some(ups(flags)),
            ..self.evidence()
        };
        (self.outbox).note_check(&self.config, Some(&evidence), &[], self.facts.now);
    }
}

#[test]
fn a_shutdown_is_told_at_once_and_the_powers_return_once() {
    let mut machine = Machine::new();
    machine.tell(News::OnBattery("OB".into()));
    // This check had looked before the power failed.
    machine.check_with_ups("OL");
    assert!(
        machine
            .attempt("phone", true)
            .unwrap()
            .summary
            .ends_with("on battery")
    );
    machine.tell(News::LowBattery);
    assert!(
        machine
            .attempt("phone", true)
            .unwrap()
            .summary
            .contains("shutting down")
    );
    for (flags, expected) in [
        ("", "nothing"),
        ("OB", "nothing"),
        ("OL", "power"),
        ("OL", "nothing"),
    ] {
        machine.check_with_ups(flags);
        assert_eq!(machine.receives("phone"), expected, "{flags}");
    }
    machine.tell(News::PowerBack("OL".into()));
    assert_eq!(machine.receives("phone"), "nothing");
}
