//! Making or adopting a repository.

use anyhow::Result;

use super::repository::{Access, SharedDialog, with_repository};
use super::{secrets, turn};
use crate::alert;
use crate::execute::changed::begin_changing;
use crate::execute::dialog::{Outcome, list_step};
use crate::jobs::backups::BackupJob;
use crate::model::backups::Reason;
use crate::plan::Risk;
use crate::plan::backups::restic;
use crate::probe::snapshots::PoolTop;
use crate::state::backups;

/// `AlreadySo` for a repository that was there.
pub fn init(job: &BackupJob, dialog: SharedDialog) -> Result<Outcome> {
    let fsid = PoolTop::open(&job.config.mount_point)?.pool.fsid;
    secrets::check(job)?;
    let (make, open) = (restic("init"), restic("cat config --no-lock"));
    let password_file = &job.settings.password_file;
    let warning = [
        format!("Only the password in {password_file} opens this backup."),
        "That file will be lost with this machine, and nobody can restore a file without it.".into(),
        "Go on only if you have a copy of the password elsewhere: on paper, or in a password manager.".into(),
    ];
    if dialog.is_dry_run() {
        warning.iter().for_each(|line| out!("{line}"));
        list_step(
            Risk::Safe,
            &"make the repository, unless there is one",
            [make],
        );
        list_step(
            Risk::Safe,
            &"otherwise, check that the password opens it",
            [open],
        );
        return Ok(Outcome::Previewed);
    }
    dialog.confirm(&warning)?;
    let turn = turn::take_or_refuse(job.name)?;
    let outcome = with_repository(job, Access::Write(&turn), dialog, |repository| {
        repository.steps.begin("make or open the repository");
        let made = repository.attempt(&make, &[], |_| Ok(()))?;
        match made.code {
            Some(0) => Ok(Outcome::Done),
            _ if made.complaints.is_there_already() => {
                repository.run(&open, |_| Ok(Outcome::AlreadySo))
            }
            _ => Err(repository.failure_of(&made)),
        }
    })?;
    begin_changing();
    backups::set_aside_if_unreadable(job.name)?;
    job.update(fsid, |record| {
        record.is_set_up = true;
        record
            .failure
            .take_if(|it| it.reason == Reason::NoRepository);
        // A repository that had to be made has none of the backups on record, unless another disk does.
        if outcome == Outcome::Done && job.settings.device.is_none() && record.last.is_some() {
            (record.last, record.proof, record.failed_proof) = (None, None, None);
        }
    })?;
    alert::check_soon_for_messages(job.config);
    Ok(outcome)
}
