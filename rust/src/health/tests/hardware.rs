//! The disks' records, over days and acks.

use super::*;
use crate::model::smart::{Defect, Defects};

#[test]
fn each_rise_alerts_once_and_is_a_problem_for_a_month() {
    let (mut seen, mut acks) = (seen(&mounted(2)), Acks::default());
    for (number, count, alerts, is_problem) in [
        (0, 1, false, false),
        (1, 1, false, false),
        (2, 3, true, true),
        (3, 3, false, true),
        (4, 4, true, true),
        (34, 4, false, true),
        (35, 4, false, false),
    ] {
        seen.facts.now = day(number);
        let records = seen.smart_records.as_mut().unwrap();
        let defects = Defects([(Defect::ReallocatedSectors, count)].into());
        records
            .disks
            .entry(uuid(2))
            .or_default()
            .note(&defects, day(number));
        let found = (
            !cycle(&seen, &mut acks).is_empty(),
            !problems(&seen, &[]).is_empty(),
        );
        assert_eq!(found, (alerts, is_problem), "on day {number}");
        acknowledge(&seen, &mut acks);
    }
}

#[test]
fn self_tests_that_have_stopped_are_overdue() {
    let first_alert = |is_running| {
        let (mut seen, mut acks) = (seen(&mounted(2)), Acks::default());
        seen.jobs.push(JobStatus {
            kind: JobKind::SelfTest,
            longest_gap: Some(SignedDuration::from_hours(7 * 24)),
            result: Ok(JobResult::SelfTests {
                is_running,
                caught_up_at: Some(THEN),
            }),
        });
        (0..100).find(|number| {
            seen.facts.now = day(*number);
            cycle(&seen, &mut acks) == "self_tests_overdue"
        })
    };
    assert_eq!((first_alert(false), first_alert(true)), (Some(29), None));
}
