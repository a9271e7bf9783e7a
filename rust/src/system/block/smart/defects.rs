//! Where each kind of disk keeps its counts, in the output of `smartctl --json`.

use serde_json::Value;

use crate::model::smart::{Defect, Defects};

/// An attribute's number does not fix its meaning: on some SSDs, 198 counts reads. smartctl names each
/// from its drive database, so one counts only if its name has one of these words.
const ATA: [(u64, &[&str], Defect); 5] = [
    (
        5,
        &["realloc", "retired", "bad_bl"],
        Defect::ReallocatedSectors,
    ),
    (
        187,
        &["uncorr", "unc_", "ue_c"],
        Defect::UncorrectableErrors,
    ),
    (197, &["pending"], Defect::PendingSectors),
    (198, &["uncorr", "unc_"], Defect::UncorrectableSectors),
    (199, &["crc"], Defect::CableErrors),
];
const OTHERS: [(&str, Defect); 5] = [
    ("/scsi_grown_defect_list", Defect::GrownDefects),
    (
        "/scsi_error_counter_log/read/total_uncorrected_errors",
        Defect::UncorrectedReads,
    ),
    (
        "/scsi_error_counter_log/write/total_uncorrected_errors",
        Defect::UncorrectedWrites,
    ),
    (
        "/scsi_error_counter_log/verify/total_uncorrected_errors",
        Defect::UncorrectedVerifies,
    ),
    (
        "/nvme_smart_health_information_log/media_errors",
        Defect::MediaErrors,
    ),
];

pub(super) fn attributes(json: &Value) -> impl Iterator<Item = &Value> {
    json["ata_smart_attributes"]["table"]
        .as_array()
        .into_iter()
        .flatten()
}

/// Each attribute of [`ATA`] that the disk has, with its defect if it has its usual meaning.
fn known_attributes(json: &Value) -> impl Iterator<Item = (u64, &Value, Option<Defect>)> {
    ATA.into_iter().filter_map(|(id, words, defect)| {
        let row = attributes(json).find(|row| row["id"] == id)?;
        let name = row["name"].as_str().unwrap_or_default().to_lowercase();
        Some((
            id,
            row,
            words
                .iter()
                .any(|word| name.contains(word))
                .then_some(defect),
        ))
    })
}

pub(super) fn repurposed(json: &Value) -> Vec<u64> {
    let others = known_attributes(json).filter(|(.., defect)| defect.is_none());
    others.map(|(id, ..)| id).collect()
}

pub(super) fn counted(json: &Value) -> Defects {
    let ata = known_attributes(json).filter_map(|(_, row, defect)| {
        // Some vendors pack several counters into the raw value. Its text starts with the one that
        // is meant.
        let mut numbers = row["raw"]["string"]
            .as_str()?
            .split(|c: char| !c.is_ascii_digit());
        Some((defect?, numbers.next()?.parse().ok()?))
    });
    let others = OTHERS.into_iter();
    let others = others.filter_map(|(at, defect)| Some((defect, json.pointer(at)?.as_u64()?)));
    let logged = logged_reads(json).map(|count| (Defect::LoggedUncorrectableReads, count));
    Defects(ata.chain(others).chain(logged).collect())
}

/// The log counts every error, and keeps only the latest few. If those are all of this kind, the rest
/// are taken to be too.
fn logged_reads(json: &Value) -> Option<u64> {
    let logs = &json["ata_smart_error_log"];
    let log = logs.get("extended").or(logs.get("summary"))?;
    let kept = log["table"].as_array().map_or(&[][..], Vec::as_slice);
    let is_uncorrectable = |entry: &&Value| {
        (entry["error_description"].as_str()).is_some_and(|text| text.contains("UNC"))
    };
    match kept.iter().filter(is_uncorrectable).count() {
        found @ 1.. if found == kept.len() => log["count"].as_u64(),
        found => Some(found as u64),
    }
}
