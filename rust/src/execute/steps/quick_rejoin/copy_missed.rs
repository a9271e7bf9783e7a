//! With the pool unmounted: proving that a stale disk is an earlier state of it, and copying what no
//! checksum would show to be old.

use crate::execute::Executor;
use crate::execute::changed::begin_changing;
use crate::execute::steps::mapper;
use crate::execute::steps::progress::{ProgressReporter, stop_if_asked};
use crate::model::capacity::{GIB, MIB};
use crate::model::text::bytes;
use crate::model::{ChunkPlacement, Copied, ErrorCounters, Facts, Mapper, ShortWay, Superblock};
use crate::plan::{Mounting, Returning};
use crate::state::{mounts, soundness};
use crate::system::btrfs::own_errors::own_errors;
use crate::system::btrfs::unmounted::Devices;
use crate::system::btrfs::written::{Span, Written};
use crate::system::btrfs::{self, Filesystem};
use crate::system::mounting::{mount_point, private};
use anyhow::{Context, Result, ensure};
use std::collections::BTreeMap;

/// The pool is unmounted while NOCOW data is compared. This much takes a few minutes.
const MOST_NOCOW_BYTES: u64 = 32 * GIB;

/// So little is copied too, so that the scrub has nothing to repair and need not read it all again.
const LITTLE: u64 = 64 * MIB;

/// How far back, and how many, of the tree blocks that the disk should have are compared.
const GENERATIONS_COMPARED: u64 = 8;
const BLOCKS_COMPARED: usize = 4096;

/// What the current disks tell, mounted without the stale one.
struct Survey {
    layout: Vec<ChunkPlacement>,
    errors: ErrorCounters,
    since: u64,
    written: Written,
    /// The newest tree blocks that were there when the stale disk was last written to.
    shared_blocks: Vec<Span>,
}

impl Executor<'_> {
    pub(in crate::execute::steps) fn copy_missed(
        &mut self,
        returning: &Returning,
        facts: &Facts,
    ) -> Result<()> {
        match self.examine_and_copy(returning, facts) {
            Ok(copied) => {
                self.note_in_journal(|journal| journal.short_way = Some(ShortWay::Copied(copied)))
            }
            Err(why) => self.give_up_short_way(&why, "The disk is rebuilt instead."),
        }
    }

    fn examine_and_copy(&self, returning: &Returning, facts: &Facts) -> Result<Copied> {
        let name = &returning.name;
        let device = |mapper: &String| {
            let path = Mapper::path_of(mapper);
            let found = btrfs::superblock(&path).ok().flatten();
            found
                .map(|found| (found, path))
                .with_context(|| format!("no filesystem can be read from {mapper}"))
        };
        let (own, others) = returning
            .mappers
            .split_first()
            .context("there is no mapper")?;
        let (stale, path) = device(own)?;
        let expected = self
            .journal
            .as_ref()
            .and_then(|journal| journal.intent.replaced());
        ensure!(
            Some(stale.devid) == expected,
            "{name} holds another device than it had"
        );
        ensure!(
            Some(stale.generation) <= returning.absence.left_by,
            "{name} has been written to since it left"
        );

        let survey = self.survey(returning, stale, facts)?;
        let current = others.iter().map(device).collect::<Result<Vec<_>>>()?;
        ensure!(
            current.iter().all(|(found, _)| found.fsid == stale.fsid),
            "{name} holds another filesystem"
        );
        let pool_generation = current
            .iter()
            .map(|(found, _)| found.generation)
            .max()
            .unwrap_or(0);
        let devices = Devices {
            layout: survey.layout,
            stale: (stale.devid, path),
            current: BTreeMap::from_iter(
                current.into_iter().map(|(found, path)| (found.devid, path)),
            ),
        };
        let its_own = |spans: &mut dyn Iterator<Item = Span>| {
            Vec::from_iter(spans.filter(|span| devices.is_on_the_stale_one(span)))
        };
        let size = |spans: &[Span]| spans.iter().map(|span| span.length).sum::<u64>();
        let mut shared = its_own(&mut survey.shared_blocks.into_iter());
        shared.truncate(BLOCKS_COMPARED);
        let Written {
            tree_blocks,
            data,
            without_checksums,
        } = survey.written;
        let mut missed = its_own(&mut without_checksums.into_iter());
        ensure!(
            size(&missed) <= MOST_NOCOW_BYTES,
            "{} of NOCOW files may have changed, and the pool would be unmounted for too long",
            bytes(size(&missed))
        );
        // What is older may be good on the stale disk alone, and is left to the scrub.
        let new = its_own(
            &mut tree_blocks
                .into_iter()
                .chain(data)
                .filter(|span| span.generation > stale.generation),
        );
        missed.extend(
            Some(new)
                .filter(|new| size(new) <= LITTLE)
                .unwrap_or_default(),
        );

        let what = format!("copy what {name} has missed");
        let mut progress =
            ProgressReporter::begin(self.dialog, what, size(&shared) + size(&missed))?;
        let mut done = 0;
        let mut advance = |bytes| {
            done += bytes;
            progress.reach(done, 0);
            stop_if_asked()
        };
        ensure!(
            devices.are_the_same(&shared, &mut advance)?,
            "what {name} holds is no earlier state of the pool"
        );
        begin_changing();
        devices.copy_to_the_stale_one(&missed, &mut advance)?;
        Ok(Copied {
            since: survey.since,
            pool_generation,
            failed_writes: survey.errors.failed_writes(),
        })
    }

    /// No other process sees the mount. It replays the log, if a power cut has left one.
    fn survey(&self, returning: &Returning, stale: Superblock, facts: &Facts) -> Result<Survey> {
        let (name, mount_point) = (&returning.name, &facts.mount_point);
        let (own, others) = returning
            .mappers
            .split_first()
            .context("there is no mapper")?;
        let known = soundness::load(Some(stale.fsid))?.disk(returning.uuid);
        let since = |errors_now| {
            let was_sound = known.is_sound_with(errors_now)
                || own_errors(&Mapper::path_of(own), stale.devid)
                    .is_some_and(|then| known.is_sound_with(then));
            let after_its_last = stale.generation + 1;
            let since = returning
                .absence
                .sound_at
                .map(|sound_at| sound_at.min(after_its_last));
            was_sound
                .then_some(after_its_last)
                .or(since)
                .with_context(|| format!("{name} may have had errors before it left"))
        };
        let look = || {
            let filesystem = Filesystem::open(mount_point)?;
            ensure!(
                btrfs::open_devices(filesystem.fsid())?.len() == others.len(),
                "btrfs has taken more disks than it was given"
            );
            let device = filesystem
                .device(stale.devid)?
                .with_context(|| format!("{name} has left the filesystem"))?;
            let (errors, size) = (
                device.errors,
                facts.live_mapper(returning.uuid).map(|open| open.size),
            );
            ensure!(
                size >= Some(device.size),
                "{name} is smaller than the device that btrfs misses"
            );
            let (since, advance) = (since(errors)?, &mut |_| stop_if_asked());
            let recent = stale.generation.saturating_sub(GENERATIONS_COMPARED);
            let mut shared_blocks = filesystem.allocated_since(recent, advance)?.tree_blocks;
            shared_blocks.retain(|block| block.generation <= stale.generation);
            shared_blocks.sort_by_key(|block| std::cmp::Reverse(block.generation));
            let mut written = filesystem.written_since(since, advance)?;
            if mounts::may_have_been_cut_short_since(stale.fsid, stale.generation) {
                let overwritable = filesystem.overwritable_since(since, advance)?;
                written.without_checksums.extend(overwritable);
            }
            Ok(Survey {
                layout: filesystem.layout()?,
                errors,
                since,
                written,
                shared_blocks,
            })
        };
        // btrfs takes every device that it has seen.
        let forget_all = || {
            facts
                .mappers
                .iter()
                .filter(|open| open.disk_name().is_some())
                .for_each(|open| mapper::forget(&open.name))
        };
        forget_all();
        let mounting = Mounting {
            mappers: others.into(),
            degraded: true,
            ..Mounting::default()
        };
        mount_point::create(mount_point)?;
        let survey = private::in_namespace(|| {
            mount_point::mount(
                &mounting.source(),
                mount_point,
                &[mounting.options(), vec!["ro".into()]].concat(),
            )?;
            let survey = look();
            private::detach(mount_point).and(survey)
        });
        forget_all();
        ensure!(
            !btrfs::is_mounted(stale.fsid)?,
            "the pool is mounted somewhere"
        );
        survey
    }
}
