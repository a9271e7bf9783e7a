//! Reporting a command's progress, and turning a signal into an error at a safe point.

use std::fmt::Display;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};

use crate::execute::dialog::Dialog;
use crate::model::Progress;
use crate::state::locks::LongStep;
use crate::system::process::signals::{self, Stop};

const REPORT: Duration = Duration::from_secs(1);

pub fn stop_if_asked() -> Result<()> {
    signals::requested().map_or(Ok(()), |stop| Err(stopped_by(stop)))
}

pub fn stopped_by(stop: Stop) -> anyhow::Error {
    match stop {
        Stop::Interrupt => anyhow!("interrupted, and stopped at a safe point"),
        Stop::Terminate => anyhow!("told to terminate, as a shutdown does"),
    }
}

/// Shows a long step's progress on this terminal, and publishes it for `braid status`. It holds a
/// [`LongStep`], so the monitor may run meanwhile.
pub struct ProgressReporter {
    step: LongStep,
    meter: Box<dyn FnMut(&Progress)>,
    progress: Progress,
    started: Instant,
    reported: Option<Instant>,
}

impl ProgressReporter {
    pub fn begin(dialog: &dyn Dialog, what: String, total_bytes: u64) -> Result<Self> {
        let progress = Progress {
            what,
            done_bytes: 0,
            total_bytes,
            bytes_per_second: None,
        };
        Ok(Self {
            step: LongStep::begin()?,
            meter: dialog.meter(),
            progress,
            started: Instant::now(),
            reported: None,
        })
    }

    /// Reports that `done` bytes are done. `earlier` of them were done before this reporter began,
    /// and do not count towards the rate.
    pub fn reach(&mut self, done: u64, earlier: u64) {
        if self.reported.is_some_and(|last| last.elapsed() < REPORT) {
            return;
        }
        self.reported = Some(Instant::now());
        self.progress.done_bytes = done
            .min(self.progress.total_bytes)
            .max(self.progress.done_bytes);
        let rate = done
            .saturating_sub(earlier)
            .checked_div(self.started.elapsed().as_secs());
        self.progress.bytes_per_second = rate.filter(|rate| *rate > 0);
        self.step.publish(&self.progress);
        (self.meter)(&self.progress);
    }
}

pub fn announce(step: &impl Display) {
    note!("- {step}");
}
