//! Running one scrub in the foreground, to its end or until braid is told to stop.

use std::path::Path;
use std::process::Output;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use jiff::Timestamp;

use super::findings;
use super::history::{Failure, History};
use super::state::{Obstacle, observe, obstacle, open};
use crate::model::log::{Event, Kind, Outcome as Logged};
use crate::model::scrub::{State, Summary, describe_errors};
use crate::model::text::{bytes, printable};
use crate::state::{log, soundness};
use crate::system::btrfs::Filesystem;

use crate::system::btrfs::scrub_record;
use crate::system::process::signals;
use crate::system::process::tool::Tool;

#[derive(Debug)]
pub enum Outcome {
    Finished(Box<Summary>),
    Cancelled,
    AlreadyRunning,
    PutOff(Obstacle),
}

/// Resumes the unfinished scrub, or starts one. An error is a scrub that failed, and is remembered
/// as one.
pub fn resume_or_start(mount: &Path) -> Result<Outcome> {
    signals::defer()?;
    let filesystem = open(mount)?;
    let mut history = History::load_or_start_over(filesystem.fsid())?;
    let before = observe(
        &filesystem,
        filesystem.scrub_progress()?,
        scrub_record::read(filesystem.fsid()).unwrap_or_default(),
        history.clone(),
    )?;
    if before.running.is_some() {
        return Ok(Outcome::AlreadyRunning);
    }
    history.last_finished = before.summarize().last_finished;
    history.requested_at = Some(Timestamp::now());
    if let Some(obstacle) = obstacle(mount, &filesystem)? {
        history.save_or_warn();
        return Ok(Outcome::PutOff(obstacle));
    }
    history.failure = None;
    history.save_or_warn();

    let begun = match before.can_resume() {
        true => "the scrub goes on where it was stopped",
        false => "the scrub begins",
    };
    log::record(Event::new(Kind::Scrub, Logged::Started, begun));
    let outcome = attempt(mount, &filesystem, before.can_resume(), &history);
    log::record(ending_of(&outcome));
    match &outcome {
        Ok(Outcome::Finished(summary)) => {
            (history.last_finished, history.requested_at) = (summary.last_finished, None)
        }
        Ok(_) => {}
        Err(error) => {
            history.failure = Some(Failure {
                at: Timestamp::now(),
                reason: format!("{error:#}"),
            })
        }
    }
    history.save_or_warn();
    if let Ok(Outcome::Finished(summary)) = &outcome {
        record_findings(&filesystem, summary).unwrap_or_else(|error| warning!("{error:#}"));
    }
    outcome
}

/// For `braid log`.
fn ending_of(outcome: &Result<Outcome>) -> Event {
    let (ending, message) = match outcome {
        Ok(Outcome::Finished(summary)) => {
            let counts = summary.counts;
            let ending = match counts.uncorrectable_errors {
                0 => Logged::Done,
                _ => Logged::Failed,
            };
            let (read, found) = (bytes(counts.bytes_scrubbed), describe_errors(counts));
            (ending, format!("the scrub read {read}: {found}"))
        }
        Ok(Outcome::AlreadyRunning) => (Logged::Stopped, "another scrub is running".into()),
        Ok(Outcome::Cancelled | Outcome::PutOff(_)) => {
            (Logged::Stopped, "the scrub stopped before its end".into())
        }
        Err(error) => (Logged::Failed, format!("{error:#}")),
    };
    Event::new(Kind::Scrub, ending, message)
}

/// If this is cut short, the scrub's errors stay a problem whose remedy is another scrub.
fn record_findings(filesystem: &Filesystem, summary: &Summary) -> Result<()> {
    let record = scrub_record::read(filesystem.fsid())?;
    let disks = record.into_iter().flat_map(|record| record.disks);
    let scrubbed = disks
        .filter(|(devid, disk)| {
            disk.complete && filesystem.is_unscrubbable(*devid).is_ok_and(|is| !is)
        })
        .map(|(devid, disk)| (devid, Some(disk.counts)))
        .collect();
    let mut stop_if_asked = |_| match signals::requested() {
        Some(_) => Err(anyhow!("told to stop")),
        None => Ok(()),
    };
    let found = findings::trace_damage(filesystem, &scrubbed, &mut stop_if_asked)?;
    findings::record_damage(filesystem, found.as_ref())?;
    // Only now, since reading the damaged files has moved the counters.
    findings::record_disks(filesystem, &scrubbed)?;
    soundness::update(filesystem.fsid(), |soundness| {
        soundness.damage.traced_scrub = found.and(summary.ended_at);
    })
}

fn attempt(
    mount: &Path,
    filesystem: &Filesystem,
    resume: bool,
    history: &History,
) -> Result<Outcome> {
    if signals::requested().is_some() {
        return Ok(Outcome::Cancelled);
    }
    note!(
        "{} the scrub of {}.",
        if resume { "Resuming" } else { "Starting" },
        mount.display()
    );
    let tool = Tool::new("btrfs")
        .args(["scrub", if resume { "resume" } else { "start" }, "-B"])
        .arg(mount);
    let output = run_until_told_to_stop(&tool, filesystem)?;
    match (ending(&output), obstacle(mount, filesystem)?) {
        (Ending::Complete, _) => {}
        // A scrub that the kernel aborts because the pool turned read-only looks just like a
        // cancelled one.
        (_, Some(Obstacle::ReadOnly)) => {
            bail!("the pool turned read-only during the scrub; see `journalctl -k`")
        }
        (Ending::Cancelled, _) => return Ok(Outcome::Cancelled),
        (Ending::Failed(_), Some(Obstacle::Replacing)) => {
            return Ok(Outcome::PutOff(Obstacle::Replacing));
        }
        (Ending::Failed(complaint), _) => bail!("`{tool}` failed ({}){complaint}", output.status),
    }
    // btrfs also exits 0 when it finds another scrub at work, or cannot save its record.
    let summary = observe(
        filesystem,
        filesystem.scrub_progress()?,
        scrub_record::read(filesystem.fsid())?,
        history.clone(),
    )?
    .summarize();
    match summary.state {
        State::Running => Ok(Outcome::AlreadyRunning),
        State::Finished if summary.last_finished != history.last_finished => {
            Ok(Outcome::Finished(summary.into()))
        }
        _ => Err(anyhow!(
            "btrfs left no result in /var/lib/btrfs; check that it has space"
        )),
    }
}

/// Runs `btrfs scrub`, and cancels it by ioctl when braid gets a signal. The process itself is
/// never signalled: killed, it would not save its progress, and an older kernel would go on
/// scrubbing.
fn run_until_told_to_stop(tool: &Tool, filesystem: &Filesystem) -> Result<Output> {
    let ended = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            // The cancel is repeated, since it can come before the kernel has begun on every disk.
            while !ended.load(Ordering::SeqCst) {
                if signals::requested().is_some()
                    && let Err(error) = filesystem.cancel_scrub()
                {
                    warning!("{error:#}");
                }
                thread::sleep(Duration::from_millis(200));
            }
        });
        let output = tool.output();
        ended.store(true, Ordering::SeqCst);
        output
    })
}

#[derive(Debug, PartialEq, Eq)]
enum Ending {
    Complete,
    Cancelled,
    /// With what btrfs said, ready to append to a message.
    Failed(String),
}

/// btrfs exits 1 and prints "canceled" for a cancelled scrub and a failed one alike, but complains
/// only of a failure.
fn ending(output: &Output) -> Ending {
    let (stdout, stderr) = (
        String::from_utf8_lossy(&output.stdout),
        String::from_utf8_lossy(&output.stderr),
    );
    let errors = stderr
        .lines()
        .filter_map(|line| line.strip_prefix("ERROR: "));
    let complaint: String = errors
        .map(|error| format!(": {}", printable(error)))
        .collect();
    match output.status.code() {
        // 3 is a scrub that reached its end and found blocks that it could not repair.
        Some(0 | 3) => Ending::Complete,
        Some(1) if complaint.is_empty() && stdout.contains("scrub canceled") => Ending::Cancelled,
        _ => Ending::Failed(complaint),
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::process::ExitStatusExt;

    use super::*;

    #[test]
    fn only_a_clean_cancellation_is_not_a_failure() {
        const CANCELED: &str = "Starting scrub on devid 1\nscrub canceled for 0a1b\n";
        let exit = |code: i32| code << 8;
        let failed = |complaint: &str| Ending::Failed(complaint.into());
        for (status, stdout, stderr, expected) in [
            (
                exit(0),
                "scrub done for 0a1b\n",
                "WARNING: errors detected during scrubbing\n",
                Ending::Complete,
            ),
            (
                exit(3),
                "scrub done for 0a1b\n",
                "ERROR: there are 1 uncorrectable errors\n",
                Ending::Complete,
            ),
            (exit(1), CANCELED, "", Ending::Cancelled),
            (
                exit(1),
                CANCELED,
                "WARNING: device 2 not present\n",
                Ending::Cancelled,
            ),
            (
                exit(1),
                CANCELED,
                "ERROR: scrubbing failed\x1b\n",
                failed(&format!(": {}", printable("scrubbing failed\x1b"))),
            ),
            (exit(1), "", "", failed("")),
            (exit(2), "", "", failed("")),
            (9, CANCELED, "", failed("")),
        ] {
            let output = Output {
                status: ExitStatusExt::from_raw(status),
                stdout: stdout.into(),
                stderr: stderr.into(),
            };
            assert_eq!(ending(&output), expected, "{output:?}");
        }
    }
}
