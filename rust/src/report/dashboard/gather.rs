//! Gathering a [`Dashboard`]. It takes no lock and wakes no disk.

use anyhow::Result;

use super::describe::describe;
use super::model::{Dashboard, DiskScrub, Traffic};
use crate::config::Config;
use crate::health::DiskRow;
use crate::jobs::snapshots::Snapshots;
use crate::jobs::{Job, backups};
use crate::model::PoolDevice;
use crate::report::{Look, Report};
use crate::state::smart_answers::{self, Answers};
use crate::state::snapshots;
use crate::system::btrfs::{Filesystem, scrub_record};
use crate::system::{block, host};

/// `with_smart` first asks each disk that is awake, which can take minutes and restarts the
/// spin-down timer of some. Without it no program is run, and the latest answers stand in,
/// whichever process has got them.
pub fn gather(config: &Config, with_smart: bool) -> Result<Dashboard> {
    if with_smart {
        ask_disks(config)?;
    }
    let report = Report::gather(config, Look::Quiet)?;
    let mut report = report.with_ports().with_schedule(config);
    let evidence = &mut report.evidence;
    let answers = smart_answers::load(evidence.facts.now);
    for row in evidence.disks.iter_mut().chain(&mut evidence.spares) {
        row.smart = (row.path.as_deref()).and_then(|path| answers.of(path, row.uuid).cloned());
    }

    let mut dashboard = describe(&report, config, answers.asked_at);
    let scrub_of = scrub_by_device(&report, config);
    for (disk, row) in (dashboard.disks.iter_mut()).zip(report.evidence.disks_and_spares()) {
        disk.traffic = traffic(row);
        disk.scrub = (scrub_of.as_ref().zip(row.device.as_ref())).and_then(|(of, it)| of(it));
    }
    if let Some(pool) = report.pool() {
        dashboard.snapshots.next_due = Snapshots.next_due(config).ok().flatten();
        dashboard.snapshots.held =
            snapshots::held(pool.fsid).and_then(|held| Some((held.bytes?, held.measured_at)));
        for backup in &mut dashboard.backups {
            let job = backups::named(config, &backup.name);
            backup.next_due = job.and_then(|job| job.next_due(config)).ok().flatten();
        }
    }
    Ok(dashboard)
}

fn ask_disks(config: &Config) -> Result<()> {
    let report = Report::gather(config, Look::Quiet)?.with_smart();
    let answer = |row: &DiskRow| Some((row.path.clone()?, (row.uuid, row.smart.clone()?)));
    smart_answers::save(&Answers {
        asked_at: host::now(),
        disks: (report.evidence.disks_and_spares().filter_map(answer)).collect(),
    })
}

fn traffic(row: &DiskRow) -> Option<Traffic> {
    let (read_bytes, written_bytes) = block::traffic(row.path.as_deref()?)?;
    Some(Traffic {
        counted_at: host::now(),
        read_bytes,
        written_bytes,
    })
}

/// From the record of btrfs-progs, which lags by seconds. The kernel forgets a disk that is done,
/// and what was read before a resume.
fn scrub_by_device(
    report: &Report,
    config: &Config,
) -> Option<impl Fn(&PoolDevice) -> Option<DiskScrub>> {
    // Without a start, the record is that of an earlier scrub.
    report.evidence.last_scrub()?.started_at?;
    let pool = report.pool()?;
    let record = scrub_record::read(pool.fsid).ok()??;
    let filesystem = Filesystem::open(&config.mount_point).ok()?;
    let stored = filesystem.bytes_to_scrub().ok()?;
    let allocated = pool.devices.iter().map(|it| u128::from(it.allocated)).sum();
    Some(move |device: &PoolDevice| {
        let disk = record.disks.get(&device.devid)?;
        let share = (device.allocated, allocated);
        let percent = match disk.complete {
            true => 100,
            false => estimate(disk.counts.bytes_scrubbed, stored, share),
        };
        device.is_present().then_some(DiskScrub {
            percent,
            counts: disk.counts,
        })
    })
}

/// btrfs does not say how much of one disk is in use, so its chunks are taken to be as full as the
/// pool's.
pub(super) fn estimate(read: u64, stored: u64, (allocated, of): (u64, u128)) -> u64 {
    let to_read = u128::from(stored) * u128::from(allocated) / of.max(1);
    let percent = (u128::from(read) * 100).checked_div(to_read).unwrap_or(0);
    percent.min(99) as u64
}
