//! When a message may go, how long it keeps the machine awake, and when the machine wakes for one.
//!
//! All times are the wall clock's, so that they run on through a sleep. A moment that lies in the
//! future was noted by a wrong clock, and never makes anything wait longer.

use jiff::{SignedDuration, Timestamp};

use super::notice::{News, Notice};
use super::outbox::{Outbox, identity};
use crate::config::{Config, MessageKind, Monitor, Recipient};
use crate::health::Alert;
use crate::model::{Due, Upkeep};

const FIRST_RETRY: SignedDuration = SignedDuration::from_secs(5);
/// After a delivery, so that what follows close behind it is gathered into one message.
const FIRST_GATHERING: SignedDuration = SignedDuration::from_secs(15);
const LONGEST_PAUSE: SignedDuration = SignedDuration::from_mins(15);
/// Each delivery within this time doubles the pause after the last one.
const STORM: SignedDuration = SignedDuration::from_hours(1);

/// How long an alert that has not arrived keeps the machine awake.
const HOLD_FOR_ALERT: SignedDuration = SignedDuration::from_mins(30);
const HOLD_FOR_OTHERS: SignedDuration = SignedDuration::from_mins(2);
/// How long a machine sleeps before it tries again with an alert that nobody has acknowledged.
const WAKE_TO_RETRY: SignedDuration = SignedDuration::from_hours(6);
/// A reminder is posted by the check that follows a wake, so that wake must not come early.
const AFTER_A_REMINDER_IS_DUE: SignedDuration = SignedDuration::from_secs(30);

/// The pause after the `count`th time, which is none for 0. Retries and beeps both keep to it.
pub fn doubling_pause(count: u32) -> SignedDuration {
    doubled(FIRST_RETRY, count)
}

fn doubled(first: SignedDuration, count: u32) -> SignedDuration {
    count
        .checked_sub(1)
        .map_or(SignedDuration::ZERO, |doublings| {
            (first * (1 << doublings.min(10))).min(LONGEST_PAUSE)
        })
}

fn is_within(span: SignedDuration, of: Timestamp, now: Timestamp) -> bool {
    (SignedDuration::ZERO..span).contains(&now.duration_since(of))
}

fn is_active(notice: &Notice, active: &[Alert]) -> bool {
    let posted = notice.news.alert().map(identity);
    active.iter().any(|alert| Some(identity(alert)) == posted)
}

impl Outbox {
    /// Whether something is owed to it, and its pause after a failure or a delivery is over.
    pub fn may_send_to(&self, recipient: Recipient<'_>, now: Timestamp) -> bool {
        let record = self.record_of(recipient);
        let is_pausing = match (&record.failure, record.delivered_at.last()) {
            (Some(failure), _) => {
                is_within(doubling_pause(record.retries), failure.last_attempt, now)
            }
            (None, Some(&last)) if !matches!(recipient, Recipient::Heartbeat(_)) => {
                let deliveries = record.delivered_at.iter();
                let recent = deliveries.filter(|at| is_within(STORM, **at, now)).count();
                is_within(doubled(FIRST_GATHERING, recent as u32), last, now)
            }
            (None, _) => false,
        };
        let owed = self.owed_to(recipient);
        // The machine is off before any pause has ended.
        let is_last_word =
            record.failure.is_none() && owed.iter().any(|it| it.news == News::LowBattery);
        (!is_pausing || is_last_word) && !owed.is_empty()
    }

    /// The first recipient for whose sake the machine should stay awake a little longer.
    pub fn holds_off_sleep<'a>(
        &self,
        monitor: &'a Monitor,
        active: &[Alert],
        now: Timestamp,
    ) -> Option<Recipient<'a>> {
        let holds = |notice: &Notice| match is_active(notice, active) {
            true => is_within(HOLD_FOR_ALERT, notice.at, now),
            false => is_within(HOLD_FOR_OTHERS, notice.at, now),
        };
        monitor.recipients().into_iter().find(|&recipient| {
            // smartd's hook only records its warning, which is posted a moment later.
            let told = self.record_of(recipient).told;
            let is_about_to_be_posted = |alert: &Alert| {
                recipient.wants(MessageKind::Alert)
                    && !told.contains(&identity(alert))
                    && (alert.since).is_some_and(|since| is_within(HOLD_FOR_OTHERS, since, now))
            };
            self.owed_to(recipient).into_iter().any(holds)
                || active.iter().any(is_about_to_be_posted)
        })
    }

    /// A ping goes somewhat early, and never late. On a machine that sleeps it goes up to a quarter
    /// of its interval early, if that saves it a wake of its own.
    pub(super) fn is_ping_due(
        &self,
        config: &Config,
        is_alert_active: bool,
        now: Timestamp,
    ) -> bool {
        let monitor = &config.monitor;
        let heartbeat = Recipient::Heartbeat(&monitor.heartbeat);
        let interval = monitor.heartbeat.interval.duration();
        let early = match config.auto_suspend.enable {
            true => (interval / 4).max(SignedDuration::from_secs(Due::WAKE_EARLY_SECS)),
            false => (monitor.interval_for_heartbeat()).unwrap_or(monitor.interval.duration()),
        };
        let last = self.record_of(heartbeat).last_success;
        monitor.recipients().contains(&heartbeat)
            && (is_alert_active != self.has_pinged_failure
                || last.is_none_or(|last| !is_within(interval - early, last, now)))
    }

    /// What a sleeping machine has to wake for.
    pub fn wakes(&self, monitor: &Monitor, active: &[Alert], now: Timestamp) -> Vec<Due> {
        let mut wakes = Vec::new();
        for recipient in monitor.recipients() {
            let record = self.record_of(recipient);
            let last_attempt = record.failure.map(|failure| failure.last_attempt);
            let mut owed = self.owed_to(recipient).into_iter();
            if let Recipient::Heartbeat(heartbeat) = recipient {
                let (interval, last) = (
                    heartbeat.interval.duration(),
                    last_attempt.or(record.last_success).unwrap_or(now),
                );
                // Half an hour in a day, which is within the usual grace time of an hour.
                let may_wait = (interval / 48).min(SignedDuration::from_mins(30));
                wakes.extend(Due::every(Upkeep::Heartbeat, interval, last, may_wait, now));
            } else if let Some(notice) = owed.find(|notice| is_active(notice, active)) {
                let (last, may_wait) = (last_attempt.unwrap_or(notice.at), WAKE_TO_RETRY / 6);
                wakes.extend(Due::every(
                    Upkeep::Retry,
                    WAKE_TO_RETRY,
                    last,
                    may_wait,
                    now,
                ));
            }
        }
        if let Some(risk) = self.risk.as_ref().filter(|risk| !risk.is_out_of_sight)
            && let Some(after) = &monitor.remind_after
        {
            let period = after.duration() + AFTER_A_REMINDER_IS_DUE;
            wakes.extend(Due::every(
                Upkeep::Reminder,
                period,
                risk.told_at,
                period / 7,
                now,
            ));
        }
        wakes
    }
}
