//! The report in Prometheus' text format. Names and labels are only ever added.

mod disks;
mod fans;
mod hardware;
mod page;
mod pool;
mod samples;
mod work;

use self::page::Page;
use super::gather::Report;

/// All that is known when the probe fails.
pub fn render_failure() -> String {
    Page::starting_with(false).0
}

pub fn render(report: &Report) -> String {
    let mut page = Page::starting_with(true);
    for part in [
        pool::health,
        pool::redundancy,
        pool::space,
        disks::disks,
        disks::spares,
        disks::smart,
        hardware::defects,
        hardware::ups,
        fans::fan,
        work::work,
        work::snapshots,
        work::backups,
        disks::keys,
        work::destinations,
    ] {
        part(&mut page, report);
    }
    page.0
}
