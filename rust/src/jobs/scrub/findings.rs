//! Putting on record what a scrub has shown: which disks are sound, and which files are damaged.

use std::collections::BTreeMap;

use anyhow::{Result, bail};

use crate::model::scrub::Counts;
use crate::model::{Devid, DiskName, Facts};
use crate::probe;
use crate::state::{membership, soundness};
use crate::system::btrfs::Filesystem;
use crate::system::btrfs::read_back::{Advance, Unreadable};
use crate::system::flock;

/// Held while the files are read, which can take as long as the scrub did.
const TRACING: &str = "/run/braid-tracing.lock";

/// What a scrub counted on each device that it read. `None` where it could not get through.
pub type DiskCounts = BTreeMap<Devid, Option<Counts>>;

pub fn is_tracing_damage() -> bool {
    flock::is_taken(TRACING)
}

/// Records the disks as this scrub has left them.
pub fn record_disks(filesystem: &Filesystem, scrubbed: &DiskCounts) -> Result<()> {
    let members = membership::load().unwrap_or_default();
    let mut disks = Vec::new();
    for (&devid, counts) in scrubbed {
        let (Some(counts), Some(device)) = (counts, filesystem.device(devid)?) else {
            continue;
        };
        // The scrub's unit cannot see the mappers, so their LUKS UUIDs come from pool.json.
        let by_devid = members
            .disks
            .iter()
            .find(|(_, member)| member.devid == Some(devid))
            .map(|(uuid, _)| *uuid);
        let by_name = || {
            Some(
                members
                    .named(&DiskName::from_label(device.path.file_name()?.to_str()?)?)?
                    .0,
            )
        };
        disks.extend(
            by_devid
                .or_else(by_name)
                .map(|uuid| (uuid, counts.repaired(), device.errors)),
        );
    }
    soundness::update(filesystem.fsid(), |soundness| {
        soundness
            .disks
            .retain(|uuid, _| !members.former.contains(uuid));
        for (uuid, repaired, errors) in disks {
            soundness.note_scrub(uuid, repaired, errors);
        }
    })
}

/// Traces what the scrub could not repair to its files. `None` when it repaired everything.
pub fn trace_damage(
    filesystem: &Filesystem,
    scrubbed: &DiskCounts,
    advance: Advance<'_>,
) -> Result<Option<Unreadable>> {
    let unrepaired: Vec<_> = scrubbed
        .iter()
        .filter(|(_, counts)| counts.is_none_or(|counts| counts.uncorrectable_errors > 0))
        .map(|(devid, _)| *devid)
        .collect();
    if unrepaired.is_empty() {
        return Ok(None);
    }
    let _tracing = flock::take(TRACING)?;
    let in_metadata =
        scrubbed.values().any(Option::is_none) || filesystem.has_damaged_metadata(&unrepaired)?;
    match filesystem.unreadable_files(advance) {
        Ok(found) => Ok(Some(Unreadable {
            in_metadata: in_metadata || found.in_metadata,
            ..found
        })),
        Err(_) if in_metadata => Ok(Some(Unreadable {
            files: Vec::new(),
            in_metadata,
        })),
        Err(error) => bail!(error.context("cannot tell which files are damaged")),
    }
}

/// Records what a scrub of the whole pool, and [`trace_damage`] after it, have shown.
pub fn record_damage(filesystem: &Filesystem, traced: Option<&Unreadable>) -> Result<()> {
    let (files, in_metadata) = traced
        .map(|found| (found.files.clone(), found.in_metadata))
        .unwrap_or_default();
    if traced.is_some() && files.is_empty() && !in_metadata {
        forget_files_that_are_gone(filesystem)?;
        return soundness::update(filesystem.fsid(), |soundness| {
            soundness.damage.note_unreachable()
        });
    }
    soundness::update(filesystem.fsid(), |soundness| {
        soundness.damage.note_reading(files, in_metadata)
    })
}

/// Forgets the damaged files that have been deleted or restored. And it notes as damage that btrfs
/// has given up writing after a bad read with no second copy: that pool cannot be scrubbed.
pub fn update_damage(facts: &Facts) -> Result<()> {
    let Some(pool) = facts
        .pool()
        .filter(|_| !facts.is_rescue() && facts.hung.is_empty())
    else {
        return Ok(());
    };
    if pool.read_only {
        let has_bad_reads = pool.devices.iter().any(|device| {
            device.is_present() && device.errors.total() > device.errors.failed_writes()
        });
        if has_bad_reads && pool.gone().count() == 1 && facts.behind_in_use().is_empty() {
            soundness::update(pool.fsid, |soundness| soundness.damage.in_metadata = true)?;
        }
        return Ok(());
    }
    if soundness::load(Some(pool.fsid))
        .unwrap_or_default()
        .damage
        .files
        .is_empty()
    {
        return Ok(());
    }
    forget_files_that_are_gone(&Filesystem::open(&facts.mount_point)?)
}

fn forget_files_that_are_gone(filesystem: &Filesystem) -> Result<()> {
    let known = soundness::load(Some(filesystem.fsid()))
        .unwrap_or_default()
        .damage
        .files;
    let gone = probe::damaged_files_gone(filesystem, &known)?;
    soundness::update(filesystem.fsid(), |soundness| {
        soundness.damage.files.retain(|file| !gone.contains(file))
    })
}
