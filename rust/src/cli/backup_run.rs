//! `braid backup run`, and the hidden commands that a backup's units run.

use std::time::Duration;

use anyhow::{Result, anyhow, bail};

use super::dialog::{ChangeArgs, Terminal, print_outcome};
use super::meter::{self, When};
use super::setup::{Setup, absolute_config_path};
use crate::execute::Outcome;
use crate::execute::backups::{self as execute, Ending};
use crate::jobs::Job;
use crate::jobs::backups::{self, BackupJob};
use crate::model::backups::{BackupRecord, Reason};
use crate::model::text::count;
use crate::model::{BackupRemedy, Command, Fsid, Progress, Refusal, Remedy};
use crate::probe::snapshots::PoolTop;
use crate::state::backups::Turn;
use crate::system::host;
use crate::system::process::signals;
use crate::system::systemd::{ActiveState, ONLINE, Systemd};

const POLL: Duration = Duration::from_millis(200);

#[derive(Debug, clap::Args)]
pub struct RunArgs {
    /// Its name in the configuration
    name: String,
}

#[derive(Debug, clap::Args)]
pub struct TidyArgs {
    /// Also put each backup on record, and ask for those that are too old
    #[arg(long)]
    catch_up: bool,
}

pub fn by_hand(setup: Setup<'_>, job: &BackupJob, waits: bool, args: ChangeArgs) -> Result<()> {
    let (config, config_file) = (job.config, absolute_config_path(setup.config_file)?);
    // The pool is not held open while this waits, or it could not be locked.
    let (fsid, is_read_only, obstacle) = {
        let top = PoolTop::open(&config.mount_point)?;
        (
            top.pool.fsid,
            top.pool.read_only,
            backups::obstacle(&top.filesystem)?,
        )
    };
    match (readable_record(job, fsid)?.is_set_up, job.is_within_reach()) {
        (false, _) => return conclude(job, fsid, Ending::NotSetUp),
        (_, false) => return conclude(job, fsid, Ending::NoDisk),
        _ if args.dry_run => {
            return execute::preview(job, &config_file)
                .map(|()| print_outcome(Outcome::Previewed, "", ""));
        }
        _ => {}
    }
    let has_unit =
        job.has_units(config)? && Systemd::connect()?.active_state(ONLINE)? == ActiveState::Active;
    if !has_unit || is_read_only || obstacle.is_some() {
        let ending = execute::run(job, &config_file, &Terminal::without_keys(args), false)?;
        return conclude(job, fsid, ending);
    }
    let systemd = Systemd::connect()?;
    if waits && !systemd.active_state(job.units().service)?.is_stopped() {
        note!("A backup is running already. Another follows it, for what has changed since.");
        follow(job, &systemd, args.progress)?;
        // One that had to yield is still owed, and must not be started against the lock that stopped it.
        return match readable_record(job, fsid)?.requested_at {
            Some(_) => conclude(job, fsid, Ending::Stopped),
            None => by_hand(setup, job, waits, args),
        };
    }
    let before = readable_record(job, fsid)?;
    // In case the unit ends before it can say why.
    job.update(fsid, |record| {
        _ = record.requested_at.get_or_insert(host::now())
    })
    .unwrap_or_else(|error| warning!("{error:#}"));
    systemd.start(job.units().service)?;
    if !waits {
        out!(
            "The backup {} is running; {} shows how far it is.",
            job.name,
            Command::BackupStatus
        );
        return Ok(());
    }
    follow(job, &systemd, args.progress)?;
    let after = job.status(fsid).record.map_err(|why| anyhow!(why))?;
    let has_ended = after.requested_at.is_none() && after.last != before.last;
    let is_same_failure = after.requested_at.is_some() && after.failure == before.failure;
    match after
        .failure
        .filter(|_| !is_same_failure)
        .or(after.failed_proof.filter(|_| has_ended))
    {
        Some(failure) => bail!(Refusal::new(
            failure.detail,
            BackupRemedy::Mend(job.name.into(), failure.reason)
        )),
        None => conclude(
            job,
            fsid,
            if has_ended {
                Ending::Ran
            } else {
                Ending::Stopped
            },
        ),
    }
}

fn readable_record(job: &BackupJob, fsid: Fsid) -> Result<BackupRecord> {
    let remedy = BackupRemedy::Mend(job.name.into(), Reason::RecordUnreadable);
    Ok(job
        .record(fsid)
        .map_err(|error| Refusal::new(format!("{error:#}"), remedy))?)
}

/// Until the unit has ended. Ctrl-C ends only this.
fn follow(job: &BackupJob, systemd: &Systemd, when: When) -> Result<()> {
    let (mut shown, mut meter) = (None::<Progress>, meter::new(when));
    loop {
        match Turn::progress(job.name) {
            Some(progress) if shown.as_ref().is_none_or(|it| it.what != progress.what) => {
                meter = meter::new(when);
                note!("- {}", progress.what);
                shown = Some(progress);
            }
            Some(progress) if shown.as_ref() != Some(&progress) => meter(shown.insert(progress)),
            None if systemd.active_state(job.units().service)?.is_stopped() => return Ok(()),
            _ => {}
        }
        std::thread::sleep(POLL);
    }
}

/// Says how a run ended. Only a backup of every file is a success.
fn conclude(job: &BackupJob, fsid: Fsid, ending: Ending) -> Result<()> {
    let name = || job.name.to_owned();
    let see = Remedy::Run(Command::BackupStatus, "says whether it waits to go on");
    let say_unplug = || {
        job.settings
            .device
            .as_ref()
            .inspect(|_| out!("Its disk can be unplugged."))
    };
    let refusal = match (ending, job.record(fsid)?.last) {
        (Ending::Ran, Some(last)) if last.skipped == 0 => {
            out!("The backup {} is made: {last}.", job.name);
            say_unplug();
            return Ok(());
        }
        (Ending::Ran, Some(last)) => {
            say_unplug();
            Refusal::new(
                format!("it skipped {}", count(last.skipped, "file")),
                BackupRemedy::SeeSkipped(name()),
            )
        }
        (Ending::Ran, None) => return Err(anyhow!("it was made, but could not be put on record")),
        (Ending::NotSetUp, _) => Refusal::new("it is not set up", BackupRemedy::SetUp(name())),
        (Ending::NoDisk, _) => {
            Refusal::new("its disk is not plugged in", BackupRemedy::PlugIn(name()))
        }
        (Ending::PutOff(why), _) => {
            Refusal::new(format!("it will run afterwards, since {why}"), see)
        }
        (Ending::Stopped, _) => Refusal::new("it was stopped before its end", see),
    };
    Err(refusal.into())
}

pub fn scheduled_run(setup: Setup<'_>, args: &RunArgs) -> Result<()> {
    let (config, config_file) = (setup.as_root()?, absolute_config_path(setup.config_file)?);
    let job = backups::named(&config, &args.name)?;
    let fsid = PoolTop::open(&config.mount_point)?.pool.fsid;
    let plugged_in = || job.disk().map(|disk| disk.sequence);
    loop {
        let earlier_disk = plugged_in();
        let ending = execute::run(&job, &config_file, &Terminal::default(), true);
        // A start of the unit does nothing while it runs, so a disk that came meanwhile is seen to here.
        let goes_on = matches!(ending, Ok(Ending::Ran) | Err(_))
            && signals::requested().is_none()
            && plugged_in() != earlier_disk
            && job.has_new_disk()
            && job.is_owed(&config.mount_point)?;
        match ending.and_then(|ending| conclude(&job, fsid, ending)) {
            Err(error) if goes_on => warning!("{error:#}"),
            Ok(()) if goes_on => {}
            concluded => return concluded,
        }
    }
}

pub fn resume(setup: Setup<'_>) -> Result<()> {
    let config = setup.as_root()?;
    let started = backups::all(&config)
        .into_iter()
        .map(|job| job.start_if_owed(&config.mount_point));
    Vec::from_iter(started).into_iter().collect()
}

pub fn tidy(setup: Setup<'_>, args: &TidyArgs) -> Result<()> {
    let config = setup.as_root()?;
    if args.catch_up {
        backups::request_overdue(&config);
    }
    execute::tidy(&config)
}
