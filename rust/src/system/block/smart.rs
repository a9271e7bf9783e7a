//! What a disk says of its own health, from `smartctl --json`. A disk that sleeps is left asleep.

use std::path::Path;
use std::time::Duration;

use serde_json::Value;

use crate::model::json;
use crate::model::smart::{Health, Smart};
use crate::model::text::printable;
use crate::system::process::tool::Tool;

/// The exit code asked of smartctl for a sleeping disk. As a set of its usual bits it cannot occur.
const ASLEEP: u64 = 3;
/// A dying disk can take half a minute for each question, and a hung one never answers.
const DEADLINE: Duration = Duration::from_secs(120);
/// An SSD is worth a warning once this share of its rated writes is spent.
const WORN_PERCENT: u64 = 90;

const ATA_DEFECTS: [(u64, &str); 4] = [
    (5, "reallocated sectors"),
    (187, "uncorrectable errors"),
    (197, "pending sectors"),
    (198, "uncorrectable sectors"),
];
const OTHER_DEFECTS: [(&str, &str); 5] = [
    ("/scsi_grown_defect_list", "grown defects"),
    (
        "/scsi_error_counter_log/read/total_uncorrected_errors",
        "uncorrected reads",
    ),
    (
        "/scsi_error_counter_log/write/total_uncorrected_errors",
        "uncorrected writes",
    ),
    (
        "/scsi_error_counter_log/verify/total_uncorrected_errors",
        "uncorrected verifies",
    ),
    (
        "/nvme_smart_health_information_log/media_errors",
        "media errors",
    ),
];

pub fn read(disk: &Path) -> Smart {
    let smartctl = Tool::new("smartctl")
        .arg(format!("--nocheck=standby,{ASLEEP}"))
        .with_deadline(DEADLINE);
    // Its exit code is in the JSON too, and is not 0 for a disk that merely has an old error in its
    // log.
    match smartctl
        .args([
            "--json=c",
            "--info",
            "--health",
            "--attributes",
            "--log=error",
        ])
        .arg(disk)
        .output()
    {
        Ok(output) => parse(&output.stdout),
        Err(error) => unknown(&format!("{error:#}")),
    }
}

fn unknown(why: &str) -> Smart {
    Smart {
        health: Health::Unknown,
        temperature_celsius: None,
        power_on_hours: None,
        notes: vec![printable(why)],
    }
}

fn parse(output: &[u8]) -> Smart {
    let Ok(json) = json::parse::<Value>(output) else {
        return unknown("smartctl gave no JSON; it takes version 7.0 or later");
    };
    let number = |pointer| json.pointer(pointer).and_then(Value::as_u64);
    let flag = |pointer| json.pointer(pointer).and_then(Value::as_bool);
    let mut notes = defects(&json);
    let health = match flag("/smart_status/passed") {
        Some(false) => Health::Failing,
        _ if !notes.is_empty() => Health::Worn,
        // A SCSI disk that does not watch itself has nothing to report, which smartctl calls a
        // pass.
        _ if flag("/smart_support/available") == Some(false) => {
            return unknown("the disk has no SMART");
        }
        _ if flag("/smart_support/enabled") == Some(false) => {
            return unknown("SMART is off; `smartctl --smart=on DISK` turns it on");
        }
        Some(true) => Health::Passed,
        None if number("/smartctl/exit_status") == Some(ASLEEP) => Health::Asleep,
        None => {
            let message = json
                .pointer("/smartctl/messages/0/string")
                .and_then(Value::as_str);
            notes.push(printable(
                message.unwrap_or("the disk does not report its health"),
            ));
            Health::Unknown
        }
    };
    // A SCSI disk with no sensor says 0.
    let temperature_celsius = json
        .pointer("/temperature/current")
        .and_then(Value::as_i64)
        .filter(|c| *c != 0);
    Smart {
        health,
        temperature_celsius,
        power_on_hours: number("/power_on_time/hours"),
        notes,
    }
}

fn defects(json: &Value) -> Vec<String> {
    let attributes = json
        .pointer("/ata_smart_attributes/table")
        .and_then(Value::as_array);
    let attribute = |id| {
        let attribute = attributes?
            .iter()
            .find(|row| row.get("id").and_then(Value::as_u64) == Some(id))?;
        // Some vendors pack several counters into the raw value. Its text starts with the one that
        // is meant.
        attribute
            .pointer("/raw/string")?
            .as_str()?
            .split(|c: char| !c.is_ascii_digit())
            .next()?
            .parse()
            .ok()
    };
    let number = |pointer| json.pointer(pointer).and_then(Value::as_u64);
    let ata = ATA_DEFECTS.map(|(id, what)| (what, attribute(id)));
    let others = OTHER_DEFECTS.map(|(pointer, what)| (what, number(pointer)));
    let counts = ata
        .into_iter()
        .chain(others)
        .filter_map(|(what, count)| Some((what, count.filter(|n| *n > 0)?)));
    let wear = number("/nvme_smart_health_information_log/percentage_used")
        .filter(|used| *used >= WORN_PERCENT);
    counts
        .map(|(what, count)| format!("{what}: {count}"))
        .chain(wear.map(|used| format!("rated life used: {used}%")))
        .collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    fn disk(passed: bool, mut rest: Value) -> Value {
        rest["smart_status"] = json!({"passed": passed});
        rest["temperature"] = json!({"current": 31});
        rest["power_on_time"] = json!({"hours": 900});
        rest
    }

    fn ata(id: u64, raw: &str) -> Value {
        json!({"ata_smart_attributes": {"table": [{"id": id, "raw": {"value": 4_295_032_833u64, "string": raw}}]}})
    }

    #[test]
    fn each_kind_of_disk_has_its_defects() {
        let nvme = |log| json!({"nvme_smart_health_information_log": log});
        let sas = json!({"scsi_grown_defect_list": 4, "scsi_error_counter_log": {"read": {"total_uncorrected_errors": 2}}});
        for (output, health, notes) in [
            (disk(true, ata(5, "0 (2000 0)")), Health::Passed, ""),
            (disk(true, ata(1, "199781349")), Health::Passed, ""),
            (
                disk(true, ata(5, "8")),
                Health::Worn,
                "reallocated sectors: 8",
            ),
            (
                disk(false, ata(197, "120")),
                Health::Failing,
                "pending sectors: 120",
            ),
            (
                disk(true, json!({"scsi_grown_defect_list": 0})),
                Health::Passed,
                "",
            ),
            (
                disk(true, sas),
                Health::Worn,
                "grown defects: 4; uncorrected reads: 2",
            ),
            (
                disk(
                    true,
                    nvme(json!({"media_errors": 0, "percentage_used": 89})),
                ),
                Health::Passed,
                "",
            ),
            (
                disk(true, nvme(json!({"percentage_used": 97}))),
                Health::Worn,
                "rated life used: 97%",
            ),
            (
                disk(false, nvme(json!({"media_errors": 7}))),
                Health::Failing,
                "media errors: 7",
            ),
        ] {
            let smart = parse(output.to_string().as_bytes());
            assert_eq!(
                (smart.health, &*smart.notes.join("; ")),
                (health, notes),
                "{output}"
            );
            assert_eq!(
                (smart.temperature_celsius, smart.power_on_hours),
                (Some(31), Some(900))
            );
        }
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
}
