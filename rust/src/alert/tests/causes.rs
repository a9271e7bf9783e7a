use jiff::{SignedDuration, Timestamp};

use super::*;
use crate::alert::observe::{FinishedScrub, Scrubs, is_excuse};
use crate::alert::{ack, baseline, detect, overdue, shortage};
use crate::model::capacity::{GIB, MIB};
use crate::state::acks::{Acks, DeviceAck};

type Change = fn(&mut Facts);

const PULL: Change = |facts| pull(facts, 2);
const ERRORS: Change = |facts| pool(facts).devices[1].errors.read_io_errs += 3;
const STALE: Change = |facts| go_on_without(facts, 1, 2);
const SINGLE: Change = |facts| pool(facts).chunks[0].profile = Profile::Single;
const READ_ONLY: Change = |facts| pool(facts).read_only = true;
const LOW: Change = |facts| leave(facts, 100 * GIB, 10 * GIB, GIB);
const FULL: Change = |facts| leave(facts, GIB, 0, GIB);

/// Fills the pool but for this much in data chunks, unallocated on each disk, and in metadata chunks.
fn leave(facts: &mut Facts, data: u64, unallocated: u64, metadata: u64) {
    let pool = pool(facts);
    pool.devices.iter_mut().for_each(|device| device.allocated = device.size - unallocated);
    pool.chunks[0].used = pool.chunks[0].allocated - data;
    pool.chunks[1].used = pool.chunks[1].allocated - metadata;
}

fn with(changes: &[Change]) -> Facts {
    let mut facts = mounted(2);
    changes.iter().for_each(|change| change(&mut facts));
    facts
}

fn cycle(seen: &Seen, acks: &mut Acks) -> String {
    *acks = baseline::reconcile(acks.clone(), seen);
    keys(&detect::causes(seen, acks))
}

fn acknowledge(seen: &Seen, acks: &mut Acks) {
    let alerts: Vec<_> = detect::causes(seen, acks).into_iter().map(alert).collect();
    *acks = baseline::snapshot(baseline::mark(acks.clone(), &alerts, &seen.facts.membership, seen.facts.now), seen);
}

fn day(number: i64) -> Timestamp {
    THEN + SignedDuration::from_hours(24 * number)
}

#[test]
fn a_healthy_pool_of_any_size_is_quiet_and_leaves_nothing_to_save() {
    for disks in 1..=3 {
        let mut acks = Acks::default();
        assert_eq!((cycle(&seen(&mounted(disks)), &mut acks).as_str(), acks), ("", Acks::default()));
    }
}

#[test]
fn each_fault_fires_is_silenced_by_an_ack_and_fires_again_once_it_has_ended_and_returned() {
    let table: [(&[Change], &str); 10] = [
        (&[PULL], "missing_device 2"),
        (
            &[|facts| pool(facts).devices[1].presence = Presence::Missing, |facts| drop(facts.disks.pop())],
            "missing_device 2",
        ),
        (&[PULL, ERRORS], "missing_device 2"),
        (&[PULL, SINGLE], "missing_device 2"),
        (&[|facts| pool(facts).devices[1].presence = Presence::Pulled], "missing_device 2, reduced_redundancy 2"),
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
            let [write_io_errs, read_io_errs, flush_io_errs, corruption_errs, generation_errs] =
                std::array::from_fn(|which| if which == index { count } else { 0 });
            ErrorCounters { write_io_errs, read_io_errs, flush_io_errs, corruption_errs, generation_errs }
        };
        for (acked, now, fires) in
            [(0, 0, false), (0, 1, true), (5, 5, false), (5, 6, true), (5, 1, true), (5, 0, false)]
        {
            let mut facts = mounted(2);
            pool(&mut facts).devices[0].errors = counters(now);
            let devices = [(Devid(1), DeviceAck { device_stats: counters(acked), ..DeviceAck::default() })].into();
            let found = cycle(&seen(&facts), &mut Acks { devices, ..Acks::default() });
            assert_eq!(found, if fires { "btrfs_device_errors 1" } else { "" }, "counter {index}: {acked}, then {now}");
        }
    }
}

#[test]
fn a_counter_that_was_reset_alerts_when_it_is_back_at_its_old_baseline() {
    let mut acks = Acks::default();
    acknowledge(&seen(&with(&[ERRORS])), &mut acks);
    assert_eq!(cycle(&seen(&mounted(2)), &mut acks), "");
    assert_eq!(cycle(&seen(&with(&[ERRORS])), &mut acks), "btrfs_device_errors 2");
}

#[test]
fn errors_acknowledged_while_a_disk_was_missing_do_not_fire_at_its_return() {
    let mut acks = Acks::default();
    acknowledge(&seen(&with(&[PULL, ERRORS])), &mut acks);
    assert_eq!(cycle(&seen(&with(&[ERRORS])), &mut acks), "");
    assert!(!acks.devices[&Devid(2)].missing_acked);
    assert_eq!(cycle(&seen(&with(&[ERRORS, ERRORS])), &mut acks), "btrfs_device_errors 2");
}

#[test]
fn only_the_pools_own_devids_keep_a_baseline() {
    let facts = with(&[PULL]);
    let latched = baseline::mark(Acks::default(), &[alert(missing(1)), alert(missing(3))], &facts.membership, THEN);
    let acked = baseline::snapshot(latched, &seen(&facts)).devices;
    assert_eq!(
        acked.iter().map(|(devid, acked)| (devid.0, acked.missing_acked)).collect::<Vec<_>>(),
        [(1, false), (2, true)]
    );
}

#[test]
fn an_offline_ack_marks_what_the_causes_say_and_keeps_the_counters() {
    let mut acks = Acks::default();
    acknowledge(&seen(&with(&[ERRORS])), &mut acks);
    for changes in [&[ERRORS, PULL], &[ERRORS, STALE], &[ERRORS, SINGLE], &[ERRORS, FULL]] {
        let facts = with(changes);
        let alerts: Vec<_> = detect::causes(&seen(&facts), &acks).into_iter().map(alert).collect();
        assert!(alerts.len() == 1 && baseline::leaves_a_mark(&alerts[0].cause), "{alerts:?}");
        assert_eq!(cycle(&seen(&facts), &mut baseline::mark(acks.clone(), &alerts, &facts.membership, THEN)), "");
    }
    for cause in every_cause().into_iter().filter(|cause| !matches!(cause, Cause::BtrfsDeviceErrors { .. })) {
        let marked = baseline::mark(Acks::default(), &[alert(cause.clone())], &Membership::default(), THEN);
        assert_eq!(marked != Acks::default(), baseline::leaves_a_mark(&cause), "{cause:?}");
    }
}

#[test]
fn an_offline_ack_of_a_disk_that_has_left_does_not_cover_its_successor() {
    let mut membership = mounted(2).membership;
    membership.retire(uuid(2));
    assert_eq!(baseline::mark(Acks::default(), &[alert(missing(2))], &membership, THEN), Acks::default());
}

#[test]
fn which_acks_are_refused() {
    let foreign: Change = |facts| facts.mounted = Mounted::Foreign("tmpfs from x".into());
    let table: [(&[Change], Vec<Cause>, Option<&str>); 6] = [
        (&[], vec![], None),
        (&[], vec![read_errors(1, 1)], None),
        (&[lock], vec![missing(2), smartd(1), Cause::ReadOnly], None),
        (&[lock], vec![], Some("no alert is active")),
        (&[lock], vec![missing(2), read_errors(1, 1)], Some("cannot ack btrfs device errors")),
        (&[foreign], vec![smartd(1)], Some("tmpfs from x is mounted")),
    ];
    for (changes, causes, expected) in table {
        let refusal = ack::check(&with(changes), &causes.into_iter().map(alert).collect::<Vec<_>>()).err();
        let start = refusal.as_ref().map(|refusal| &refusal.problem[..expected.map_or(0, str::len)]);
        assert_eq!(start, expected);
    }
}

#[test]
fn what_an_operation_does_on_purpose_is_no_alert() {
    let old = |number| Leaving { name: name(number).to_string(), uuid: Some(uuid(number)), devid: Devid(number) };
    let new = NewDisk { name: name(3), uuid: uuid(3), hardware: hardware(3), size: TIB, confirmed: Survey::default() };
    let add = Intent::Add { disks: vec![new.clone()], formatting: Formatting::default(), already_missing: vec![] };
    let replace =
        |number| Intent::Replace { old: old(number), new: new.clone().into(), formatting: Formatting::default() };
    let table: [(Intent, &[Change], &str); 9] = [
        (add.clone(), &[SINGLE, LOW], ""),
        (add, &[PULL], "missing_device 2"),
        (Intent::Remove { old: old(2) }, &[SINGLE, FULL], ""),
        (Intent::Remove { old: old(2) }, &[PULL, READ_ONLY], "missing_device 2, read_only"),
        (Intent::RemoveMissing { old: old(2) }, &[PULL], ""),
        (Intent::Rejoin { name: name(2), uuid: uuid(2), devid: Devid(2) }, &[STALE, PULL], ""),
        (replace(2), &[ERRORS, STALE], ""),
        (replace(2), &[PULL], "missing_device 2"),
        (replace(1), &[ERRORS], "btrfs_device_errors 2"),
    ];
    for (intent, changes, expected) in table {
        let facts = with(changes);
        assert_eq!(cycle(&Seen { intent: Some(intent), ..seen(&facts) }, &mut Acks::default()), expected);
    }
    let journal = Journal::new(replace(2), THEN);
    assert_eq!(
        [(0, false), (2, false), (2, true)].map(|(n, runs)| is_excuse(&journal, day(n), runs)),
        [true, false, true]
    );
}

#[test]
fn a_read_only_ack_covers_one_mount() {
    let (facts, mut acks) = (with(&[READ_ONLY]), Acks::default());
    acknowledge(&seen(&facts), &mut acks);
    assert_eq!(cycle(&Seen { read_only: Some("second mount".into()), ..seen(&facts) }, &mut acks), "read_only");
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
        assert_eq!(shortage(pool(&mut facts)), expected, "{data} {unallocated} {metadata}");
    }
    let mut lopsided = mounted(2);
    leave(&mut lopsided, GIB, 0, GIB);
    pool(&mut lopsided).devices[0].allocated = 0;
    assert_eq!(shortage(pool(&mut lopsided)), Some(Shortage::Critical), "room on one disk alone holds no mirror");
}

#[test]
fn an_acknowledged_shortage_fires_again_when_it_worsens_but_not_when_it_wavers() {
    let mut acks = Acks::default();
    acknowledge(&seen(&with(&[LOW])), &mut acks);
    let relieved: Change = |facts| leave(facts, 250 * GIB, 10 * GIB, GIB);
    assert_eq!([relieved, LOW, FULL].map(|change| cycle(&seen(&with(&[change])), &mut acks)), ["", "", "low_space"]);
}

fn scrubbed(facts: &Facts, ended: i64, repaired: u64, unrepaired: u64) -> Seen<'_> {
    let (started_at, ended_at) = (day(ended - 1), day(ended));
    let finished = Some(FinishedScrub { started_at, ended_at, repaired, unrepaired, faulty: vec![Devid(2)] });
    Seen { scrubs: Some(Scrubs { finished, ..Scrubs::default() }), ..seen(facts) }
}

#[test]
fn scrub_errors_are_told_once_and_lost_data_always() {
    let table: [(&[Change], u64, u64, &str); 5] = [
        (&[], 0, 0, ""),
        (&[], 2, 0, "scrub_errors"),
        (&[], 0, 1, "scrub_errors unrepaired"),
        (&[ERRORS], 2, 0, "btrfs_device_errors 2"),
        (&[ERRORS], 2, 1, "btrfs_device_errors 2, scrub_errors unrepaired"),
    ];
    for (changes, repaired, unrepaired, expected) in table {
        let (facts, mut acks) = (with(changes), Acks::default());
        let first = scrubbed(&facts, -1, repaired, unrepaired);
        assert_eq!(cycle(&first, &mut acks), expected);
        acknowledge(&first, &mut acks);
        assert_eq!(cycle(&first, &mut acks), "");
        assert_eq!(cycle(&scrubbed(&facts, 30, 1, 0), &mut acks), "scrub_errors");
    }
    let (facts, mut acks) = (with(&[ERRORS]), Acks::default());
    acknowledge(&seen(&facts), &mut acks);
    assert_eq!(cycle(&scrubbed(&facts, 0, 3, 0), &mut acks), "", "its errors were acknowledged while it ran");
}

#[test]
fn each_failed_scrub_alerts_once() {
    let (facts, mut acks) = (mounted(2), Acks::default());
    let failed =
        |n| Seen { scrubs: Some(Scrubs { failure: Some((day(n), "x".into())), ..Scrubs::default() }), ..seen(&facts) };
    assert_eq!(cycle(&failed(0), &mut acks), "scrub_failed");
    acknowledge(&failed(0), &mut acks);
    assert_eq!([0, 1].map(|n| cycle(&failed(n), &mut acks)), ["", "scrub_failed"]);
}

/// The days, of those on which the pool is in use, that end with an alert. Each alert is acknowledged.
fn overdue_on(days: impl IntoIterator<Item = i64>, change: fn(&mut Seen)) -> Vec<i64> {
    let (mut facts, mut acks) = (mounted(2), Acks::default());
    facts.membership.disks.values_mut().for_each(|member| member.added_at = Some(THEN));
    let fires = |number: &i64| {
        facts.now = day(*number);
        let mut seen = Seen { scrub_period: Some(overdue::period("monthly")), ..seen(&facts) };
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
    assert_eq!(overdue_on([0, 200, 201, 400], |_| {}), [0; 0], "unlocked after months");
    assert_eq!(overdue_on(0..100, |seen| seen.scrub_period = None), [0; 0]);
    assert_eq!(overdue_on(0..100, |seen| seen.scrubs.as_mut().unwrap().running = true), [0; 0]);
    assert_eq!(overdue_on(30..100, |seen| seen.scrubs = scrubbed(seen.facts, 30, 0, 0).scrubs), [72]);
}

#[test]
fn the_period_of_a_schedule() {
    let table = [
        ("daily", 1),
        ("03:00", 1),
        ("*-*-* 03:00 Etc/GMT-1", 1),
        ("Weekly UTC", 7),
        ("Sun 03:00", 7),
        ("monthly", 31),
        ("*-*-1,15", 31),
        ("*-*~1", 31),
        ("*-*-31", 62),
        ("Sun *-*-1..7 03:00", 35),
        ("Sun *-*~7/1", 35),
        ("Fri *-*-13", 430),
        ("quarterly", 92),
        ("*-1,7-1", 372),
        ("2030-01-01", 36_600),
    ];
    for (calendar, days) in table {
        assert_eq!(overdue::period(calendar).as_hours(), days * 24, "{calendar}");
    }
}
