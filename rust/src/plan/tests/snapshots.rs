//! Which snapshots are taken, pinned and deleted.

use std::path::PathBuf;

use crate::model::examples::THEN;
use crate::model::snapshots::examples::{snapshot, subvolume};
use crate::model::snapshots::{Catalog, Series, SnapshotName, Subvolume};
use crate::plan::snapshots::{self, Deletion, SnapshotStep};

/// The top level has snapshots at 0 and 20 seconds, `a` at 0 and 10, and `gone` at 0.
fn catalog() -> Catalog {
    let series = |path: &str, made: &[(u64, i64)]| Series {
        path: path.into(),
        snapshots: Vec::from_iter(made.iter().map(|&(id, seconds)| snapshot(id, seconds))),
    };
    let received = Subvolume {
        is_read_only: true,
        ..subvolume("received", 9)
    };
    Catalog {
        subvolumes: vec![
            subvolume("", 5),
            subvolume("a", 5),
            subvolume("a/b", 1),
            subvolume("ab", 1),
            received,
        ],
        series: vec![
            series("", &[(1, 0), (5, 20)]),
            series("a", &[(2, 0), (4, 10)]),
            series("gone", &[(3, 0)]),
        ],
    }
}

fn name(seconds: i64) -> SnapshotName {
    snapshot(0, seconds).name
}

fn subjects(steps: &[SnapshotStep]) -> Vec<String> {
    let subject = |step: &SnapshotStep| match step {
        SnapshotStep::Take(subvolume, _) => subvolume.path.display().to_string(),
        SnapshotStep::SetPins(_, it) | SnapshotStep::Delete(_, it) => it.id.to_string(),
    };
    steps.iter().map(subject).collect()
}

#[test]
fn what_has_changed_or_is_new_is_taken_unless_excluded_or_read_only() {
    let taken = |catalog: &Catalog, excluded: &[&str], all| {
        let excluded = Vec::from_iter(excluded.iter().map(PathBuf::from));
        subjects(&snapshots::take(catalog, &excluded, THEN, all))
    };
    assert_eq!(taken(&catalog(), &[], false), ["a", "a/b", "ab"]);
    assert_eq!(taken(&catalog(), &["a"], true), ["", "ab"]);
    assert_eq!(taken(&catalog(), &[""], true), ["a", "a/b", "ab"]);
    let mut replaced = catalog();
    replaced.subvolumes[0].uuid = uuid::Uuid::max();
    assert_eq!(taken(&replaced, &["a", "ab"], false), [""]);
}

#[test]
fn a_name_is_never_used_twice_whatever_the_clock_says() {
    let steps = snapshots::take(&catalog(), &[], THEN, false);
    assert!(matches!(steps[0], SnapshotStep::Take(_, chosen) if chosen == name(1)));
}

#[test]
fn a_pin_keeps_each_subvolume_as_it_was_until_its_own_unpin() {
    let mut catalog = catalog();
    for moment in [10, 20] {
        for step in snapshots::pin(&catalog, name(moment)).unwrap() {
            let SnapshotStep::SetPins(_, pinned) = step else {
                panic!()
            };
            let mut all = catalog.series.iter_mut().flat_map(|it| &mut it.snapshots);
            *all.find(|it| it.id == pinned.id).unwrap() = pinned.clone();
        }
    }
    assert_eq!(
        subjects(&snapshots::delete(&catalog, &Deletion::All, None).unwrap()),
        ["2"]
    );
    assert_eq!(subjects(&snapshots::prune(&catalog, [0; 5])), ["2"]);
    assert!(snapshots::delete(&catalog, &Deletion::Named(vec![name(0)]), None).is_err());
    let released = Vec::from_iter(
        snapshots::unpin(&catalog, name(10))
            .unwrap()
            .iter()
            .map(|it| it.to_string().split(' ').next().unwrap().to_owned()),
    );
    assert_eq!(released, ["unpin", "pin", "pin"]);
    assert!(
        snapshots::pin(&catalog, name(5)).is_err() && snapshots::unpin(&catalog, name(5)).is_err()
    );
}

#[test]
fn deleting_by_age_leaves_each_subvolume_its_newest() {
    let before = |only: Option<&str>| {
        snapshots::delete(
            &catalog(),
            &Deletion::Before(name(99).0),
            only.map(AsRef::as_ref),
        )
    };
    assert_eq!(subjects(&before(None).unwrap()), ["1", "2", "3"]);
    assert_eq!(subjects(&before(Some("a")).unwrap()), ["2"]);
    assert!(before(Some("b")).is_err());
}
