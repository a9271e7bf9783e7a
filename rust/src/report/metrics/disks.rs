//! The metrics of each member and spare.

use super::page::Page;
use super::samples::{each_disk, of_disk};
use crate::health::DiskRow;
use crate::report::gather::Report;

pub(super) fn disks(page: &mut Page, report: &Report) {
    let info = report.evidence.disks.iter().map(|disk| {
        let [model, serial] = [&disk.hardware.model, &disk.hardware.serial]
            .map(|it| it.as_deref().unwrap_or_default());
        (
            of_disk(
                disk,
                &[
                    ("status", disk.state.word()),
                    ("model", model),
                    ("serial", serial),
                ],
            ),
            1,
        )
    });
    page.family(
        "disk_info",
        "Always 1: the disk's status, model and serial number are labels.",
        info,
    );
    let usable = each_disk(report, |disk| {
        Some(u8::from(!disk.state.is_out() && !disk.state.is_behind()))
    });
    page.family(
        "disk_usable",
        "Whether the disk is attached and current.",
        usable,
    );
    page.family(
        "disk_hung",
        "Whether the disk has stopped answering, so that the pool waits for it.",
        each_disk(report, |disk| Some(u8::from(disk.is_hung))),
    );
    page.family(
        "disk_size_bytes",
        "Size of the disk.",
        each_disk(report, |disk| disk.size),
    );
    let allocated = each_disk(report, |disk| Some(disk.device.as_ref()?.allocated));
    page.family(
        "disk_allocated_bytes",
        "What chunks take of the disk.",
        allocated,
    );
    let errors = report.evidence.disks.iter().flat_map(|disk| {
        let counters = disk.device.iter().flat_map(|device| device.errors.named());
        counters.map(move |(kind, count)| (of_disk(disk, &[("type", kind)]), count))
    });
    page.family(
        "disk_errors_total",
        "Errors that btrfs has counted on the disk.",
        errors,
    );
}

pub(super) fn spares(page: &mut Page, report: &Report) {
    let info = report
        .evidence
        .spares
        .iter()
        .map(|spare| (of_disk(spare, &[("status", spare.state.word())]), 1));
    page.family(
        "spare_info",
        "Always 1: the spare's status is a label.",
        info,
    );
}

pub(super) fn smart(page: &mut Page, report: &Report) {
    let health = |disk: &DiskRow| {
        Some((
            of_disk(disk, &[("health", disk.smart.as_ref()?.health.word())]),
            1,
        ))
    };
    page.family(
        "disk_smart_info",
        "Always 1: the disk's health is a label.",
        report.evidence.disks_and_spares().filter_map(health),
    );
    let asked = || {
        report
            .evidence
            .disks_and_spares()
            .filter_map(|disk| Some((of_disk(disk, &[]), disk.smart.as_ref()?)))
    };
    let temperature =
        asked().filter_map(|(labels, smart)| Some((labels, smart.temperature_celsius?)));
    page.family(
        "disk_temperature_celsius",
        "Temperature of the disk.",
        temperature,
    );
    let age = asked()
        .filter_map(|(labels, smart)| Some((labels, smart.power_on_hours?.checked_mul(3600)?)));
    page.family(
        "disk_power_on_seconds",
        "How long the disk has been powered in its life.",
        age,
    );
}

pub(super) fn keys(page: &mut Page, report: &Report) {
    let keys = &report.evidence.keys;
    let samples = keys.kinds().flat_map(|kind| {
        let lacking = keys.lacking(kind);
        report.evidence.disks_and_spares().filter_map(move |disk| {
            let uuid = disk.uuid?;
            let (name, _) =
                (keys.0.iter()).find(|(_, all)| all.iter().any(|it| it.id.disk == uuid))?;
            let has_it = u8::from(!lacking.contains(name));
            Some((of_disk(disk, &[("kind", kind.word())]), has_it))
        })
    });
    page.family(
        "disk_has_key",
        "Whether the disk has the pool's key of this kind, for each kind that some disk has.",
        samples,
    );
}
