//! Finding the files that cannot be read, and showing that nothing depends on a stale disk's copy
//! before it is given up.

use anyhow::Result;

use super::progress::{ProgressReporter, stop_if_asked};
use super::scrub::require_none_lost;
use crate::execute::executor::Executor;
use crate::jobs::scrub::findings::{self, DiskCounts};
use crate::model::soundness::{DamagedFile, Harm};
use crate::model::text::count;
use crate::model::{DiskName, DiskRemedy, Facts, Pool, Refusal, Remedy, SoundnessRemedy};
use crate::probe;
use crate::state::soundness;
use crate::system::btrfs::Filesystem;
use crate::system::btrfs::read_back::{Advance, Unreadable};

const MOST_NAMED: usize = 50;

impl Executor<'_> {
    pub(super) fn require_readable(
        &self,
        stale: &DiskName,
        accept_damage: bool,
        facts: &Facts,
        pool: &Pool,
    ) -> Result<()> {
        let scrubbed = self.scrub(
            "read every file back".into(),
            &pool.present_devids(),
            facts,
            pool,
        )?;
        let traced = self.trace_damage(&scrubbed, facts, pool)?;
        let filesystem = Filesystem::open(self.mount())?;
        findings::record_damage(&filesystem, traced.as_ref())?;
        let found = traced.unwrap_or_default();
        findings::record_disks(&filesystem, &scrubbed)?;

        let absence = facts
            .membership
            .named(stale)
            .and_then(|(uuid, _)| facts.stale().remove(&uuid));
        let can_be_readmitted = !absence.is_some_and(|absence| absence.has_own_writes);
        if let Some(files) = describe_doubtful(facts, pool)?.filter(|_| !accept_damage) {
            // No scrub could tell which copy of these is right.
            return Err(refusal(
                &files,
                stale,
                DiskRemedy::SalvageStaleCopy(stale.into()).into(),
            ));
        }
        let remedy: Remedy = match (found.in_metadata, can_be_readmitted) {
            (true, true) => SoundnessRemedy::Readmit {
                disk: stale.into(),
                lock_first: true,
            }
            .into(),
            (true, false) => SoundnessRemedy::CopyEverythingOff.into(),
            (false, true) => SoundnessRemedy::ReadmitOrAcceptDamage(stale.into()).into(),
            (false, false) => DiskRemedy::SalvageStaleCopy(stale.into()).into(),
        };
        let problem = match describe_damage(facts, &found.files, "cannot be read from the current disks") {
            _ if found.in_metadata => "the filesystem's own structures are damaged on the current disks, so a rebuild would fail.".into(),
            Some(files) if !accept_damage => files,
            files => {
                files.iter().for_each(|files| warning!("{files}"));
                return Ok(());
            }
        };
        Err(refusal(&problem, stale, remedy))
    }

    /// Finds and records what a move of data could not read.
    pub(super) fn explain_failed_move(
        &self,
        failure: String,
        facts: &Facts,
        pool: &Pool,
    ) -> Result<Refusal> {
        let found = self.reading(
            "find the damaged files",
            facts,
            pool,
            |filesystem, advance| filesystem.unreadable_files(advance),
        )?;
        soundness::update(pool.fsid, |soundness| soundness.damage.add(found.files))?;
        let mut known = soundness::load(Some(pool.fsid))?.damage.files;
        known.retain(|file| file.harm == Harm::Unreadable);
        Ok(match describe_damage(facts, &known, "cannot be read") {
            Some(files) => Refusal::new(
                format!("{failure}\n{files}"),
                SoundnessRemedy::RestoreFilesAndRecover,
            ),
            None => Refusal::new(
                format!("{failure}, although every file can be read"),
                SoundnessRemedy::FreeUnusedBlocks {
                    mount_point: facts.mount_point.clone(),
                    is_operation_unfinished: true,
                },
            ),
        })
    }

    pub(super) fn trace_damage(
        &self,
        scrubbed: &DiskCounts,
        facts: &Facts,
        pool: &Pool,
    ) -> Result<Option<Unreadable>> {
        self.reading(
            "find the damaged files",
            facts,
            pool,
            |filesystem, advance| findings::trace_damage(filesystem, scrubbed, advance),
        )
    }

    /// Shows the progress of `read`, and stops it at a signal. What it finds does not count if a
    /// disk has gone meanwhile.
    pub(super) fn reading<T>(
        &self,
        what: &str,
        facts: &Facts,
        pool: &Pool,
        read: impl FnOnce(&Filesystem, Advance<'_>) -> Result<T>,
    ) -> Result<T> {
        let (mut progress, mut done) = (
            ProgressReporter::begin(self.dialog, what.into(), pool.used())?,
            0,
        );
        let found = read(&Filesystem::open(self.mount())?, &mut |bytes| {
            done += bytes;
            progress.reach(done, 0);
            stop_if_asked()
        })?;
        require_none_lost(facts, pool).map(|()| found)
    }
}

fn refusal(problem: &str, stale: &DiskName, remedy: Remedy) -> anyhow::Error {
    Refusal::new(
        format!("{problem}\n{stale} may hold the only good copy, and is left as it is."),
        remedy,
    )
    .into()
}

/// The NOCOW files that are on record as doubtful, as [`describe_damage`] gives them.
pub(super) fn describe_doubtful(facts: &Facts, pool: &Pool) -> Result<Option<String>> {
    let mut known = soundness::load(Some(pool.fsid))?.damage.files;
    known.retain(|file| file.harm == Harm::MayBeWrong);
    Ok(describe_damage(
        facts,
        &known,
        "without checksums may read wrong",
    ))
}

/// `2 files FAULT:` and their paths. `None` when there are none.
pub(super) fn describe_damage(
    facts: &Facts,
    damaged: &[DamagedFile],
    fault: &str,
) -> Option<String> {
    let paths = probe::damaged_paths(facts, damaged);
    let in_snapshots = paths
        .snapshots
        .iter()
        .map(|snapshot| format!("in the snapshot {snapshot}"));
    let lines: Vec<_> = paths.files.iter().cloned().chain(in_snapshots).collect();
    let more = lines
        .len()
        .checked_sub(MOST_NAMED + 1)
        .map(|rest| format!("and {} more", rest + 1));
    let shown: Vec<_> = lines.into_iter().take(MOST_NAMED).chain(more).collect();
    (!shown.is_empty()).then(|| {
        format!(
            "{} {fault}:\n  {}",
            count(damaged.len(), "file"),
            shown.join("\n  ")
        )
    })
}
