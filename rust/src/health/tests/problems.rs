//! That alerts and listed problems come from one judgement.

use super::*;

const DIVERGED: Change = |facts| {
    [(1, 2), (2, 1)]
        .into_iter()
        .for_each(|(one, other)| go_on_without(facts, one, other))
};
const MISSING: Change = |facts| pool(facts).devices[1].presence = Presence::Missing;

fn kinds(problems: &[Finding]) -> Vec<&'static str> {
    problems.iter().map(|problem| problem.kind).collect()
}

/// What `status` lists when the monitor has latched all that it raises.
fn listed(evidence: &Evidence) -> Vec<Finding> {
    problems(
        evidence,
        &new_causes(evidence)
            .into_iter()
            .map(alert)
            .collect::<Vec<_>>(),
    )
}

#[test]
fn a_fault_is_listed_once_with_its_alert_and_stays_after_an_ack() {
    let table: [(&[Change], &[&str]); 7] = [
        (&[PULL], &["disk_out"]),
        (&[STALE, MISSING], &["disk_out"]),
        (&[DIVERGED, MISSING], &["diverged_disks"]),
        (&[SINGLE], &["single_copies"]),
        (&[READ_ONLY], &["forced_read_only"]),
        (&[FULL], &["short_of_space"]),
        (&[FULL, PULL], &["disk_out", "short_of_space"]),
    ];
    for (changes, expected) in table {
        let mut evidence = seen(&with(changes));
        assert!(!new_causes(&evidence).is_empty(), "{expected:?}");
        assert_eq!(kinds(&listed(&evidence)), expected);
        let latched: Vec<_> = new_causes(&evidence).into_iter().map(alert).collect();
        assert!(
            problems(&seen(&mounted(2)), &latched)
                .iter()
                .all(|problem| problem.kind == "past_alert"),
            "{expected:?}"
        );

        evidence.acks = acks_after(&evidence, &Acks::default(), &latched);
        assert_eq!(
            (
                keys(&new_causes(&evidence)).as_str(),
                kinds(&listed(&evidence))
            ),
            ("", expected.into())
        );
    }
}

#[test]
fn a_diverged_disk_is_never_told_to_rejoin() {
    let evidence = seen(&with(&[DIVERGED, MISSING]));
    let stale = new_causes(&evidence)
        .into_iter()
        .filter(|cause| cause.type_name() == "reduced_redundancy");
    let remedies: Vec<_> = stale.map(|cause| cause.remedy()).collect();
    assert_eq!(remedies.len(), 2);
    for remedy in remedies {
        let commands = remedy.commands();
        assert!(
            commands.contains(&Command::UnlockKeeping((&name(1)).into())),
            "{remedy}"
        );
        assert!(
            !commands
                .iter()
                .any(|command| matches!(command, Command::Rejoin(_))),
            "{remedy}"
        );
    }
}

#[test]
fn space_and_copies_are_judged_or_left_alone_for_alerts_and_problems_alike() {
    let old = LeavingDevice {
        name: "ironwolf".into(),
        uuid: Some(uuid(2)),
        devid: Devid(2),
    };
    let removing = Operation::Unfinished(Journal::new(
        Intent::Remove {
            old,
            lowers_to: None,
        },
        THEN,
    ));
    for (days, alerts, faults) in [
        (0, "unfinished_operation", &["unfinished_operation"][..]),
        (
            2,
            "unfinished_operation, reduced_redundancy, low_space",
            &["unfinished_operation", "single_copies", "short_of_space"],
        ),
    ] {
        let evidence = Evidence::of(
            Facts {
                now: day(days),
                ..with(&[SINGLE, FULL])
            },
            Some(removing.clone()),
        );
        assert_eq!(
            (
                keys(&new_causes(&evidence)).as_str(),
                kinds(&listed(&evidence))
            ),
            (alerts, faults.into())
        );
    }
}

#[test]
fn a_locked_pool_has_findings_before_they_raise_an_alert() {
    for (changes, expected) in [
        ([PULL, lock], "disk_out"),
        ([STALE, lock], "disk_out"),
        ([DIVERGED, lock], "diverged_disks"),
    ] {
        let evidence = seen(&with(&changes));
        assert_eq!(
            (kinds(&listed(&evidence)), new_causes(&evidence)),
            (vec![expected], vec![])
        );
    }
}

#[test]
fn an_alert_that_a_locked_pool_cannot_confirm_is_not_called_over() {
    let alerts = [ReadOnly {}.into(), low_space(Shortage::Low)].map(alert);
    assert_eq!(
        kinds(&problems(&seen(&with(&[lock])), &alerts)),
        ["read_only", "low_space"]
    );
}

#[test]
fn a_missing_disk_keeps_its_size() {
    let sized: Change = |facts| pool(facts).devices[1].size = GIB - capacity::LUKS_HEADER_BYTES;
    assert_eq!(seen(&with(&[sized, PULL])).disks[0].size, Some(GIB));
}

#[test]
fn parity_is_a_problem_and_stripes_of_mirrors_are_none() {
    let table: [(Change, &[&str]); 2] = [
        (
            |facts| pool(facts).chunks[0].profile = Profile::Raid5,
            &["parity_profile"],
        ),
        (|facts| pool(facts).chunks[0].profile = Profile::Raid10, &[]),
    ];
    for (change, expected) in table {
        assert_eq!(kinds(&listed(&seen(&with(&[change])))), expected);
    }
}
