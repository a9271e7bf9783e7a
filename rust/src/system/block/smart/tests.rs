//! The files in `samples` are written by hand, in the shapes that smartctl 7.4 prints.

use proptest::prelude::*;
use serde_json::{Value, json};

use super::answer::parse;
use crate::model::damage;
use crate::model::smart::{Health, LatestTest};

const ATA: &str = include_str!("samples/ata.json");
const ATA_SSD: &str = include_str!("samples/ata-ssd.json");
const NVME: &str = include_str!("samples/nvme.json");
const SAS: &str = include_str!("samples/sas.json");
const USB: &str = include_str!("samples/usb.json");

/// Each is a JSON pointer and its new value.
type Changes = Vec<(&'static str, Value)>;

fn changed(sample: &str, changes: &Changes) -> Vec<u8> {
    let mut json: Value = serde_json::from_str(sample).unwrap();
    for (pointer, value) in changes {
        *json.pointer_mut(pointer).unwrap() = value.clone();
    }
    json.to_string().into_bytes()
}

#[test]
fn each_kind_of_disk_has_its_defects() {
    let reallocated = |raw: &str| ("/ata_smart_attributes/table/1/raw/string", json!(raw));
    let pending = |raw: &str| ("/ata_smart_attributes/table/3/raw/string", json!(raw));
    let crc = ("/ata_smart_attributes/table/5/raw/string", json!("3141592"));
    let error = |text: &str| json!({"error_description": text});
    let (unc, icrc) = (
        error("Error: UNC at LBA = 0x0a"),
        error("Error: ICRC, ABRT at LBA = 0"),
    );
    let log = |count: u64, table: Value| {
        (
            "/ata_smart_error_log/extended",
            json!({"count": count, "table": table}),
        )
    };
    let fails = ("/smart_status/passed", json!(false));
    let warning = |bits: u64| {
        (
            "/nvme_smart_health_information_log/critical_warning",
            json!(bits),
        )
    };
    let used = |percent: u64| {
        (
            "/nvme_smart_health_information_log/percentage_used",
            json!(percent),
        )
    };
    let cases: [(&str, Changes, Health, &str); 18] = [
        (ATA, vec![], Health::Passed, ""),
        (ATA, vec![reallocated("0 (2000 0)")], Health::Passed, ""),
        (
            ATA,
            vec![reallocated("1")],
            Health::Passed,
            "reallocated sectors: 1",
        ),
        (
            ATA,
            vec![reallocated("400")],
            Health::Worn,
            "reallocated sectors: 400",
        ),
        (ATA, vec![pending("8")], Health::Worn, "pending sectors: 8"),
        (
            ATA,
            vec![pending("878")],
            Health::Failing,
            "pending sectors: 878",
        ),
        (
            ATA,
            vec![crc],
            Health::Passed,
            "cable (CRC) errors: 3141592",
        ),
        (
            ATA,
            vec![log(9, json!([icrc, unc, unc]))],
            Health::Passed,
            "uncorrectable reads in its error log: 2",
        ),
        (
            ATA,
            vec![log(300, json!([unc, unc]))],
            Health::Worn,
            "uncorrectable reads in its error log: 300",
        ),
        (
            ATA,
            vec![
                fails.clone(),
                ("/ata_smart_attributes/table/1/when_failed", json!("now")),
            ],
            Health::Failing,
            "Reallocated_Sector_Ct is past its threshold",
        ),
        (ATA_SSD, vec![], Health::Passed, ""),
        (NVME, vec![used(89)], Health::Passed, ""),
        (NVME, vec![used(97)], Health::Worn, "rated life used: 97%"),
        (
            NVME,
            vec![fails.clone(), warning(9)],
            Health::Failing,
            "its spare blocks are running out; it has turned read-only",
        ),
        (
            NVME,
            vec![fails.clone(), warning(128)],
            Health::Failing,
            "critical warning 0x80",
        ),
        (
            SAS,
            vec![],
            Health::Passed,
            "grown defects: 4; uncorrected reads: 2",
        ),
        (
            SAS,
            vec![(
                "/smart_status",
                json!({"passed": false, "scsi": {"ie_string": "DATA CHANNEL IMPENDING FAILURE"}}),
            )],
            Health::Failing,
            "DATA CHANNEL IMPENDING FAILURE; grown defects: 4; uncorrected reads: 2",
        ),
        (
            USB,
            vec![],
            Health::Unknown,
            "/dev/sdc: Unknown USB bridge [0x1234:0x5678 (0x100)]",
        ),
    ];
    for (sample, changes, health, notes) in cases {
        let smart = parse(&changed(sample, &changes));
        assert_eq!(
            (smart.health, &*smart.notes.join("; ")),
            (health, notes),
            "{changes:?}"
        );
    }
}

#[test]
fn an_attribute_means_what_the_drive_database_calls_it() {
    assert_eq!(parse(ATA_SSD.as_bytes()).repurposed, [198, 199]);
    let smart = parse(ATA.as_bytes());
    assert_eq!((smart.repurposed.len(), smart.defects.0.len()), (0, 6));
    assert_eq!(
        (smart.temperature_celsius, smart.power_on_hours),
        (Some(31), Some(900))
    );
}

#[test]
fn each_kind_of_disk_tells_how_its_self_test_stands() {
    use LatestTest::{Aborted, Failed, Passed, Running};
    let state = |value: u64| json!({"value": value, "string": "why"});
    let ata = |value| vec![("/ata_smart_data/self_test/status", state(value))];
    let nvme = |value| vec![("/nvme_self_test_log/table/0/self_test_result", state(value))];
    let sas = |value| vec![("/scsi_self_test_0/result", state(value))];
    let under_way = vec![("/nvme_self_test_log/current_self_test_operation", state(2))];
    let why = || "why".to_owned();
    for (sample, changes, expected) in [
        (ATA, ata(0), Some(Passed)),
        (ATA, ata(0xf9), Some(Running(Some(10)))),
        (ATA, ata(0x79), Some(Failed(why()))),
        (ATA, ata(0x29), Some(Aborted(why()))),
        (NVME, nvme(0), Some(Passed)),
        (NVME, under_way, Some(Running(None))),
        (NVME, nvme(7), Some(Failed(why()))),
        (NVME, nvme(8), Some(Aborted(why()))),
        (SAS, sas(0), Some(Passed)),
        (SAS, sas(15), Some(Running(None))),
        (SAS, sas(7), Some(Failed(why()))),
        (SAS, sas(1), Some(Aborted(why()))),
        (USB, vec![], None),
    ] {
        assert_eq!(
            parse(&changed(sample, &changes)).latest_test,
            expected,
            "{changes:?}"
        );
    }
}

proptest! {
    #![proptest_config(crate::model::seeded(256))]

    #[test]
    fn a_damaged_answer_can_be_shown(
        answer in prop_oneof![damage::json(ATA), damage::json(NVME), damage::json(SAS)]
    ) {
        prop_assert!(parse(&answer).notes.iter().all(|note| damage::is_presentable(note)));
    }
}

fn disk(passed: bool, mut rest: Value) -> Value {
    rest["smart_status"] = json!({"passed": passed});
    rest["temperature"] = json!({"current": 31});
    rest["power_on_time"] = json!({"hours": 900});
    rest
}

fn ata(id: u64, raw: &str) -> Value {
    json!({"ata_smart_attributes": {"table": [{"id": id, "name": "Current_Pending_Sector", "raw": {"value": 4_295_032_833u64, "string": raw}}]}})
}

#[test]
fn no_answer_is_never_a_pass() {
    let said = |code, text| {
        json!({"smartctl": {"exit_status": code, "messages": [{"string": text}]}}).to_string()
    };
    for (output, health, notes) in [
        (
            said(3, "Device is in STANDBY mode, exit(3)"),
            Health::Asleep,
            "",
        ),
        (
            disk(true, json!({"smart_support": {"available": false}})).to_string(),
            Health::Unknown,
            "the disk has no SMART",
        ),
        (
            disk(
                true,
                json!({"smart_support": {"available": true, "enabled": false}}),
            )
            .to_string(),
            Health::Unknown,
            "SMART is off; `smartctl --smart=on DISK` turns it on",
        ),
        (
            said(2, "open failed\x1b[2J"),
            Health::Unknown,
            "open failed\\u{1b}[2J",
        ),
        (
            r#"{"temperature": {"current": 0}}"#.into(),
            Health::Unknown,
            "the disk does not report its health",
        ),
        (
            "UNRECOGNIZED OPTION: json".into(),
            Health::Unknown,
            "smartctl gave no JSON; it takes version 7.0 or later",
        ),
    ] {
        let smart = parse(output.as_bytes());
        assert_eq!(
            (
                smart.health,
                &*smart.notes.join("; "),
                smart.temperature_celsius
            ),
            (health, notes, None)
        );
    }
}

proptest! {
    #![proptest_config(crate::model::seeded(256))]

    #[test]
    fn no_raw_value_makes_a_failing_disk_pass(id in 0u64..256, raw in "[0-9]{0,25}.{0,8}") {
        let smart = parse(disk(false, ata(id, &raw)).to_string().as_bytes());
        prop_assert_eq!(smart.health, Health::Failing);
    }
}
