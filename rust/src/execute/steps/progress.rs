//! Telling how far a command is, and hearing when it is asked to stop.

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
        Stop::Terminate => anyhow!("told to terminate"),
    }
}

/// Shows progress here and to other shells. While it lives, the monitor may run.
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

    /// `earlier` of the `done` bytes were done before this gauge began.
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
