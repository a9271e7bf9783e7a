//! What a tab is drawn from, and the room that it has.

use std::cmp::Reverse;

use ratatui::text::Line;

use crate::health::Severity;
use crate::model::text::printable;
use crate::report::dashboard::{Dashboard, Disk};
use crate::tui::clock::Clock;
use crate::tui::history::History;
use crate::tui::lines::mark;

pub struct Page<'a> {
    pub dashboard: &'a Dashboard,
    pub history: &'a History,
    pub smart_fault: Option<&'a str>,
    pub clock: Clock<'a>,
    pub width: usize,
    pub height: usize,
}

impl Page<'_> {
    /// The worst first, so that no trouble is below the edge of a long list.
    pub fn disks(&self) -> Vec<&Disk> {
        let mut disks = Vec::from_iter(&self.dashboard.disks);
        disks.sort_by_cached_key(|disk| Reverse(self.dashboard.severity_of(disk)));
        disks
    }

    /// After a column for marks, if any disk may need one.
    pub fn name_of(&self, disk: &Disk) -> Line<'static> {
        let (dashboard, name) = (self.dashboard, printable(&disk.name));
        let needs_marks = dashboard.problems.iter().any(|it| !it.disks.is_empty())
            || (dashboard.disks.iter()).any(|it| it.state_severity != Severity::Fine);
        match needs_marks {
            true => vec![mark(dashboard.severity_of(disk)), " ".into(), name.into()].into(),
            false => name.into(),
        }
    }

    /// Why nothing is known of what only a mounted pool can tell.
    pub fn why_unknown(&self) -> &'static str {
        match self.dashboard.is_mounted {
            true => "unknown at the moment",
            false => "unknown until the pool is unlocked",
        }
    }
}
