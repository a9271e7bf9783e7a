use std::fs;

use anyhow::anyhow;
use proptest::prelude::*;
use tempfile::TempDir;

use super::*;
use crate::alert::ack::StoredAlerts;
use crate::alert::latch::NewCauses;
use crate::alert::monitor;
use crate::health::DeviceErrors;
use crate::model::Devid;
use crate::state::alerts::AlertFiles;

fn fresh() -> (TempDir, AlertFiles) {
    let root = tempfile::tempdir().unwrap();
    fs::create_dir(root.path().join("state")).unwrap();
    let files = AlertFiles::within(&root.path().join("state"), root.path());
    (root, files)
}

fn cycle(files: &AlertFiles, causes: &[Cause]) -> Vec<Alert> {
    let mut new = NewCauses::default();
    new.add(causes.iter().cloned());
    monitor::latch(files, new, |_| ())
}

fn shown(files: &AlertFiles) -> String {
    alert_keys(&NewCauses::default().with_stored(files, None))
}

#[test]
fn a_cause_stays_when_its_condition_has_ended() {
    let (_root, files) = fresh();
    assert!(cycle(&files, &[]).is_empty() && !files.latch.exists());
    cycle(&files, &[missing(2)]);
    files.add_smartd_warning(&alert(smartd(1))).unwrap();
    cycle(&files, &[read_errors(1, 1)]);
    fs::remove_file(&files.smartd).unwrap();
    assert_eq!(
        alert_keys(&cycle(&files, &[])),
        "missing_device 2, smartd_alert SN1 CurrentPendingSector, btrfs_device_errors 1"
    );
}

#[test]
fn only_the_monitor_moves_a_corrupt_latch_and_the_first_one_is_kept() {
    let (_root, files) = fresh();
    for (garbage, fate) in [
        ("first", "it is kept as"),
        ("second", "an earlier one is kept as"),
    ] {
        fs::write(&files.latch, garbage).unwrap();
        assert_eq!(shown(&files), "computation_error");
        assert_eq!(
            alert_keys(&StoredAlerts::read(&files).unwrap().alerts),
            "computation_error"
        );
        assert_eq!(fs::read_to_string(&files.latch).unwrap(), garbage);

        let mut new = NewCauses::default();
        new.fail(&anyhow!("the probe failed"));
        let alerts = monitor::latch(&files, new, |_| ());
        let said = alerts[0].cause.to_string();
        assert!(
            alerts.len() == 1
                && ["the probe failed", "is corrupt", fate]
                    .iter()
                    .all(|part| said.contains(part)),
            "{said}"
        );
        assert_eq!(
            (
                files.load_latch().unwrap(),
                fs::read_to_string(&files.corrupt_latch).unwrap()
            ),
            (alerts, "first".into())
        );
    }
}

#[test]
fn a_latch_that_cannot_be_moved_or_is_newer_stays_and_the_alerts_go_to_run() {
    for newer in [false, true] {
        let (_root, files) = fresh();
        if newer {
            fs::write(&files.latch, r#"{"version": 2}"#)
        } else {
            fs::create_dir(&files.latch)
        }
        .unwrap();
        let said = cycle(&files, &[missing(2)])[1].cause.to_string();
        assert!(
            said.contains(if newer {
                "upgrade braid"
            } else {
                "cannot keep it as"
            }),
            "{said}"
        );
        assert!(files.load_latch().is_err() && !files.corrupt_latch.exists());
        assert_eq!(shown(&files), "missing_device 2, computation_error");
        assert_eq!(StoredAlerts::read(&files).is_err(), newer);
    }
}

#[test]
fn what_could_not_be_saved_moves_into_the_latch_later() {
    let (_root, files) = fresh();
    files.save_unsaved_latch(&[alert(missing(2))]).unwrap();
    cycle(&files, &[]);
    assert_eq!(
        (
            alert_keys(&files.load_latch().unwrap()).as_str(),
            files.unsaved_latch.exists()
        ),
        ("missing_device 2", false)
    );
}

#[test]
fn a_warning_during_an_ack_goes_only_if_the_ack_was_aimed_at_smartd() {
    for (flagged, latched, survives) in [
        (false, false, true),
        (true, false, false),
        (false, true, false),
    ] {
        let (_root, files) = fresh();
        cycle(&files, &[if latched { smartd(1) } else { missing(2) }]);
        if flagged {
            fs::write(&files.smartd, "").unwrap();
        }
        let stored_alerts = StoredAlerts::read(&files).unwrap();
        files.add_smartd_warning(&alert(smartd(3))).unwrap();
        stored_alerts.clean_up(&files).unwrap();
        assert_eq!(
            shown(&files),
            if survives {
                "smartd_alert SN3 CurrentPendingSector"
            } else {
                ""
            }
        );
    }
}

#[test]
fn cleanup_keeps_its_order_and_can_be_retried_from_any_failure() {
    // Which of the flag, the latch, the evidence and the marker exist after a failure at each.
    let table = [
        [true, true, true, true],
        [false, true, true, true],
        [false, false, true, true],
        [true, true, true, true],
    ];
    for (index, expected) in table.into_iter().enumerate() {
        let (_root, files) = fresh();
        let paths = [
            &files.smartd,
            &files.latch,
            &files.corrupt_latch,
            &files.cleanup_pending,
        ];
        paths[..3]
            .iter()
            .filter(|path| **path != paths[index])
            .for_each(|path| fs::write(path, "x").unwrap());
        fs::create_dir(paths[index]).unwrap();
        assert!(files.clean_up(true).is_err());
        assert_eq!(paths.map(|path| path.exists()), expected, "{index}");

        fs::remove_dir(paths[index]).unwrap();
        let stored_alerts = StoredAlerts::read(&files).unwrap();
        assert_eq!(stored_alerts.is_cleanup_only(), matches!(index, 1 | 2));
        stored_alerts.clean_up(&files).unwrap();
        assert_eq!(paths.map(|path| path.exists()), [false; 4]);
    }
}

#[test]
fn a_latch_with_no_version_or_disk_names_loads() {
    let (_root, files) = fresh();
    let causes = r#"[{"type": "missing_device", "devid": 2}, {"type": "btrfs_device_errors", "devid": 1},
        {"type": "smartd_alert"}, {"type": "computation_error", "detail": "x"}]"#;
    fs::write(&files.latch, format!(r#"{{"causes": {causes}}}"#)).unwrap();
    assert_eq!(
        alert_keys(&files.load_latch().unwrap()),
        "missing_device 2, btrfs_device_errors 1, smartd_alert, computation_error"
    );
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn any_flag_is_an_alert_and_hides_no_later_warning(bytes in any::<Vec<u8>>()) {
        let (_root, files) = fresh();
        fs::write(&files.smartd, bytes).unwrap();
        prop_assert_eq!(shown(&files), "smartd_alert");
        files.add_smartd_warning(&alert(smartd(1))).unwrap();
        prop_assert_eq!(files.smartd_warnings(), [alert(smartd(1))]);
    }
}

#[test]
fn each_alert_is_raised_once_and_another_disk_under_its_devid_anew() {
    let (_root, files) = fresh();
    let raised_by = |cause: &Cause| {
        let (mut new, mut raised) = (NewCauses::default(), Vec::new());
        new.add([cause.clone()]);
        monitor::latch(&files, new, |alert| raised.push(alert.clone()));
        raised
    };
    assert_eq!(raised_by(&read_errors(1, 1)).len(), 1);
    assert_eq!(raised_by(&read_errors(1, 2)), []);

    let mut old = alert(read_errors(1, 2));
    old.since = Some(jiff::Timestamp::UNIX_EPOCH);
    files.save_latch(std::slice::from_ref(&old)).unwrap();
    let mut successor = read_errors(2, 1)
        .downcast::<DeviceErrors>()
        .unwrap()
        .clone();
    successor.devid = Devid(1);
    let raised = raised_by(&successor.into());
    assert!(matches!(&raised[..], [anew] if anew.since > old.since));
}
