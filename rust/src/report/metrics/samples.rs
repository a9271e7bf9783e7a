//! Labels and values that several families share.

use super::page::Labels;
use crate::health::DiskRow;
use crate::report::gather::Report;

pub(super) fn by<V>(key: &'static str, word: &str, value: V) -> (Labels, V) {
    (vec![(key, word.into())], value)
}

pub(super) fn ratio(percent: impl Into<u64>) -> f64 {
    percent.into() as f64 / 100.0
}

/// A disk that replaces another may have its name, so the name alone does not tell two series
/// apart.
pub(super) fn of_disk(disk: &DiskRow, more: &[(&'static str, &str)]) -> Labels {
    let uuid = disk.uuid.map(|uuid| uuid.to_string()).unwrap_or_default();
    let labels = [("disk", disk.name.as_str()), ("luks_uuid", &uuid)];
    labels
        .iter()
        .chain(more)
        .map(|(key, value)| (*key, (*value).into()))
        .collect()
}

pub(super) fn each_disk<V>(
    report: &Report,
    value: impl Fn(&DiskRow) -> Option<V>,
) -> impl Iterator<Item = (Labels, V)> {
    report
        .evidence
        .disks
        .iter()
        .filter_map(move |disk| Some((of_disk(disk, &[]), value(disk)?)))
}
