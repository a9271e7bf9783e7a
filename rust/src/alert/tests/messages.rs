use super::*;
use crate::alert::notify::{AnnouncedCauses, Backoff, Message};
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
fn what_is_news() {
    let successor = Cause::from(MissingDevice {
        devid: Devid(2),
        disk: disk(3),
    });
    let table = [
        (read_errors(1, 1), read_errors(1, 9), false),
        (read_errors(1, 1), read_errors(2, 1), true),
        (missing(2), missing(2), false),
        (missing(2), successor, true),
        (smartd(1), smartd(2), true),
        (
            low_space(Shortage::Low),
            low_space(Shortage::Critical),
            true,
        ),
    ];
    for (first, second, is_news) in table {
        let mut told = AnnouncedCauses::default();
        told.add(&[alert(first)]);
        assert_eq!(
            told.news(&[alert(second.clone())]).len(),
            usize::from(is_news),
            "{second}"
        );
    }
}

#[test]
fn a_cause_that_was_acknowledged_is_news_again() {
    let (mut told, both) = (
        AnnouncedCauses::default(),
        [missing(2), smartd(1)].map(alert),
    );
    told.add(&both);
    assert_eq!(told.news(&both[1..]), []);
    assert_eq!(told.news(&both), both[..1]);
}

#[test]
fn pauses_double_up_to_a_quarter_of_an_hour() {
    let mut pauses = Backoff::default();
    assert!(pauses.is_over());
    assert_eq!(
        [(); 10].map(|()| pauses.begin().as_secs()),
        [5, 10, 20, 40, 80, 160, 320, 640, 900, 900]
    );
    assert!(!pauses.is_over());
}

#[test]
fn a_message_tells_the_news_and_carries_everything() {
    let all = [smartd(1), missing(2), Cause::from(ReadOnly {})].map(alert);
    let message = Message::about("nas", &all[1..], &all);
    assert_eq!(
        message.summary,
        "braid on nas: disk ironwolf (ACME 4000, serial SN2) is missing (and 1 more)"
    );
    assert!(
        message.text.contains("braid rejoin ironwolf") && !message.text.contains("SMART"),
        "{}",
        message.text
    );
    let json: serde_json::Value = serde_json::from_str(&message.json).unwrap();
    assert_eq!(
        ["new_causes", "alert_causes"].map(|key| json[key].as_array().unwrap().len()),
        [2, 3]
    );
    assert_eq!(
        (
            &json["test"],
            Message::about("nas", &[], &[])
                .json
                .contains(r#""test":true"#)
        ),
        (&false.into(), true)
    );

    let endless = [alert(Cause::from(ComputationError {
        detail: "\u{1F4BE}".repeat(1 << 18),
    }))];
    assert!(Message::about("nas", &endless, &endless).text.len() < 128 << 10);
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
