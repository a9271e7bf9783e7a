//! The fan's service. It keeps hddfancontrol running on the disks that can be followed, and has the
//! fan at full speed whenever nothing else looks after it.

use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use crate::config::{FanControl, Pwm};
use crate::model::fans::{FULL_SPEED, FanRecord};
use crate::plan::fans::{self as plan, Drive};
use crate::probe;
use crate::state::fans::{self as records, now};
use crate::system::block::thermometer::Thermometer;
use crate::system::hardware::fan;
use crate::system::hardware::resume::Sleeps;
use crate::system::process::daemon::Daemon;
use crate::system::process::tool::Tool;

const PAUSE: Duration = Duration::from_secs(1);
/// hddfancontrol tries each disk and the output first. Once it has run for this long, it works.
const SETTLING: Duration = Duration::from_secs(10);
/// How long a fan that has stood still is held at `min_start`.
const KICK: Duration = Duration::from_secs(3);

struct Follower {
    daemon: Daemon,
    disks: Vec<PathBuf>,
    started: Instant,
}

struct Service<'a> {
    settings: &'a FanControl,
    pwm: &'a Pwm,
    thermometer: Thermometer,
    follower: Option<Follower>,
    record: FanRecord,
}

/// Runs until it is killed. [`release`] follows however it ends.
pub fn serve(settings: &FanControl) -> Result<()> {
    let Some(pwm) = settings.output() else {
        bail!("fan_control.enable is off");
    };
    let mut service = Service {
        settings,
        pwm,
        thermometer: Thermometer::default(),
        follower: None,
        // A fault outlasts a restart, or a service that keeps crashing would never be an alert.
        record: FanRecord {
            output: None,
            looked: Some(now()),
            ..records::load().unwrap_or_default()
        },
    };
    let (mut saved, mut due, mut sleeps) = (None, Instant::now(), Sleeps::so_far());
    let mut has_look_failed = false;
    (service.record.fault).take_if(|fault| fault.detail == FanRecord::NOT_RUNNING);
    loop {
        let has_resumed = sleeps.has_resumed();
        if has_resumed {
            service.let_go();
        }
        if service.watch_follower() || has_resumed || Instant::now() >= due {
            due = Instant::now() + settings.interval();
            let outcome = service.look();
            match &outcome {
                Err(error) => service.fail(&format!("{error:#}")),
                // A fault of hddfancontrol's own ends only when it has settled.
                Ok(()) if has_look_failed => service.note_working(),
                Ok(()) => {}
            }
            has_look_failed = outcome.is_err();
        }
        if saved.as_ref() != Some(&service.record) {
            records::save(&service.record)?;
            saved = Some(service.record.clone());
        }
        sleep(PAUSE);
    }
}

/// Leaves the fan at full speed. It reads no configuration, which may be broken or name another fan
/// by now. `failure` is how the service ended, unless it was told to.
pub fn release(failure: Option<&str>) -> Result<()> {
    let mut record = records::load().unwrap_or_default();
    let output = record.output.take();
    let outcome = output.map_or(Ok(()), |output| fan::set(&output, FULL_SPEED));
    let Some(failure) = failure else {
        return outcome.and(records::forget());
    };
    record.looked = None;
    record.note_fault(format!("its service has failed ({failure})"), now());
    outcome.and(records::save(&record))
}

impl Service<'_> {
    /// Whether hddfancontrol has ended after it had worked, as it does when a disk is pulled.
    fn watch_follower(&mut self) -> bool {
        let has_settled = (self.follower.iter()).any(|it| it.started.elapsed() >= SETTLING);
        let Some(ended) = self.follower.take_if(|it| it.daemon.has_ended()) else {
            if has_settled {
                self.note_working();
            }
            return false;
        };
        let detail = format!("hddfancontrol has ended {}", ended.daemon.how_it_ended());
        if has_settled {
            note!("{detail}");
            self.let_go();
        } else {
            self.fail(&detail);
        }
        has_settled
    }

    fn look(&mut self) -> Result<()> {
        // First, so that an overheated disk is noticed even without a fan.
        self.measure()?;
        let output = fan::find_output(&self.pwm.patterns())?;
        let reading = fan::read(&output, self.pwm.tachometer)?;
        let is_still = reading.is_still(self.pwm.max_stop);
        self.record.still_since = is_still.then(|| self.record.still_since.unwrap_or_else(now));
        if self.record.output.as_ref() != Some(&output) {
            // On record before the fan is slowed, so that `release` finds it.
            self.record.output = Some(output.clone());
            records::save(&self.record)?;
            self.let_go();
        }
        let has_settled = (self.follower.iter()).any(|it| it.started.elapsed() >= SETTLING);
        if has_settled && plan::has_lost_grip(reading, &self.record, self.settings, self.pwm) {
            note!("The fan is not at the speed that was set, so hddfancontrol starts anew.");
            self.let_go();
        }
        match plan::drive(&self.record.disks, self.settings, self.pwm) {
            Drive::Follow(disks) => self.follow(&output, disks),
            Drive::Rest(duty) => {
                self.stop_follower();
                fan::set(&output, duty).map(|()| self.note_working())
            }
            Drive::Blind => bail!("no disk reports its temperature"),
            Drive::LostHotDisk(disk) => {
                bail!("{disk} was too hot, and no longer reports its temperature")
            }
        }
    }

    fn measure(&mut self) -> Result<()> {
        let mut disks = probe::fans::cooled_disks()?;
        let paths = Vec::from_iter(disks.iter().map(|disk| disk.path.clone()));
        for (disk, heat) in disks.iter_mut().zip(self.thermometer.read(&paths)?) {
            let earlier = (self.record.disks.iter()).find(|it| it.hardware == disk.hardware);
            let earlier = earlier.and_then(|it| it.overheated_since);
            disk.heat = heat;
            disk.overheated_since =
                plan::overheated_since(earlier, heat, self.settings.alert_temp, now());
        }
        (self.record.disks, self.record.looked) = (disks, Some(now()));
        Ok(())
    }

    fn follow(&mut self, output: &Path, disks: Vec<PathBuf>) -> Result<()> {
        if self.follower.as_ref().is_some_and(|it| it.disks == disks) {
            return Ok(());
        }
        // Without it, hddfancontrol says only that some file is missing.
        Tool::new("hdparm").require_installed()?;
        self.stop_follower();
        // hddfancontrol does this only for a fan that it has stopped itself.
        if fan::read(output, self.pwm.tachometer)?.duty <= self.pwm.max_stop {
            fan::set(output, self.pwm.min_start)?;
            sleep(KICK);
        }
        let command = plan::command(self.settings, self.pwm, output, &disks);
        if self.record.fault.is_none() {
            note!("Running {command}");
        }
        self.follower = Some(Follower {
            daemon: Daemon::start(command.into())?,
            disks,
            started: Instant::now(),
        });
        Ok(())
    }

    /// By SIGKILL: on SIGTERM it sets full speed, which would be heard whenever a disk falls asleep.
    fn stop_follower(&mut self) {
        if let Some(follower) = self.follower.take() {
            follower.daemon.kill();
        }
    }

    /// Full speed, until the next look.
    fn let_go(&mut self) {
        self.stop_follower();
        if let Some(output) = &self.record.output {
            // Where this fails so does that look, which reports it.
            let _ = fan::set(output, FULL_SPEED);
        }
    }

    fn fail(&mut self, detail: &str) {
        self.let_go();
        if (self.record.fault.as_ref()).is_none_or(|fault| fault.detail != detail) {
            warning!("{detail}");
        }
        self.record.note_fault(detail, now());
    }

    fn note_working(&mut self) {
        if self.record.fault.take().is_some() {
            note!("The fan follows the disks again.");
        }
    }
}
