//! Disks that are attached and not sound, and damaged files.

use super::*;
use crate::model::soundness::Harm;

const FAILED_WRITE: Change = |facts| pool(facts).devices[1].errors.write_io_errs += 1;
const NOTED_BEHIND: Change = |facts| facts.membership.note_behind(uuid(2), THEN);
const OUT: Change = |facts| pool(facts).devices[1].presence = Presence::Missing;
const KEPT_APART: Change = |facts| {
    let survivor = facts.membership.disks.get_mut(&uuid(1)).unwrap();
    survivor
        .went_on_without
        .get_mut(&uuid(2))
        .unwrap()
        .has_own_writes = true;
};

/// The first problem, and its command, once every alert has been acknowledged.
fn first_after_ack(mut evidence: Evidence) -> Option<(&'static str, Option<Command>)> {
    let latched: Vec<_> = new_causes(&evidence).into_iter().map(alert).collect();
    evidence.acks = acks_after(&evidence, &Acks::default(), &latched);
    assert_eq!(keys(&new_causes(&evidence)), "");
    problems(&evidence, &[])
        .first()
        .map(|first| (first.kind, first.remedy.command()))
}

fn damaged(changes: &[Change], files: &[&str], snapshots: &[&str]) -> Evidence {
    let mut evidence = seen(&with(changes));
    evidence
        .soundness
        .damage
        .add(vec![damaged_file(1, Harm::Unreadable)]);
    evidence.damaged_paths.files = files.iter().map(|path| path.to_string()).collect();
    evidence.damaged_paths.snapshots = snapshots.iter().map(|path| path.to_string()).collect();
    evidence
}

#[test]
fn no_ack_hides_a_disk_that_is_behind_mounted_or_locked() {
    let expected = Some(("disk_behind", Some(Command::Rejoin((&name(2)).into()))));
    for changes in [&[FAILED_WRITE][..], &[NOTED_BEHIND], &[NOTED_BEHIND, lock]] {
        assert_eq!(first_after_ack(seen(&with(changes))), expected);
    }
    assert_eq!(
        keys(&new_causes(&seen(&with(&[NOTED_BEHIND])))),
        "disk_behind 2"
    );
    assert_eq!(Status::of(&seen(&with(&[FAILED_WRITE]))), Status::Degraded);
}

#[test]
fn read_errors_stay_a_problem_until_a_scrub_needs_no_repair() {
    let facts = with(&[ERRORS]);
    let after_scrubs = |repairs: &[u64]| {
        let mut evidence = seen(&facts);
        for repaired in repairs {
            evidence.soundness.note_scrub(
                uuid(2),
                *repaired,
                facts.pool().unwrap().devices[1].errors,
            );
        }
        first_after_ack(evidence)
    };
    let unproven = Some(("unproven_disk", Some(Command::ScrubStart)));
    assert_eq!(after_scrubs(&[]), unproven);
    assert_eq!(after_scrubs(&[3]), unproven);
    assert_eq!(after_scrubs(&[3, 3]), Some(("disk_keeps_failing", None)));
    assert_eq!(after_scrubs(&[3, 3, 0]), None);
}

#[test]
fn an_alert_of_errors_on_a_locked_pool_advises_no_scrub() {
    let listed = problems(&seen(&with(&[lock])), &[alert(read_errors(2, 3))]);
    assert_eq!(listed[0].remedy.command(), Some(Command::Unlock));
}

#[test]
fn damaged_files_are_counted_and_never_named_and_snapshots_only_warn() {
    let evidence = damaged(&[], &["/mnt/storage/secret"], &["/mnt/storage/monday"]);
    let told = serde_json::to_string(&alert(new_causes(&evidence).remove(0))).unwrap();
    assert!(
        told.contains("1 file") && !told.contains("secret"),
        "{told}"
    );
    assert!(!problems(&evidence, &[])[0].problem.contains("secret"));
    assert_eq!(first_after_ack(evidence), Some(("damaged_files", None)));

    let listed = problems(&damaged(&[], &[], &["/mnt/storage/monday"]), &[]);
    assert!(listed[0].severity == Severity::Warning && listed[0].problem.contains("monday"));
    assert_eq!(first_after_ack(damaged(&[], &[], &[])), None);
}

#[test]
fn a_stale_disk_is_to_repair_damage_unless_it_has_writes_of_its_own() {
    let next = |changes: &[Change]| {
        first_after_ack(damaged(changes, &["/mnt/storage/photo"], &[]))
            .unwrap()
            .1
    };
    let disk = DiskArgument::from(&name(2));
    assert_eq!(next(&[STALE, OUT]), Some(Command::Lock));
    assert_eq!(
        next(&[STALE, lock]),
        Some(Command::UnlockReadmitting(disk.clone()))
    );
    assert_eq!(next(&[STALE, OUT, KEPT_APART]), Some(Command::Rejoin(disk)));
}
