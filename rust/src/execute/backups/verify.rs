//! Proving that a backup restores: restic checks the repository's structure, and a sample of files is
//! restored and compared with the pool.

use std::path::Path;

use anyhow::Result;

use super::fetch::{fetch, open_below};
use super::history::looks_like;
use super::repository::{Access, Repository, SharedDialog, failure, reason_of, with_repository};
use super::scratch::Scratch;
use super::turn;
use crate::alert;
use crate::jobs::backups::BackupJob;
use crate::model::backups::listing::{Node, Stored};
use crate::model::backups::sample::Sampler;
use crate::model::backups::{BackupFailure, Finished, Proof, Reason, labels};
use crate::model::text::{count, date, excerpt, printable_path};
use crate::model::{BackupRemedy, Fsid, Refusal};
use crate::plan::backups::restic;
use crate::probe::snapshots::PoolTop;
use crate::system::{content, host};

/// Tests this pool's newest backup.
pub fn verify(job: &BackupJob, dialog: SharedDialog) -> Result<Proof> {
    let top = PoolTop::open(&job.config.mount_point)?;
    top.require_writable()?;
    let turn = turn::take_or_refuse(job.name)?;
    let nothing = |problem: &str| Refusal::new(problem, BackupRemedy::CatchUp(job.name.into()));
    let proof = with_repository(job, Access::Write(&turn), dialog, |repository| {
        let own =
            restic("snapshots --json --no-lock --tag").arg(labels::own(job.name, top.pool.fsid));
        let newest = (repository.ask::<Vec<Stored>>(&own)?.into_iter()).max_by_key(|it| it.time);
        require_newest_on_record(job, top.pool.fsid, newest.as_ref())?;
        let newest = newest.ok_or_else(|| nothing("its repository has no backup of this pool"))?;
        let scratch = Scratch::open(&top, job.name)?;
        scratch.clear()?;
        let proof = test_and_note(repository, &top, &scratch, &newest);
        scratch.clear_or_warn();
        proof
    });
    drop(turn);
    alert::check_soon(job.config);
    Ok(proof?.ok_or_else(|| {
        nothing("nothing is proven: every file of the sample has changed since, or it has no file of the pool")
    })?)
}

/// The age and the proof on record are withdrawn once their backup is gone. With disks that take turns,
/// it may be on another.
fn require_newest_on_record(job: &BackupJob, fsid: Fsid, newest: Option<&Stored>) -> Result<()> {
    let is_gone = |last: &Finished| newest.is_none_or(|it| it.time < last.as_of);
    let Some(last) = job
        .record(fsid)?
        .last
        .filter(|it| job.settings.device.is_none() && is_gone(it))
    else {
        return Ok(());
    };
    let problem = format!(
        "the backup of {} is no longer in the repository",
        date(last.as_of)
    );
    job.update(fsid, |record| {
        (record.last, record.proof) = (None, None);
        record.failure = Some(BackupFailure::after(
            None,
            Reason::Other,
            problem.clone(),
            host::now(),
        ));
    })?;
    Err(Refusal::new(problem, BackupRemedy::CatchUp(job.name.into())).into())
}

pub(super) fn test_after_backup(
    repository: &Repository,
    top: &PoolTop,
    scratch: &Scratch,
    id: &str,
) -> Result<()> {
    test_and_note(
        repository,
        top,
        scratch,
        &Stored {
            id: id.into(),
            ..Stored::default()
        },
    )
    .map(drop)
}

/// Only what is wrong with the repository counts as a failed test, and not that it could not be reached.
fn test_and_note(
    repository: &Repository,
    top: &PoolTop,
    scratch: &Scratch,
    backup: &Stored,
) -> Result<Option<Proof>> {
    let (job, fsid) = (repository.job, top.pool.fsid);
    let mut cursor = job.record(fsid)?.sample_cursor;
    let tested = test(repository, top, scratch, backup, &mut cursor);
    job.update(fsid, |record| match &tested {
        Ok(proof) => {
            record.sample_cursor = cursor;
            record.failed_proof.take_if(|_| proof.is_some());
            record.proof = proof.or(record.proof);
        }
        // The cursor stays, so that the same files have to pass next time.
        Err(error) if reason_of(error).fails_the_test() => {
            let (earlier, detail) = (
                record.failed_proof.as_ref(),
                excerpt(&format!("{error:#}"), 500),
            );
            record.failed_proof = Some(BackupFailure::after(
                earlier,
                reason_of(error),
                detail,
                host::now(),
            ));
        }
        Err(_) => {}
    })
    .unwrap_or_else(|error| warning!("{error:#}"));
    tested
}

/// `None` when there was nothing to compare.
fn test(
    repository: &Repository,
    top: &PoolTop,
    scratch: &Scratch,
    backup: &Stored,
    cursor: &mut u64,
) -> Result<Option<Proof>> {
    let damaged = |problem: String| failure(repository.job, Reason::Damaged, problem);
    repository.steps.begin("check the repository");
    let checked = repository.attempt(&restic("check --quiet"), &[], |_| Ok(()))?;
    match checked.code {
        Some(0) => {}
        _ if checked.complaints.has_found_damage() => {
            return Err(damaged(checked.complaints.detail(checked.code)));
        }
        _ => return Err(repository.failure_of(&checked)),
    }

    repository
        .steps
        .begin("restore a sample, and compare it with the pool");
    let mut sampler = Sampler::from(*cursor);
    repository.list(backup, Path::new(""), |path, node| {
        // restic does not say what the bytes of a name are that is not UTF-8.
        if node.is_file() && !node.path.contains('\u{fffd}') {
            sampler.offer(Node {
                path: path.to_string_lossy().into(),
                ..node
            });
        }
    })?;
    let sample;
    (sample, *cursor) = sampler.finish(top.pool.free() / 2);
    let paths = Vec::from_iter(sample.iter().map(|it| Path::new(&it.path)));
    if paths.is_empty() {
        return Ok(None);
    }
    let fetched = fetch(repository, scratch, backup, &paths)?;
    let (mut proof, mut lost, mut differing) = (
        Proof {
            at: host::now(),
            files: 0,
            bytes: 0,
        },
        0,
        0,
    );
    for (node, path) in sample.iter().zip(paths) {
        let shown = printable_path(&top.whole(path));
        match open_below(&fetched.top, path).map(|copy| is_as_in_pool(top, node, &copy)) {
            None => {
                lost += 1;
                warning!("{shown} did not come back.");
            }
            Some(Some(false)) => {
                differing += 1;
                warning!("{shown} came back whole, and the pool's differs from it.");
            }
            Some(Some(true)) => {
                (proof.files, proof.bytes) = (proof.files + 1, proof.bytes + node.size)
            }
            Some(None) => {}
        }
    }
    let all = count(sample.len(), "file");
    match (lost, differing) {
        (0, 0) => Ok(Some(proof).filter(|it| it.files > 0)),
        (0, _) => {
            let problem = format!(
                "{differing} of {all} came back other than the pool has them, though nothing has touched them"
            );
            Err(failure(repository.job, Reason::Differs, problem))
        }
        _ => Err(damaged(format!("{lost} of {all} did not come back"))),
    }
}

/// `None` if the pool's file has changed since the backup, or cannot be read.
fn is_as_in_pool(top: &PoolTop, node: &Node, copy: &std::fs::File) -> Option<bool> {
    let file = open_below(&top.directory, Path::new(&node.path))?;
    let is_same = content::have_same_bytes(&file, copy).ok()?;
    let now = file.metadata().ok()?;
    (looks_like(node, &now) && (is_same || node.changed() == content::changed(&now)))
        .then_some(is_same)
}
