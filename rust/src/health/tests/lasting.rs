//! Faults that only a record or another mount namespace tells of.

use super::*;
use crate::model::smart::{Health, Smart};

#[test]
fn a_failed_assessment_is_a_problem_until_the_disk_gives_another_verdict() {
    let mut evidence = seen(&with(&[|facts| facts.failed_smart = [uuid(2)].into()]));
    for (health, expected) in [
        (None, Some("failing_disk")),
        (Some(Health::Asleep), Some("failing_disk")),
        (Some(Health::Unknown), Some("failing_disk")),
        (Some(Health::Worn), Some("worn_disk")),
        (Some(Health::Passed), None),
    ] {
        let disk = evidence
            .disks
            .iter_mut()
            .find(|disk| disk.uuid == Some(uuid(2)));
        disk.unwrap().smart = health.map(|health| Smart {
            health,
            ..Smart::default()
        });
        let found = problems(&evidence, &[]).first().map(|found| found.kind);
        assert_eq!(found, expected, "{health:?}");
    }
}

#[test]
fn only_a_pool_that_can_be_written_to_elsewhere_alerts() {
    let raised_by = |holders: &[&str], changes: &[Change]| {
        let mut facts = with(changes);
        facts.mounted = Mounted::Nothing;
        let left_open_by = Some(holders.iter().map(ToString::to_string).collect());
        let evidence = Evidence {
            left_open_by,
            ..seen(&facts)
        };
        cycle(&evidence, &mut Acks::default())
    };
    let for_rescue: Change = |facts| facts.mappers[0].read_only = true;
    assert_eq!(raised_by(&[], &[]), "");
    assert_eq!(raised_by(&["sh"], &[for_rescue]), "");
    assert_eq!(raised_by(&["sh"], &[]), "left_open");
    assert_eq!(
        raised_by(&["sh"], &[PULL]),
        format!("left_open {}", name(2))
    );
}
