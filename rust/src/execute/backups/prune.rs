//! Deleting the backups that `keep` does not keep.

use anyhow::Result;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::repository::{Repository, failure, reason_of};
use crate::model::backups::Reason;
use crate::model::{CommandLine, Fsid};
use crate::plan::backups::{forget, restic};
use crate::system::process::restic::read_text;

#[derive(Deserialize)]
struct Group {
    remove: Option<Vec<IgnoredAny>>,
}

/// Does nothing without `keep`. On a target that `is_full`, it first frees what takes no room to free, and
/// then as much more as it can.
pub fn prune(repository: &Repository, fsid: Fsid, is_full: bool) -> Result<()> {
    let job = repository.job;
    let Some(keep) = &job.settings.keep else {
        return Ok(());
    };
    repository
        .steps
        .begin("delete the backups that are not kept");
    let printed = delete(repository, &forget(job.name, fsid, keep))?;
    let groups: Vec<Group> = serde_json::from_str(&printed).unwrap_or_default();
    let has_deleted =
        (groups.iter()).any(|it| it.remove.as_ref().is_some_and(|all| !all.is_empty()));
    if is_full {
        delete(repository, &restic("prune --quiet --max-repack-size=0"))?;
    }
    // Not `forget --prune`, which takes the data of a backup that it has failed to delete.
    if is_full || has_deleted {
        let pruned = delete(repository, &restic("prune --quiet"));
        if !pruned
            .as_ref()
            .is_err_and(|it| is_full && reason_of(it) == Reason::Full)
        {
            pruned?;
        }
    }
    Ok(())
}

fn delete(repository: &Repository, line: &CommandLine) -> Result<String> {
    let ended = repository.attempt(line, &[], read_text)?;
    match ended.code {
        _ if ended.complaints.could_not_delete => Err(failure(
            repository.job,
            Reason::CannotDelete,
            "the target refuses to delete old backups",
        )),
        Some(0) => ended.read,
        _ => Err(repository
            .failure_of(&ended)
            .context("cannot delete old backups")),
    }
}
