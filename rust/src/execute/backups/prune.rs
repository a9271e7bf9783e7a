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
    let has_deleted = may_have_deleted(&printed);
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

/// From what `forget` has printed. A needless prune takes only time, and one that never runs fills the target.
fn may_have_deleted(printed: &str) -> bool {
    let has_deleted = |group: &Group| group.remove.as_ref().is_some_and(|all| !all.is_empty());
    serde_json::from_str::<Vec<Group>>(printed)
        .map_or(true, |groups| groups.iter().any(has_deleted))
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const DELETED: &str = r#"[{"keep":[{"id":"1a"}],"remove":[{"id":"2b"}]}]"#;

    #[test]
    fn nothing_is_pruned_when_nothing_was_deleted() {
        for printed in ["[]", r#"[{"remove":null}]"#, r#"[{"remove":[]}]"#] {
            assert!(!may_have_deleted(printed), "{printed}");
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded(128))]

        #[test]
        fn an_answer_that_is_cut_short_still_leads_to_a_prune(end in 0..=DELETED.len()) {
            prop_assert!(may_have_deleted(&DELETED[..end]));
        }
    }
}
