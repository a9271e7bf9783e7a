//! Repairing, on a disk that is back in the pool, the chunks that changed while it was away.

use crate::execute::Executor;
use crate::execute::steps::progress::stop_if_asked;
use crate::execute::steps::verify;
use crate::model::{
    ChunkKind, ChunkPlacement, Copied, DiskName, Facts, LuksUuid, Pool, Verification, VerifiedCopy,
};
use crate::system::btrfs::Filesystem;
use anyhow::{Context, Result};
use std::collections::BTreeSet;

impl Executor<'_> {
    pub(in crate::execute::steps) fn scrub_missed(
        &mut self,
        (name, uuid): (&DiskName, LuksUuid),
        copied: Copied,
        facts: &Facts,
        pool: &Pool,
    ) -> Result<()> {
        let devid = pool
            .device_of(uuid)
            .with_context(|| format!("{name} is not in the pool"))?
            .devid;
        let filesystem = Filesystem::open(self.mount())?;
        filesystem.force_commit()?;
        let written = filesystem.written_since(copied.since, &mut |_| stop_if_asked())?;
        let layout = filesystem.layout()?;
        let changed: BTreeSet<_> = written
            .data
            .iter()
            .filter_map(|span| Some(ChunkPlacement::at(&layout, span.address)?.start))
            .collect();
        let changed = layout
            .iter()
            .filter(|chunk| chunk.kind != ChunkKind::Data || changed.contains(&chunk.start));
        let chunks = Vec::from_iter(changed.flat_map(|chunk| {
            let own = chunk.stripes.iter().filter(|stripe| stripe.devid == devid);
            own.map(|stripe| (stripe.offset, chunk.length))
        }));
        let repaired = self.scrub_chunks(
            format!("scrub what {name} has missed"),
            (devid, &chunks),
            facts,
            pool,
        )?;
        // Only reading again shows that the repairs have held.
        let faulty = self.scrub_chunks(
            format!("check the repairs on {name}"),
            (devid, &repaired),
            facts,
            pool,
        )?;
        filesystem.force_commit()?;
        let errors = filesystem
            .device(devid)?
            .with_context(|| format!("{name} has left the pool"))?
            .errors;
        let fault = match faulty.is_empty() {
            _ if errors.failed_writes() != copied.failed_writes => Some(anyhow::anyhow!(
                "{name} has failed to write since it came back"
            )),
            false => Some(anyhow::anyhow!(
                "not everything on {name} could be repaired"
            )),
            true => None,
        };
        if let Some(why) = fault {
            return self.give_up_short_way(&why, "Every disk is checked whole instead.");
        }
        if errors.total() > 0 {
            verify::reset_counters(&filesystem, facts, uuid)?;
        }
        self.note_in_journal(|journal| {
            journal.verification = Some(Verification {
                copy: VerifiedCopy::Current,
                found_damage: false,
            })
        })
    }
}
