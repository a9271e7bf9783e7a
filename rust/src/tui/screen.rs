//! What the dashboard knows at one moment, and where in it the reader is.

use std::time::Duration;

use anyhow::Result;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::history::History;
use super::source::{Source, Update};
use crate::report::dashboard::Dashboard;

/// After this long without an answer, the figures are marked as old.
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::Display, strum::VariantArray)]
pub enum Tab {
    #[default]
    Overview,
    Disks,
    Scrub,
    Snapshots,
    Backups,
    Problems,
}

/// Keys move it without knowing how much there is to show. Drawing brings it back within that.
#[derive(Debug, Default)]
pub struct Place {
    pub tab: Tab,
    pub shows_help: bool,
    /// The first line of what does not fit.
    pub scroll: usize,
    /// How many lines a page has.
    pub page: usize,
    /// The id of the disk whose details are shown. It stays chosen when the order changes.
    pub disk: Option<String>,
    /// By how many disks the choice has yet to move.
    pub disk_steps: isize,
}

pub struct Screen {
    /// `None` until the first look answers. A look that fails takes the earlier figures away.
    pub dashboard: Option<Result<Dashboard>>,
    /// Why the disks could not be asked the last time.
    pub smart_fault: Option<String>,
    pub history: History,
    pub place: Place,
    pub zone: TimeZone,
    pub is_demo: bool,
    pub has_color: bool,
    age: Duration,
}

impl Screen {
    pub fn new(source: &impl Source, zone: TimeZone) -> Self {
        let mut history = History::default();
        source.past().iter().for_each(|it| history.note(it));
        Self {
            dashboard: None,
            smart_fault: None,
            history,
            place: Place::default(),
            zone,
            is_demo: source.is_demo(),
            has_color: true,
            age: Duration::ZERO,
        }
    }

    pub fn take(&mut self, Update { with_smart, found }: Update) {
        if with_smart {
            self.smart_fault = found.as_ref().err().map(|error| format!("{error:#}"));
        }
        match &found {
            Ok(dashboard) => self.history.note(dashboard),
            Err(_) if with_smart => return,
            Err(_) => {}
        }
        self.dashboard = Some(found);
    }

    /// `silence` is the time since the last answer. A source that answers promptly may still give
    /// old facts, and a sleep of the machine does not count as silence.
    pub fn note_time(&mut self, silence: Duration, now: Timestamp) {
        let since = self.known().map(|it| now.duration_since(it.gathered_at));
        self.age = silence.max(since.and_then(|it| it.try_into().ok()).unwrap_or_default());
    }

    pub fn known(&self) -> Option<&Dashboard> {
        self.dashboard.as_ref()?.as_ref().ok()
    }

    /// The age of what is shown, once that is too old to go by.
    pub fn overdue(&self) -> Option<Duration> {
        (self.age >= PATIENCE).then_some(self.age)
    }
}
