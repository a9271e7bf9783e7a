//! Moments in words.

use indicatif::HumanDuration;
use jiff::Timestamp;
use jiff::tz::TimeZone;

pub struct Clock<'a> {
    pub now: Timestamp,
    pub zone: &'a TimeZone,
}

impl Clock<'_> {
    /// `Sat 2027-01-02 08:00, 3 hours ago`
    pub fn when(&self, moment: Timestamp) -> String {
        format!("{}, {}", self.date(moment), self.distance(moment))
    }

    pub fn date(&self, moment: Timestamp) -> String {
        let local = moment.to_zoned_datetime(self.zone.clone());
        local.strftime("%a %Y-%m-%d %H:%M").to_string()
    }

    pub fn distance(&self, moment: Timestamp) -> String {
        let since = self.now.duration_since(moment);
        let length = HumanDuration(since.unsigned_abs());
        match since.as_secs() {
            -5..60 => "just now".into(),
            60.. => format!("{length} ago"),
            _ => format!("in {length}"),
        }
    }
}
