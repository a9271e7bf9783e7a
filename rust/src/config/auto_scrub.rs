//! When the pool is scrubbed.

use std::sync::LazyLock;

use anyhow::{Result, bail};
use jiff::SignedDuration;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::schedule::Calendar;

const MOST_DAYS: u64 = 3650;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct AutoScrub {
    /// Whether to scrub the pool on a schedule. A scrub that falls due while the pool is locked
    /// runs after the next unlock.
    pub enable: bool,
    /// When to scrub, as a systemd calendar expression such as `weekly` or `Sun *-*-1..7 03:00`.
    pub interval: Calendar,
    /// The days between scrubs, in place of `interval`, which then has to stay at its default. They
    /// count from the day on which the last one ended, also one by hand, and the next starts at midnight.
    #[schemars(range(min = 1, max = MOST_DAYS))]
    pub interval_days: Option<u64>,
}

impl Default for AutoScrub {
    fn default() -> Self {
        Self {
            enable: true,
            interval: Calendar("monthly".into()),
            interval_days: None,
        }
    }
}

impl AutoScrub {
    /// When the timer fires. No calendar expression means "every N days", so with `interval_days` it
    /// fires daily, to see whether they have passed.
    pub fn calendar(&self) -> &Calendar {
        static DAILY: LazyLock<Calendar> = LazyLock::new(|| Calendar("daily".into()));
        self.interval_days.map_or(&self.interval, |_| &DAILY)
    }

    /// The days between scrubs, if that is how they are scheduled.
    pub fn days(&self) -> Option<i32> {
        let days = self.interval_days.filter(|_| self.enable)?;
        days.try_into().ok()
    }

    pub fn longest_gap(&self) -> SignedDuration {
        self.calendar().longest_gap() * self.days().unwrap_or(1)
    }

    pub(super) fn check(&self) -> Result<()> {
        match self.interval_days {
            Some(_) if self.interval != Self::default().interval => bail!(
                "auto_scrub.interval and auto_scrub.interval_days both say when to scrub; keep one of them"
            ),
            Some(days) if !(1..=MOST_DAYS).contains(&days) => {
                bail!("auto_scrub.interval_days is {days}, but must be from 1 to {MOST_DAYS}")
            }
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::config::Config;

    fn parse(settings: &str) -> anyhow::Result<Config> {
        Config::parse(format!(r#"{{"auto_scrub": {{{settings}}}}}"#).as_bytes())
    }

    #[test]
    fn the_timer_and_the_longest_gap_follow_whichever_is_set() {
        for (settings, calendar, days) in [
            ("", "monthly", 31),
            (r#""interval": "weekly""#, "weekly", 7),
            (r#""interval_days": 45"#, "daily", 45),
            (
                r#""interval": "monthly", "interval_days": 3650"#,
                "daily",
                3650,
            ),
        ] {
            let scrubs = parse(settings).unwrap().auto_scrub;
            assert_eq!(scrubs.calendar().as_str(), calendar);
            assert_eq!(scrubs.longest_gap().as_hours(), days * 24);
        }
    }

    #[test]
    fn bad_days_and_two_schedules_are_refused_by_name() {
        for (settings, why) in [
            (r#""interval_days": 0"#, "from 1 to 3650"),
            (r#""interval_days": 3651"#, "from 1 to 3650"),
            (r#""interval_days": -1"#, "-1"),
            (r#""interval_days": "30""#, "30"),
            (
                r#""interval_days": 30, "interval": "weekly""#,
                "auto_scrub.interval and",
            ),
        ] {
            let refusal = format!("{:#}", parse(settings).unwrap_err());
            assert!(
                refusal.contains("auto_scrub.interval_days") && refusal.contains(why),
                "{refusal}"
            );
        }
    }
}
