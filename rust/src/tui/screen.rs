//! What the dashboard knows at one moment.

use std::time::Duration;

use anyhow::Result;

use crate::health::DiskRow;
use crate::report::Report;

pub enum Update {
    Report(Result<Box<Report>>),
    Smart(Vec<DiskRow>),
}

#[derive(Default)]
pub struct Screen {
    /// `None` until the first probe answers. A probe that fails takes the earlier figures away.
    pub report: Option<Result<Box<Report>>>,
    /// How long ago the last probe answered.
    pub silence: Duration,
    /// The first row of a list of disks that does not fit.
    pub first_disk: usize,
    asked_for_smart: Vec<DiskRow>,
}

impl Screen {
    pub fn take(&mut self, update: Update) {
        match update {
            Update::Report(report) => self.report = Some(report),
            Update::Smart(disks) => self.asked_for_smart = disks,
        }
        let Some(Ok(report)) = &mut self.report else {
            return;
        };
        for disk in &mut report.evidence.disks {
            let asked = self
                .asked_for_smart
                .iter()
                .find(|asked| (asked.uuid, &asked.path) == (disk.uuid, &disk.path));
            disk.smart = asked.and_then(|asked| asked.smart.clone());
        }
    }
}
