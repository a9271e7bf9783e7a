//! Where the backups keep their passwords and their repositories. No target is asked.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::check::Check;
use crate::config::Config;
use crate::execute::backups::check_secrets;
use crate::jobs::backups::{self, BackupJob};
use crate::model::{Command, Remedy, paths};
use crate::report::Report;
use crate::system::mounting::mounts;

const NAME: &str = "backup_setup";

pub fn check(config: &Config, report: &Report) -> Vec<Check> {
    let jobs = backups::all(config);
    if jobs.is_empty() {
        return vec![Check::skip(
            NAME,
            "no backup is configured, and RAID1 is none",
        )];
    }
    let is_usable = report.pool().is_some() && report.evidence.facts.hung.is_empty();
    let faults = jobs
        .iter()
        .flat_map(|job| [password(job, is_usable), repository(job)]);
    let fine = match is_usable {
        true => Check::ok(NAME, "each password is on the pool, for root alone"),
        false => Check::skip(NAME, "the pool is locked"),
    };
    fine.unless(faults.flatten())
}

fn password(job: &BackupJob, is_pool_usable: bool) -> Option<Check> {
    let (file, mount) = (&job.settings.password_file, &job.config.mount_point);
    if is_pool_usable && let Err(refusal) = check_secrets(job) {
        return Some(Check::fail(NAME, &refusal.problem, *refusal.remedy));
    }
    let path: &Path = file.as_ref();
    if !path.starts_with(mount) && !mounts::resolve(path).starts_with(mounts::resolve(mount)) {
        return Some(Check::warn(
            NAME,
            format!(
                "{file} is not on the pool: whoever takes this machine may read it, and with it the backup {}",
                job.name
            ),
            Remedy::by_hand(format!(
                "move it to {mount}/.backup-password, and name that in backups.{}.password_file.",
                job.name
            )),
        ));
    }
    (is_pool_usable && path.metadata().is_ok_and(|it| it.mode() & 0o044 != 0)).then(|| {
        Check::warn(
            NAME,
            format!(
                "others than root can read {file}, and with it every file in the backup {}",
                job.name
            ),
            Remedy::Run(Command::stock_on("chmod 600", path), "ends that"),
        )
    })
}

fn repository(job: &BackupJob) -> Option<Check> {
    let directory = job.settings.local_directory()?;
    let device_of = |path: &Path| {
        path.ancestors()
            .find_map(|it| it.metadata().ok())
            .map(|it| it.dev())
    };
    let system = ["/", paths::STATE_DIRECTORY].map(|path| device_of(path.as_ref()));
    system.contains(&device_of(directory)).then(|| {
        Check::warn(
            NAME,
            format!("the repository of the backup {}, {}, is on the system disk", job.name, directory.display()),
            Remedy::by_hand("mount its own disk there, or use device for a disk that is plugged in now and then."),
        )
    })
}
