use std::collections::BTreeSet;

use jiff::Timestamp;
use proptest::prelude::*;

use super::*;
use crate::alert::latch::merge;

fn alerts() -> impl Strategy<Value = Vec<Alert>> {
    let cause = prop_oneof![
        proptest::sample::select(every_cause()),
        (1..4u64, 1..9u64).prop_map(|(number, count)| read_errors(number, count)),
        any::<String>().prop_map(|detail| Cause::from(ComputationError { detail })),
    ];
    let alert = (cause, 0..99i64).prop_map(|(cause, at)| Alert {
        cause,
        since: Timestamp::from_second(at).ok(),
    });
    proptest::collection::vec(alert, 0..12)
}

fn latched() -> impl Strategy<Value = Vec<Alert>> {
    alerts().prop_map(|alerts| merge(Vec::new(), alerts))
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn nothing_is_lost_invented_or_held_twice(old in latched(), fresh in alerts()) {
        let expected: BTreeSet<_> = old.iter().chain(&fresh).map(|alert| alert.cause.key()).collect();
        let mut held: Vec<_> = merge(old, fresh).iter().map(|alert| alert.cause.key()).collect();
        held.sort();
        prop_assert_eq!(held, Vec::from_iter(expected));
    }

    #[test]
    fn each_cause_has_its_newest_evidence_and_its_first_date(old in latched(), fresh in alerts()) {
        for held in merge(old.clone(), fresh.clone()) {
            let history: Vec<_> = old.iter().chain(&fresh).filter(|alert| alert.cause.key() == held.cause.key()).collect();
            prop_assert_eq!((&held.cause, held.since), (&history.last().unwrap().cause, history[0].since));
        }
    }

    #[test]
    fn seeing_the_same_again_changes_nothing(old in latched(), fresh in alerts()) {
        let once = merge(old, fresh.clone());
        prop_assert_eq!(merge(once.clone(), fresh), once);
    }

    #[test]
    fn the_latch_survives_the_disk(old in latched()) {
        prop_assert_eq!(serde_json::from_str::<Vec<Alert>>(&serde_json::to_string(&old).unwrap()).unwrap(), old);
    }

    #[test]
    fn no_wording_can_steer_a_terminal(alerts in alerts()) {
        for Alert { cause, .. } in alerts {
            prop_assert!(!(cause.to_string() + &cause.action()).contains(char::is_control));
        }
    }
}
