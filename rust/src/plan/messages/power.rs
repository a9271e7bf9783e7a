//! The messages about a power failure, each of which is followed by one about its end.

use jiff::Timestamp;

use super::notice::News;
use super::outbox::Outbox;
use crate::config::Monitor;
use crate::health::Evidence;

impl Outbox {
    /// The end is told once, whoever sees it first.
    pub fn post_about_power(&mut self, monitor: &Monitor, news: News, now: Timestamp) {
        let is_its_end = matches!(news, News::PowerBack(_));
        if !is_its_end || self.power_out_at.is_some() {
            self.post(monitor, news, now);
        }
        self.power_out_at = (!is_its_end).then_some(now);
    }

    /// After a shutdown on battery, only a check is left to see the end.
    pub(super) fn follow_power(&mut self, monitor: &Monitor, evidence: &Evidence, now: Timestamp) {
        let reading = evidence
            .ups
            .as_ref()
            .and_then(|ups| ups.reading.as_ref().ok());
        if let Some(reading) = reading.filter(|it| !it.is_on_battery())
            && self.power_out_at.is_some_and(|at| at < evidence.facts.now)
        {
            self.post_about_power(monitor, News::PowerBack(reading.figures()), now);
        }
    }
}
