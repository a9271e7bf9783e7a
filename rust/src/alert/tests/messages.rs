use super::*;
use crate::alert::smartd::Warning;

/// The keys are a promise to scripts, and to the next release that reads the latch.
#[test]
fn every_cause_as_json() {
    let lines: Vec<_> = every_cause()
        .into_iter()
        .map(|cause| serde_json::to_string(&alert(cause)).unwrap())
        .collect();
    insta::assert_snapshot!(lines.join("\n").replace(&text::date(THEN), "<then>"));
    let mut words: Vec<_> = every_cause()
        .iter()
        .map(|cause| cause.type_name())
        .collect();
    assert!(
        words
            .iter()
            .zip(&lines)
            .all(|(word, line)| line.starts_with(&format!(r#"{{"type":"{word}""#)))
    );
    words.sort();
    words.dedup();
    let mut types: Vec<_> = Alert::types().collect();
    types.sort();
    assert_eq!(words, types);
}

#[test]
fn a_smartd_warning_names_its_disk() {
    let mut facts = mounted(3);
    facts.disks[2].path = "/dev/nvme1n1".into();
    let table = [
        (
            "Health",
            "/dev/sdc",
            Some("disk ironwolf (ACME 4000, serial SN2) has a SMART warning: FAILED, really"),
        ),
        (
            "Health",
            "/dev/nvme1",
            Some("disk red (ACME 4000, serial SN3) has a SMART warning: FAILED, really"),
        ),
        (
            "Health",
            "/dev/sd",
            Some("/dev/sd (Other 1, serial X9) has a SMART warning: FAILED, really"),
        ),
        ("FailedOpenDevice", "/dev/sdc", None),
    ];
    for (kind, device, expected) in table {
        let (identity, message) = (
            "Other 1, S/N:X9, FW:1, 4 TB".into(),
            format!("Device: {device} [SAT], FAILED, really"),
        );
        let cause = Warning {
            kind: kind.into(),
            device: device.into(),
            identity,
            message,
        }
        .cause(&facts.disks, &facts.membership);
        assert_eq!(cause.map(|cause| cause.to_string()).as_deref(), expected);
    }
}
