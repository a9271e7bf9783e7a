//! When each cause is raised, and for how long an ack covers it.

use super::*;
use crate::health::acks::DeviceAck;
use crate::health::checks::space::shortage;
use crate::model::capacity::{GIB, MIB};
use crate::model::scrub::{Counts, Finished, State};

#[test]
fn a_healthy_pool_of_any_size_is_quiet_and_leaves_nothing_to_save() {
    for disks in 1..=3 {
        let mut acks = Acks::default();
        assert_eq!(
            (cycle(&seen(&mounted(disks)), &mut acks).as_str(), acks),
            ("", Acks::default())
        );
    }
}

#[test]
fn each_fault_fires_is_silenced_by_an_ack_and_fires_again_once_it_has_ended_and_returned() {
    let table: [(&[Change], &str); 10] = [
        (&[PULL], "missing_device 2"),
        (
            &[
                |facts| pool(facts).devices[1].presence = Presence::Missing,
                |facts| drop(facts.disks.pop()),
            ],
            "missing_device 2",
        ),
        (&[PULL, ERRORS], "missing_device 2"),
        (&[PULL, SINGLE], "missing_device 2"),
        (
            &[|facts| pool(facts).devices[1].presence = Presence::Pulled],
            "missing_device 2, reduced_redundancy 2",
        ),
        (&[STALE], "reduced_redundancy 2"),
        (&[SINGLE], "reduced_redundancy"),
        (&[READ_ONLY], "read_only"),
        (&[LOW], "low_space"),
        (&[FULL], "low_space"),
    ];
    for (changes, expected) in table {
        let (facts, mut acks) = (with(changes), Acks::default());
        assert_eq!(cycle(&seen(&facts), &mut acks), expected);
        acknowledge(&seen(&facts), &mut acks);
        assert_eq!(cycle(&seen(&facts), &mut acks), "", "{expected}");
        assert_eq!(cycle(&seen(&mounted(2)), &mut acks), "");
        assert_eq!(cycle(&seen(&facts), &mut acks), expected);
    }
}

#[test]
fn each_of_the_five_counters_alerts_above_its_baseline_and_below_it() {
    for index in 0..5 {
        let counters = |count: u64| {
            let [
                write_io_errs,
                read_io_errs,
                flush_io_errs,
                corruption_errs,
                generation_errs,
            ] = std::array::from_fn(|which| if which == index { count } else { 0 });
            ErrorCounters {
                write_io_errs,
                read_io_errs,
                flush_io_errs,
                corruption_errs,
                generation_errs,
            }
        };
        for (acked, now, fires) in [
            (0, 0, false),
            (0, 1, true),
            (5, 5, false),
            (5, 6, true),
            (5, 1, true),
            (5, 0, false),
        ] {
            let mut facts = mounted(2);
            pool(&mut facts).devices[0].errors = counters(now);
            let devices = [(
                Devid(1),
                DeviceAck {
                    device_stats: counters(acked),
                    ..DeviceAck::default()
                },
            )]
            .into();
            let found = cycle(
                &seen(&facts),
                &mut Acks {
                    devices,
                    ..Acks::default()
                },
            );
            assert_eq!(
                found,
                if fires { "btrfs_device_errors 1" } else { "" },
                "counter {index}: {acked}, then {now}"
            );
        }
    }
}

#[test]
fn a_counter_that_was_reset_alerts_when_it_is_back_at_its_old_baseline() {
    let mut acks = Acks::default();
    acknowledge(&seen(&with(&[ERRORS])), &mut acks);
    assert_eq!(cycle(&seen(&mounted(2)), &mut acks), "");
    assert_eq!(
        cycle(&seen(&with(&[ERRORS])), &mut acks),
        "btrfs_device_errors 2"
    );
}

#[test]
fn errors_acknowledged_while_a_disk_was_missing_do_not_fire_at_its_return() {
    let mut acks = Acks::default();
    acknowledge(&seen(&with(&[PULL, ERRORS])), &mut acks);
    assert_eq!(cycle(&seen(&with(&[ERRORS])), &mut acks), "");
    assert!(!acks.devices[&Devid(2)].missing_acked);
    assert_eq!(
        cycle(&seen(&with(&[ERRORS, ERRORS])), &mut acks),
        "btrfs_device_errors 2"
    );
}

#[test]
fn only_the_pools_own_devids_keep_a_baseline() {
    let facts = with(&[PULL]);
    let acked = acks_after(
        &seen(&facts),
        &Acks::default(),
        &[alert(missing(1)), alert(missing(3))],
    )
    .devices;
    assert_eq!(
        acked
            .iter()
            .map(|(devid, acked)| (devid.0, acked.missing_acked))
            .collect::<Vec<_>>(),
        [(1, false), (2, true)]
    );
}

#[test]
fn an_offline_ack_marks_what_the_causes_say_and_keeps_the_counters() {
    let (mut acks, locked) = (Acks::default(), seen(&with(&[lock])));
    acknowledge(&seen(&with(&[ERRORS])), &mut acks);
    for changes in [
        &[ERRORS, PULL],
        &[ERRORS, STALE],
        &[ERRORS, SINGLE],
        &[ERRORS, FULL],
    ] {
        let (facts, locked) = (with(changes), seen(&with(&[changes[1], lock])));
        let alerts: Vec<_> = raised(&seen(&facts), &mut acks.clone())
            .into_iter()
            .map(alert)
            .collect();
        assert!(
            alerts.len() == 1 && ack_needs_saving(&alerts[0].cause, &locked),
            "{alerts:?}"
        );
        assert_eq!(
            cycle(&seen(&facts), &mut acks_after(&locked, &acks, &alerts)),
            ""
        );
    }
    let mut unmarked = every_cause();
    unmarked.retain(|cause| !ack_needs_saving(cause, &locked));
    assert_eq!(
        keys(&unmarked),
        "smartd_alert SN1 CurrentPendingSector, read_only, smartd_alert SN2 Health, computation_error, \
         operation_failed"
    );
}

#[test]
fn an_offline_ack_of_a_disk_that_has_left_does_not_cover_its_successor() {
    let mut facts = with(&[lock]);
    facts.membership.retire(uuid(2));
    assert_eq!(
        acks_after(&seen(&facts), &Acks::default(), &[alert(missing(2))]),
        Acks::default()
    );
}

#[test]
fn what_an_operation_does_on_purpose_is_no_alert() {
    let old = |number| LeavingDevice {
        name: name(number).to_string(),
        uuid: Some(uuid(number)),
        devid: Devid(number),
    };
    let new = new_disk(3);
    let add = Intent::Add {
        disks: vec![new.clone()],
        formatting: Formatting::default(),
        already_missing: vec![],
    };
    let replace = |number| Intent::Replace {
        is_spare: false,
        final_name: None,
        old: old(number),
        new: new.clone().into(),
        formatting: Formatting::default(),
    };
    let table: [(Intent, &[Change], &str); 9] = [
        (add.clone(), &[SINGLE, LOW], ""),
        (add, &[PULL], "missing_device 2"),
        (
            Intent::Remove {
                old: old(2),
                lowers_to: None,
            },
            &[SINGLE, FULL],
            "",
        ),
        (
            Intent::Remove {
                old: old(2),
                lowers_to: None,
            },
            &[PULL, READ_ONLY],
            "missing_device 2, read_only",
        ),
        (
            Intent::RemoveMissing {
                old: old(2),
                lowers_to: None,
            },
            &[PULL],
            "",
        ),
        (
            Intent::Rejoin(Rejoining {
                is_quick: false,
                also_out: Vec::new(),
                name: name(2),
                uuid: uuid(2),
                devid: Devid(2),
                accept_damage: false,
            }),
            &[STALE, PULL],
            "",
        ),
        (replace(2), &[ERRORS, STALE], ""),
        (replace(2), &[PULL], "missing_device 2"),
        (replace(1), &[ERRORS], "btrfs_device_errors 2"),
    ];
    for (intent, changes, expected) in table {
        let facts = with(changes);
        let evidence = Evidence::of(facts, Some(Operation::Running(Journal::new(intent, THEN))));
        assert_eq!(cycle(&evidence, &mut Acks::default()), expected);
    }
    let excuses = |(days, operation): (i64, fn(Journal) -> Operation)| {
        let facts = Facts {
            now: day(days),
            ..with(&[ERRORS])
        };
        !cycle(
            &Evidence::of(facts, Some(operation(Journal::new(replace(2), THEN)))),
            &mut Acks::default(),
        )
        .contains("btrfs_device_errors")
    };
    assert_eq!(
        [
            excuses((0, Operation::Unfinished)),
            excuses((2, Operation::Unfinished)),
            excuses((2, Operation::Running))
        ],
        [true, false, true]
    );
}

#[test]
fn a_read_only_ack_covers_one_mount() {
    let (mut facts, mut acks) = (with(&[READ_ONLY]), Acks::default());
    acknowledge(&seen(&facts), &mut acks);
    pool(&mut facts).mount_id = Some("second mount".into());
    assert_eq!(cycle(&seen(&facts), &mut acks), "read_only");
}

#[test]
fn shortage_by_free_space_and_by_room_for_metadata() {
    let table = [
        (0, 300 * GIB, 0, None),
        (TIB, 0, 2 * GIB, None),
        (100 * GIB, 50 * GIB, 2 * GIB, Some(Shortage::Low)),
        (TIB, GIB, GIB, Some(Shortage::Low)),
        (TIB, 0, GIB, Some(Shortage::Low)),
        (TIB, MIB, 600 * MIB, Some(Shortage::Critical)),
        (10 * GIB, 5 * GIB, 2 * GIB, Some(Shortage::Critical)),
    ];
    for (data, unallocated, metadata, expected) in table {
        let mut facts = mounted(2);
        leave(&mut facts, data, unallocated, metadata);
        assert_eq!(
            shortage(pool(&mut facts)),
            expected,
            "{data} {unallocated} {metadata}"
        );
    }
    let mut lopsided = mounted(2);
    leave(&mut lopsided, GIB, 0, GIB);
    pool(&mut lopsided).devices[0].allocated = 0;
    assert_eq!(
        shortage(pool(&mut lopsided)),
        Some(Shortage::Critical),
        "room on one disk alone holds no mirror"
    );
}

#[test]
fn an_acknowledged_shortage_fires_again_when_it_worsens_but_not_when_it_wavers() {
    let mut acks = Acks::default();
    acknowledge(&seen(&with(&[LOW])), &mut acks);
    let relieved: Change = |facts| leave(facts, 250 * GIB, 10 * GIB, GIB);
    assert_eq!(
        [relieved, LOW, FULL].map(|change| cycle(&seen(&with(&[change])), &mut acks)),
        ["", "", "low_space"]
    );
}

fn scrubbed(facts: &Facts, ended: i64, repaired: u64, unrepaired: u64) -> Evidence {
    let counts = Counts {
        corrected_errors: repaired,
        uncorrectable_errors: unrepaired,
        ..Counts::default()
    };
    let last_finished = Some(Finished {
        ended_at: day(ended),
        counts,
    });
    let (started_at, faulty) = (Some(day(ended - 1)), vec![Devid(2)]);
    after_scrub(
        facts,
        Summary {
            state: State::Finished,
            started_at,
            faulty,
            last_finished,
            ..Summary::default()
        },
    )
}

#[test]
fn scrub_errors_are_told_once_and_lost_data_always() {
    let table: [(&[Change], u64, u64, &str); 5] = [
        (&[], 0, 0, ""),
        (&[], 2, 0, "scrub_errors"),
        (&[], 0, 1, "scrub_errors unrepaired"),
        (&[ERRORS], 2, 0, "btrfs_device_errors 2"),
        (
            &[ERRORS],
            2,
            1,
            "btrfs_device_errors 2, scrub_errors unrepaired",
        ),
    ];
    for (changes, repaired, unrepaired, expected) in table {
        let (facts, mut acks) = (with(changes), Acks::default());
        let first = scrubbed(&facts, -1, repaired, unrepaired);
        assert_eq!(cycle(&first, &mut acks), expected);
        acknowledge(&first, &mut acks);
        assert_eq!(cycle(&first, &mut acks), "");
        assert_eq!(
            cycle(&scrubbed(&facts, 30, 1, 0), &mut acks),
            "scrub_errors"
        );
    }
    let (facts, mut acks) = (with(&[ERRORS]), Acks::default());
    acknowledge(&seen(&facts), &mut acks);
    assert_eq!(
        cycle(&scrubbed(&facts, 0, 3, 0), &mut acks),
        "",
        "its errors were acknowledged while it ran"
    );
}

#[test]
fn each_failed_scrub_alerts_once() {
    let (facts, mut acks) = (mounted(2), Acks::default());
    let failed = |n| {
        after_scrub(
            &facts,
            Summary {
                state: State::Failed,
                ended_at: Some(day(n)),
                failure: Some("x".into()),
                ..Summary::default()
            },
        )
    };
    assert_eq!(cycle(&failed(0), &mut acks), "scrub_failed");
    acknowledge(&failed(0), &mut acks);
    assert_eq!(
        [0, 1].map(|n| cycle(&failed(n), &mut acks)),
        ["", "scrub_failed"]
    );
}

/// The days, of those on which the pool is in use, that end with an alert. Each alert is
/// acknowledged.
fn overdue_on(days: impl IntoIterator<Item = i64>, change: fn(&mut Evidence)) -> Vec<i64> {
    let (mut facts, mut acks) = (mounted(2), Acks::default());
    facts
        .membership
        .disks
        .values_mut()
        .for_each(|member| member.added_at = Some(THEN));
    let fires = |number: &i64| {
        facts.now = day(*number);
        let mut seen = seen(&facts);
        seen.jobs[0].longest_gap = Some(SignedDuration::from_hours(31 * 24));
        change(&mut seen);
        let fired = (0..5).any(|_| cycle(&seen, &mut acks) == "scrub_overdue");
        if fired {
            acknowledge(&seen, &mut acks);
        }
        fired
    };
    days.into_iter().filter(fires).collect()
}

#[test]
fn a_scrub_is_overdue_only_after_days_in_which_it_could_have_run() {
    assert_eq!(overdue_on(0..100, |_| {}), [42, 84]);
    assert_eq!(
        overdue_on([0, 200, 201, 400], |_| {}),
        [0; 0],
        "unlocked after months"
    );
    assert_eq!(
        overdue_on(0..100, |seen| seen.jobs[0].longest_gap = None),
        [0; 0]
    );
    assert_eq!(
        overdue_on(0..100, |seen| seen.jobs[0].result =
            Ok(JobResult::Scrub(Summary {
                state: State::Running,
                ..Summary::default()
            }))),
        [0; 0]
    );
    assert_eq!(
        overdue_on(30..100, |seen| seen.jobs[0].result =
            scrubbed(&seen.facts, 30, 0, 0).jobs.remove(0).result),
        [72]
    );
}

#[test]
fn an_ack_under_a_wrong_clock_silences_no_later_scrub() {
    let (mut facts, mut acks) = (
        Facts {
            now: day(365),
            ..mounted(2)
        },
        Acks::default(),
    );
    acknowledge(&scrubbed(&facts, 365, 0, 1), &mut acks);
    facts.now = day(2);
    assert_eq!(cycle(&scrubbed(&facts, 365, 0, 1), &mut acks), "");
    let failure = Some("x".into());
    let failed = after_scrub(
        &facts,
        Summary {
            state: State::Failed,
            ended_at: Some(day(1)),
            failure,
            ..Summary::default()
        },
    );
    assert_eq!(cycle(&failed, &mut acks.clone()), "scrub_failed");
    assert_eq!(
        cycle(&scrubbed(&facts, 1, 0, 1), &mut acks),
        "scrub_errors unrepaired"
    );
}

#[test]
fn a_scrub_with_a_date_to_come_does_not_put_off_the_overdue_alert() {
    let scrubbed_ahead = |seen: &mut Evidence| {
        seen.jobs[0].result = scrubbed(&seen.facts, 365, 0, 0).jobs.remove(0).result
    };
    assert_eq!(overdue_on(0..50, scrubbed_ahead), [42]);
}
