//! Reading the output of `smartctl --json`.

use serde_json::Value;

use super::defects::{self, attributes};
use crate::model::json;
use crate::model::smart::{Health, LatestTest, Smart};
use crate::model::text::excerpt;

/// The exit code asked of smartctl for a sleeping disk. As a set of its usual bits it cannot occur.
pub const ASLEEP: u64 = 3;
/// An SSD is worth a warning once this share of its rated writes is spent.
const WORN_PERCENT: u64 = 90;
/// The bits of an NVMe disk's critical warning, lowest first.
const NVME_WARNINGS: [&str; 6] = [
    "its spare blocks are running out",
    "it is too hot or too cold",
    "it has become unreliable",
    "it has turned read-only",
    "its protection against power loss has failed",
    "its persistent memory has become unreliable",
];

pub(super) fn unknown(why: &str) -> Smart {
    Smart {
        notes: vec![excerpt(why, 400)],
        ..Smart::default()
    }
}

fn text(json: &Value, pointer: &str) -> Option<String> {
    Some(excerpt(json.pointer(pointer)?.as_str()?, 200))
}

pub(super) fn parse(output: &[u8]) -> Smart {
    let Ok(json) = json::parse::<Value>(output) else {
        return unknown("smartctl gave no JSON; it takes version 7.0 or later");
    };
    let number = |pointer| json.pointer(pointer).and_then(Value::as_u64);
    let flag = |pointer| json.pointer(pointer).and_then(Value::as_bool);
    let defects = defects::counted(&json);
    let wear = number("/nvme_smart_health_information_log/percentage_used")
        .filter(|used| *used >= WORN_PERCENT);
    let mut notes = reasons_for_failing(&json);
    notes.extend(defects.notes());
    notes.extend(wear.map(|used| format!("rated life used: {used}%")));
    let by_counts = (defects.health()).at_best(wear.map_or(Health::Passed, |_| Health::Worn));
    let health = match flag("/smart_status/passed") {
        Some(false) => Health::Failing,
        _ if by_counts != Health::Passed => by_counts,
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
            let message = text(&json, "/smartctl/messages/0/string");
            notes.push(message.unwrap_or("the disk does not report its health".into()));
            Health::Unknown
        }
    };
    Smart {
        health,
        // A SCSI disk with no sensor says 0.
        temperature_celsius: (json.pointer("/temperature/current").and_then(Value::as_i64))
            .filter(|degrees| *degrees != 0),
        power_on_hours: number("/power_on_time/hours"),
        notes,
        defects,
        latest_test: latest_test(&json),
        repurposed: defects::repurposed(&json),
    }
}

/// Why the disk fails its own assessment, where it says.
fn reasons_for_failing(json: &Value) -> Vec<String> {
    let ata = attributes(json)
        .filter(|row| row["when_failed"] == "now" && row["flags"]["prefailure"] == true)
        .filter_map(|row| Some(format!("{} is past its threshold", text(row, "/name")?)));
    let warning = json["nvme_smart_health_information_log"]["critical_warning"].as_u64();
    let nvme = (0..8).filter(|bit| warning.unwrap_or(0) >> bit & 1 == 1);
    let nvme = nvme.map(|bit| match NVME_WARNINGS.get(bit) {
        Some(reason) => reason.to_string(),
        None => format!("critical warning {:#x}", 1 << bit),
    });
    let scsi = text(json, "/smart_status/scsi/ie_string");
    ata.chain(nvme).chain(scsi).collect()
}

/// The codes are those of the ATA, NVMe and SCSI standards.
fn latest_test(json: &Value) -> Option<LatestTest> {
    let coded = |pointer: &str| {
        let state = json.pointer(pointer)?;
        Some((
            state["value"].as_u64()?,
            text(state, "/string").unwrap_or_default(),
        ))
    };
    let ended = |code, failures: std::ops::RangeInclusive<u64>, why| match code {
        0 => LatestTest::Passed,
        _ if failures.contains(&code) => LatestTest::Failed(why),
        _ => LatestTest::Aborted(why),
    };
    if let Some((status, why)) = coded("/ata_smart_data/self_test/status") {
        let tenths_left = (status & 0xf).min(10);
        return Some(match status >> 4 {
            15 => LatestTest::Running(Some(100 - 10 * tenths_left)),
            code => ended(code, 3..=8, why),
        });
    }
    if let Some((1.., _)) = coded("/nvme_self_test_log/current_self_test_operation") {
        let done = &json["nvme_self_test_log"]["current_self_test_completion_percent"];
        return Some(LatestTest::Running(done.as_u64().map(|it| it.min(100))));
    }
    if let Some((code, why)) = coded("/nvme_self_test_log/table/0/self_test_result") {
        return Some(ended(code, 5..=7, why));
    }
    Some(match coded("/scsi_self_test_0/result")? {
        (15, _) => LatestTest::Running(None),
        (code, why) => ended(code, 3..=7, why),
    })
}
