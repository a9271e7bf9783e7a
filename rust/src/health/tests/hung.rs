//! A disk that does not answer.

use std::time::Duration;

use super::*;

const SPINNING_UP: Change = |facts| facts.hung = [(uuid(2), Duration::from_secs(5))].into();
const HUNG: Change = |facts| facts.hung = [(uuid(2), HUNG_AFTER)].into();

#[test]
fn it_is_a_problem_at_once_and_an_alert_only_once_it_cannot_be_spinning_up() {
    let mut acks = Acks::default();
    let early = seen(&with(&[SPINNING_UP]));
    assert_eq!(problems(&early, &[])[0].kind, "hung_device");
    assert_eq!(cycle(&early, &mut acks), "");
    assert_eq!(cycle(&seen(&with(&[HUNG])), &mut acks), "hung_device 2");
}

#[test]
fn an_ack_after_a_short_look_lasts_until_the_disk_has_answered() {
    let hung = seen(&with(&[HUNG]));
    let alerts = Vec::from_iter(raised(&hung, &mut Acks::default()).into_iter().map(alert));
    let mut acks = acks_after(&seen(&with(&[SPINNING_UP])), &Acks::default(), &alerts);
    assert_eq!(cycle(&hung, &mut acks), "");
    cycle(&seen(&mounted(2)), &mut acks);
    assert_eq!(cycle(&hung, &mut acks), "hung_device 2");
}

#[test]
fn only_a_disk_that_can_be_spared_is_to_be_unplugged() {
    let advises_unplugging = |changes: &[Change]| {
        let remedy = problems(&seen(&with(changes)), &[]).remove(0).remedy;
        match remedy {
            Remedy::Disk(DiskRemedy::ReviveOrUnplug { can_be_spared, .. }) => can_be_spared,
            other => panic!("{other:?}"),
        }
    };
    assert!(advises_unplugging(&[HUNG]));
    assert!(!advises_unplugging(&[HUNG, SINGLE]));
    assert!(!advises_unplugging(&[HUNG, |facts| pull(facts, 1)]));
}
