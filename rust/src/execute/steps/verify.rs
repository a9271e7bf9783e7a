//! Showing that a disk in the pool holds all that it should.

use anyhow::{Context, Result};

use super::commands::run_commands;
use super::read_back::{describe_damage, describe_doubtful};
use crate::execute::executor::Executor;
use crate::jobs::scrub::findings::{self, DiskCounts};
use crate::model::{
    CommandLine, Devid, DiskName, Facts, LuksUuid, Mapper, Pool, PoolDevice, Verification,
    VerifiedCopy,
};
use crate::plan::Verifying;
use crate::state::soundness;
use crate::system::btrfs::Filesystem;
use crate::system::btrfs::compare::{Differences, Sources};

impl Executor<'_> {
    pub(super) fn verify(
        &self,
        verifying: &Verifying,
        facts: &Facts,
        pool: &Pool,
    ) -> Result<Verification> {
        let Verifying { name, uuid, .. } = verifying;
        let device = pool
            .device_of(*uuid)
            .with_context(|| format!("{name} is not in the pool"))?;
        // Before the scrub, which would fill an unreadable block from the copy that is in question.
        let differences = match verifying.compares_copies {
            true => self.compare_copies(*uuid, facts, pool)?,
            false => Differences::default(),
        };

        let devids = if verifying.precedes_rebuild {
            pool.present_devids()
        } else {
            vec![device.devid]
        };
        let scrub = || self.scrub(format!("check the copies on {name}"), &devids, facts, pool);
        let filesystem = Filesystem::open(self.mount())?;
        let mut scrubbed = scrub()?;
        // Only reading again shows that the repairs have held, and that a failed read was no fluke.
        if scrubbed
            .values()
            .flatten()
            .any(|counts| counts.errors() > 0)
        {
            findings::record_disks(&filesystem, &scrubbed)?;
            scrubbed = scrub()?;
        }

        let traced = self.trace_damage(&scrubbed, facts, pool)?;
        if traced.is_some() || verifying.precedes_rebuild {
            findings::record_damage(&filesystem, traced.as_ref())?;
        }
        let unreadable = traced.unwrap_or_default();
        describe_damage(facts, &unreadable.files, "cannot be read")
            .iter()
            .for_each(|files| warning!("{files}"));

        // It also tries whether the disk takes writes.
        filesystem.force_commit()?;
        let errors = filesystem
            .device(device.devid)?
            .with_context(|| format!("{name} has left the pool"))?
            .errors;
        let fails_writes = errors.failed_writes() > device.errors.failed_writes();
        let are_others_fit = !unreadable.in_metadata
            && devids
                .iter()
                .all(|devid| *devid == device.devid || needed_no_repair(&scrubbed, *devid));
        let copy = match differences.is_outdated {
            _ if fails_writes || !needed_no_repair(&scrubbed, device.devid) => {
                VerifiedCopy::Unproven
            }
            false => VerifiedCopy::Current,
            true if are_others_fit
                && !(verifying.precedes_rebuild
                    && self.may_hold_only_right_copy(name, facts, pool)?) =>
            {
                VerifiedCopy::Differs
            }
            true => VerifiedCopy::Unproven,
        };
        if copy == VerifiedCopy::Current && errors.total() > 0 {
            reset_counters(&filesystem, facts, *uuid)?;
        }
        findings::record_disks(&filesystem, &scrubbed)?;
        if fails_writes {
            warning!("{name} still fails to write");
            soundness::update(pool.fsid, |soundness| soundness.note_failing(*uuid))?;
        }
        let found_damage = unreadable.in_metadata
            || !unreadable.files.is_empty()
            || !differences.doubtful.is_empty();
        Ok(Verification { copy, found_damage })
    }

    /// Whether files are in doubt, so that a rebuild could erase the right version of one.
    fn may_hold_only_right_copy(
        &self,
        name: &DiskName,
        facts: &Facts,
        pool: &Pool,
    ) -> Result<bool> {
        let is_accepted = self
            .journal
            .as_ref()
            .is_some_and(|journal| journal.intent.accepts_damage());
        let doubtful = describe_doubtful(facts, pool)?.filter(|_| !is_accepted);
        doubtful.iter().for_each(|files| {
            warning!("{files}\n{name} may hold the only right copy, and is not rebuilt.")
        });
        Ok(doubtful.is_some())
    }

    /// Compares one disk's NOCOW data with the other disks', and records the doubtful files.
    pub(super) fn compare_copies(
        &self,
        examined: LuksUuid,
        facts: &Facts,
        pool: &Pool,
    ) -> Result<Differences> {
        let source = |device: &PoolDevice| {
            let open = device.uuid.and_then(|uuid| facts.live_mapper(uuid));
            let path = open
                .map(|mapper| Mapper::path_of(&mapper.name))
                .or(device.unencrypted.clone())?;
            Some((
                device.devid,
                (path, !device.uuid.is_some_and(|uuid| facts.is_behind(uuid))),
            ))
        };
        let sources = Sources {
            examined: pool
                .device_of(examined)
                .context("the disk is not in the pool")?
                .devid,
            devices: pool
                .devices
                .iter()
                .filter(|device| device.is_present())
                .filter_map(source)
                .collect(),
            distrusts_single_copies: self
                .journal
                .as_ref()
                .is_some_and(|journal| journal.has_seen_read_errors),
        };
        let found = self.reading(
            "compare the NOCOW files",
            facts,
            pool,
            |filesystem, advance| filesystem.compare_unchecksummed(&sources, advance),
        )?;
        if let Some(files) =
            describe_damage(facts, &found.doubtful, "without checksums may read wrong")
        {
            warning!("{files}");
            soundness::update(pool.fsid, |soundness| {
                soundness.damage.add(found.doubtful.clone())
            })?;
        }
        Ok(found)
    }
}

/// They count what the disk had missed, and would have it taken for behind again.
pub(super) fn reset_counters(filesystem: &Filesystem, facts: &Facts, uuid: LuksUuid) -> Result<()> {
    let mapper = facts
        .live_mapper(uuid)
        .with_context(|| format!("{} is not open", facts.membership.name_of(uuid)))?;
    run_commands(
        [CommandLine::new("btrfs device stats --reset").arg(Mapper::path_of(&mapper.name))],
        &[],
    )?;
    filesystem.force_commit()
}

/// Also false for a scrub that did not get through the device.
fn needed_no_repair(scrubbed: &DiskCounts, devid: Devid) -> bool {
    matches!(scrubbed.get(&devid), Some(Some(counts)) if counts.repaired() == 0)
}
