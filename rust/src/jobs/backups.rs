//! Each entry of `backups` as one of the background jobs. `execute::backups` does the work.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use jiff::Timestamp;

use super::job::{Job, Units, end_holder};
use super::scrub::open_if_mounted;
use crate::config::{Backup, Calendar, Config};
use crate::model::backups::{BackupRecord, BackupStatus};
use crate::model::text::{excerpt, list, nearest};
use crate::model::{Command, Fsid, JobKind, Refusal};
use crate::state::backups::{self, Turn};
use crate::state::journal;
use crate::state::ups::OnBattery;
use crate::system::block::removable::Plugged;
use crate::system::btrfs::Filesystem;
use crate::system::host;
use crate::system::systemd::Systemd;

const TRIGGER: &str = "braid-backups-resume.service";
/// The turn that a restore and a heal take. No backup can have this name.
pub const FETCHING: &str = ".fetching";

pub struct BackupJob<'a> {
    pub name: &'a str,
    pub settings: &'a Backup,
    pub config: &'a Config,
    timer: String,
    service: String,
}

pub fn all(config: &Config) -> Vec<BackupJob<'_>> {
    let jobs = config.backups.iter().map(|(name, settings)| BackupJob {
        name: name.as_str(),
        settings,
        config,
        timer: format!("braid-backup-{name}.timer"),
        service: format!("braid-backup-{name}.service"),
    });
    jobs.collect()
}

/// The one of this name, or all. There is at least one.
pub fn chosen<'a>(config: &'a Config, name: Option<&str>) -> Result<Vec<BackupJob<'a>>, Refusal> {
    let mut jobs = all(config);
    if jobs.is_empty() {
        let remedy =
            "add one under backups in the configuration; the manual's page on backups shows how.";
        return Err(Refusal::by_hand("no backup is configured", remedy));
    }
    let Some(name) = name else { return Ok(jobs) };
    let names = Vec::from_iter(jobs.iter().map(|job| job.name));
    jobs.retain(|job| job.name == name);
    if jobs.is_empty() {
        let remedy = match nearest(name, names.iter().copied()) {
            Some(meant) => format!("try {meant}."),
            None => format!("the configuration has {}.", list(names)),
        };
        return Err(Refusal::by_hand(
            format!("no backup is named '{}'", excerpt(name, 60)),
            remedy,
        ));
    }
    Ok(jobs)
}

pub fn named<'a>(config: &'a Config, name: &str) -> Result<BackupJob<'a>> {
    chosen(config, Some(name))?
        .pop()
        .context("no backup has that name")
}

/// From local files alone: it starts no process, and asks no disk and no network.
pub fn statuses(config: &Config, fsid: Option<Fsid>) -> Vec<BackupStatus> {
    let all = all(config);
    all.iter()
        .filter_map(|job| Some(job.status(fsid?)))
        .collect()
}

/// Stops each backup for a change of disks, after which `resume_all` goes on with it.
pub fn pause_all(config: &Config) {
    for job in all(config) {
        match job.pause(config) {
            Ok(true) => note!(
                "The backup {} was stopped, and goes on afterwards.",
                job.name
            ),
            Ok(false) => {}
            Err(error) => warning!("{error:#}"),
        }
    }
}

/// Why no backup should start now. An operation that has stopped half-way is no reason: a backup is
/// never more wanted.
pub fn obstacle(filesystem: &Filesystem) -> Result<Option<&'static str>> {
    Ok(if OnBattery::is_declared() {
        Some(OnBattery::REASON)
    } else if journal::is_being_carried_out() {
        Some("the pool's disks or keys are being changed")
    } else {
        filesystem.replace()?.map(|_| "a disk is being replaced")
    })
}

/// For a pool that has just been mounted, or a backup that has just been configured. It puts each on
/// record, and asks for those that are too old.
pub fn request_overdue(config: &Config) {
    for job in all(config) {
        let request = |fsid| {
            job.update(fsid, |record| {
                let is_old = record.gap(host::now()) > job.settings.max_age();
                if is_old && record.is_set_up && job.is_within_reach() {
                    record.requested_at.get_or_insert(host::now());
                }
            })
        };
        let pool = Filesystem::open(&config.mount_point);
        (pool.and_then(|pool| request(pool.fsid()))).unwrap_or_else(|error| warning!("{error:#}"));
    }
}

impl BackupJob<'_> {
    pub fn record(&self, fsid: Fsid) -> Result<BackupRecord> {
        Ok(self.record_in(backups::load(self.name)?, fsid))
    }

    pub fn update(&self, fsid: Fsid, change: impl FnOnce(&mut BackupRecord)) -> Result<()> {
        backups::update(self.name, |stored| {
            let mut record = self.record_in(stored, fsid);
            change(&mut record);
            record
        })
    }

    fn record_in(&self, stored: Option<BackupRecord>, fsid: Fsid) -> BackupRecord {
        let Backup {
            repository,
            repository_file,
            device,
            ..
        } = self.settings;
        let target = [
            device.as_ref().map(|it| it.as_str()),
            repository.as_ref().map(|it| it.as_str()),
            repository_file.as_ref().map(|it| it.as_str()),
        ];
        let target = Vec::from_iter(target.into_iter().flatten()).join(" ");
        BackupRecord::of(stored, fsid, target, host::now())
    }

    pub fn status(&self, fsid: Fsid) -> BackupStatus {
        // First, so that a run that ends meanwhile shows its result.
        let (progress, was_killed) = (Turn::progress(self.name), Turn::was_killed(self.name));
        let mut record = self.record(fsid);
        // The kill may have taken what would put it on record too.
        record
            .iter_mut()
            .filter(|_| was_killed)
            .for_each(BackupRecord::note_kill);
        BackupStatus {
            name: self.name.into(),
            max_age: self.settings.max_age(),
            has_device: self.settings.device.is_some(),
            progress,
            record: record.map_err(|error| excerpt(&format!("{error:#}"), 400)),
        }
    }

    pub fn disk(&self) -> Option<Plugged> {
        Plugged::at(self.settings.device.as_ref()?.as_ref())
    }

    /// False only while its disk is not plugged in.
    pub fn is_within_reach(&self) -> bool {
        self.settings.device.is_none() || self.disk().is_some()
    }

    /// Whether a disk has been plugged in that no run has begun with.
    pub fn has_new_disk(&self) -> bool {
        (self.disk()).is_some_and(|disk| backups::visit(self.name).sequence != disk.sequence)
    }
}

impl Job for BackupJob<'_> {
    fn kind(&self) -> JobKind {
        JobKind::Backup
    }

    fn units(&self) -> Units<'_> {
        Units {
            timer: &self.timer,
            trigger: Some(TRIGGER),
            service: &self.service,
        }
    }

    fn start_command(&self) -> Command {
        Command::BackupRun(self.name.into())
    }

    fn schedule<'a>(&self, config: &'a Config) -> Option<&'a Calendar> {
        let entry = (config.backups.iter()).find(|(name, _)| name.as_str() == self.name);
        entry.map(|(_, settings)| &settings.interval)
    }

    fn is_busy(&self, _: &Path) -> Result<bool> {
        Ok(Turn::is_taken(self.name) || Turn::is_taken(FETCHING))
    }

    fn is_owed(&self, mount: &Path) -> Result<bool> {
        let Some(filesystem) = open_if_mounted(mount)? else {
            return Ok(false);
        };
        let is_wanted = self.record(filesystem.fsid()).is_ok_and(|record| {
            record.is_set_up && (record.requested_at.is_some() || self.has_new_disk())
        });
        Ok(is_wanted && obstacle(&filesystem)?.is_none())
    }

    fn cancel(&self, _: &Path) -> Result<bool> {
        let what = format!("the backup {}", self.name);
        end_holder(&what, Duration::from_secs(60), || Turn::holder(self.name))
    }

    /// The machine does not wake for a disk that is not there.
    fn next_due(&self, config: &Config) -> Result<Option<Timestamp>> {
        if !config.systemd_lifecycle || !self.is_within_reach() {
            return Ok(None);
        }
        Systemd::connect()?.timer_next_elapse(&self.timer)
    }
}
