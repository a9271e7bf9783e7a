//! `braid backup`.

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::backup_run;
use super::dialog::{ChangeArgs, Terminal, print_outcome};
use super::setup::Setup;
use crate::config::Config;
use crate::execute::backups as execute;
use crate::jobs::Job;
use crate::jobs::backups::{self, BackupJob};
use crate::model::text::{bytes, count};
use crate::model::{Command, Fsid, Mounted};
use crate::report::backups as report;
use crate::state::membership;
use crate::system::{host, output};

#[derive(Debug, clap::Subcommand)]
pub enum Action {
    /// Make the repository, or adopt one that is there
    ///
    /// It asks whether you keep a copy of the password elsewhere. A backup does not run until this
    /// has been done for the pool. Each disk that takes turns as `device` needs it once.
    Init {
        /// Its name in the configuration
        name: String,
        #[command(flatten)]
        change: ChangeArgs,
    },
    /// Back the pool up now
    ///
    /// It runs in braid-backup-NAME.service where that is installed, and otherwise in the foreground.
    Run {
        /// [default: every backup, but for those whose disk is not plugged in]
        name: Option<String>,
        /// Show its progress, and exit 1 unless it stores every file
        #[arg(long)]
        wait: bool,
        #[command(flatten)]
        change: ChangeArgs,
    },
    /// Stop a backup until its next turn. What it has stored is not sent again
    Cancel {
        /// [default: every backup]
        name: Option<String>,
    },
    /// Show each backup's age, progress and last proven restore. It asks no target
    Status {
        /// [default: every backup]
        name: Option<String>,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Check the repository, restore a sample of files, and compare them with the pool
    ///
    /// Each sample goes on where the last one ended. A backup does this by itself once a month.
    Verify {
        /// [default: every backup, but for those whose disk is not plugged in]
        name: Option<String>,
    },
    /// Run stock restic on a backup's repository, with its password, environment and disk
    Restic {
        /// Its name in the configuration
        name: String,
        /// For restic, after `--`
        #[arg(last = true, required = true)]
        arguments: Vec<OsString>,
    },
}

pub fn run(setup: Setup<'_>, action: &Action) -> Result<ExitCode> {
    let config = setup.as_root()?;
    match action {
        Action::Init { name, change } => {
            let outcome = execute::init(
                &backups::named(&config, name)?,
                &Terminal::without_keys(*change),
            )?;
            let next = format!("{} makes a backup now.", Command::BackupRun(name.clone()));
            let (made, adopted) = (
                format!("The repository is made. {next}"),
                format!("The repository was there, and the password opens it. {next}"),
            );
            print_outcome(outcome, &made, &adopted);
        }
        Action::Run { name, wait, change } => {
            let jobs = within_reach(&config, name.as_deref())?;
            for_each(&jobs, |job| backup_run::by_hand(setup, job, *wait, *change))?;
        }
        Action::Cancel { name } => cancel(&config, name.as_deref())?,
        Action::Status { name, json } => status(&config, name.as_deref(), *json)?,
        Action::Verify { name } => for_each(&within_reach(&config, name.as_deref())?, |job| {
            let proof = execute::verify(job, &Terminal::default())?;
            let (files, size) = (count(proof.files, "file"), bytes(proof.bytes));
            out!(
                "The backup {} restores: {files} ({size}) came back just as the pool has them.",
                job.name
            );
            Ok(())
        })?,
        Action::Restic { name, arguments } => {
            let job = backups::named(&config, name)?;
            let code = execute::run_stock_restic(&job, &Terminal::default(), arguments)?;
            return Ok(code
                .and_then(|it| u8::try_from(it).ok())
                .unwrap_or(1)
                .into());
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// One that is named is kept, so that it is refused for its absent disk.
fn within_reach<'a>(config: &'a Config, name: Option<&str>) -> Result<Vec<BackupJob<'a>>> {
    let mut jobs = backups::chosen(config, name)?;
    if jobs.iter().any(BackupJob::is_within_reach) {
        for job in jobs.extract_if(.., |job| !job.is_within_reach()) {
            note!("The disk of the backup {} is not plugged in.", job.name);
        }
    }
    Ok(jobs)
}

/// One backup's failure keeps no other from its turn.
fn for_each(jobs: &[BackupJob], mut work: impl FnMut(&BackupJob) -> Result<()>) -> Result<()> {
    let mut named = |job: &BackupJob| work(job).with_context(|| format!("the backup {}", job.name));
    if let [job] = jobs {
        return named(job);
    }
    let mut failed = 0;
    for error in jobs.iter().filter_map(|job| named(job).err()) {
        super::failure::report(&error, false);
        failed += 1;
    }
    ensure!(
        failed == 0,
        "{failed} of {} failed",
        count(jobs.len(), "backup")
    );
    Ok(())
}

/// Also of a pool that is locked.
fn pool_identity(config: &Config) -> Result<Fsid> {
    let members = membership::load().unwrap_or_default();
    match crate::probe::mounted(&config.mount_point, &members)?.0 {
        Mounted::Pool(pool) => Ok(pool.fsid),
        _ => Ok(members.fsid.ok_or_else(crate::plan::no_pool)?),
    }
}

fn cancel(config: &Config, name: Option<&str>) -> Result<()> {
    let (jobs, fsid) = (backups::chosen(config, name)?, pool_identity(config)?);
    for job in jobs {
        let was_running = job.pause(config)?;
        job.update(fsid, |record| record.requested_at = None)?;
        match was_running {
            true => out!(
                "The backup {} is cancelled. The next one sends only what this one has not.",
                job.name
            ),
            false => out!("The backup {} is not running.", job.name),
        }
    }
    Ok(())
}

fn status(config: &Config, name: Option<&str>, as_json: bool) -> Result<()> {
    if config.backups.is_empty() && name.is_none() && as_json {
        return output::json(&json!({"backups": []}));
    }
    let (jobs, fsid, now) = (
        backups::chosen(config, name)?,
        pool_identity(config)?,
        host::now(),
    );
    let all = jobs
        .iter()
        .map(|job| (job.status(fsid), job.next_due(config).ok().flatten()));
    if as_json {
        let all = all.map(|(status, due)| report::detailed_json(&status, due, now));
        return output::json(&json!({"backups": Vec::from_iter(all)}));
    }
    let all = Vec::from_iter(all);
    out!(
        "{}",
        Vec::from_iter(
            all.iter()
                .map(|(status, due)| report::text(status, *due, now))
        )
        .join("\n\n")
    );
    for finding in all
        .iter()
        .flat_map(|(status, _)| crate::health::backup_findings(status, now))
    {
        out!("\n! {}\n  -> {}", finding.problem, finding.remedy);
    }
    Ok(())
}
