//! The contents of outbox.json: the notices that wait, and what each recipient has got.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::notice::{News, Notice};
use crate::config::{MessageKind, Monitor, Recipient};
use crate::health::Alert;
use crate::model::{DeliveryFailure, DestinationStatus};

/// Keeps the file far below the limit on state files. Beyond it the oldest notices go, alerts last.
pub(super) const MOST_NOTICES: usize = 200;
/// As many as can lengthen the pause after a delivery.
const RECENT_DELIVERIES: usize = 7;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Outbox {
    pub(super) notices: Vec<Notice>,
    next_id: u64,
    /// By `Recipient::key`.
    pub(super) recipients: BTreeMap<String, RecipientRecord>,
    /// The alerts whose fault is followed until it is over.
    pub(super) faults: Vec<Fault>,
    pub(super) risk: Option<Risk>,
    /// Whether the last ping that arrived went to `/fail`.
    pub(super) has_pinged_failure: bool,
    /// When a power failure was last told of, unless its end has been since.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) power_out_at: Option<Timestamp>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct RecipientRecord {
    /// The active alerts that have been posted to it.
    pub told: BTreeSet<AlertIdentity>,
    /// The latest deliveries, oldest first.
    pub delivered_at: Vec<Timestamp>,
    /// A test message counts here, and not in `delivered_at`.
    pub last_success: Option<Timestamp>,
    pub failure: Option<DeliveryFailure>,
    /// The failed attempts since the back-off last started over.
    pub retries: u32,
    /// Since when every check has found a fault in its setup, such as a missing file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unusable_since: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Fault {
    pub alert: Alert,
    pub is_over: bool,
}

/// A time during which the pool has had a critical problem.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Risk {
    pub since: Timestamp,
    /// When it began, or the last reminder was posted.
    pub told_at: Timestamp,
    /// The last check found no problem, but could not have seen them all.
    pub is_out_of_sight: bool,
}

/// A cause's `key` and `variety`.
pub type AlertIdentity = (String, String);

/// Rising error counters keep the same identity. Another disk under the same devid, or a worse
/// shortage of space, has a new one and is announced again.
pub fn identity(alert: &Alert) -> AlertIdentity {
    (alert.cause.key(), alert.cause.variety())
}

impl Outbox {
    pub fn owed_to(&self, recipient: Recipient<'_>) -> Vec<&Notice> {
        let key = recipient.key();
        let notices = self.notices.iter();
        notices.filter(|one| one.owed_to.contains(&key)).collect()
    }

    pub fn status_of(&self, recipient: Recipient<'_>) -> DestinationStatus {
        let record = self.record_of(recipient);
        DestinationStatus {
            name: recipient.name().into(),
            type_word: recipient.type_word(),
            waiting: self.owed_to(recipient).len(),
            last_success: record.last_success,
            failure: record.failure,
            setup_fault: None,
            unusable_since: record.unusable_since,
        }
    }

    pub(super) fn record_of(&self, recipient: Recipient<'_>) -> RecipientRecord {
        let record = self.recipients.get(&recipient.key());
        record.cloned().unwrap_or_default()
    }

    fn record_mut(&mut self, key: String) -> &mut RecipientRecord {
        self.recipients.entry(key).or_default()
    }

    /// Posts each active alert to the recipients that have not been told of it, and forgets the
    /// recipients that `monitor` no longer has. Returns whether anything was posted.
    pub fn post_alerts(&mut self, monitor: &Monitor, active: &[Alert], now: Timestamp) -> bool {
        let (recipients, before) = (monitor.recipients(), self.next_id);
        let is_known = |key: &str| recipients.iter().any(|one| one.key() == key);
        self.recipients.retain(|key, _| is_known(key));
        self.withdraw(|_, key| !is_known(key));
        self.forget_acknowledged(active);

        for alert in active {
            let mut untold = keys_of_those_who_want(monitor, MessageKind::Alert);
            untold.retain(|key| self.record_mut(key.clone()).told.insert(identity(alert)));
            // It takes the place of whatever still waits about the same fault.
            self.withdraw(|news, key| match news {
                News::Alert(old) | News::Resolved(old) => {
                    untold.contains(key) && identity(old) == identity(alert)
                }
                _ => false,
            });
            // A fresh alert does not wait for the retry of an older one.
            for key in &untold {
                self.record_mut(key.clone()).retries = 0;
            }
            self.post_to(untold, News::Alert(alert.clone()), now);
        }
        if is_known(Recipient::HEARTBEAT) && !active.is_empty() && !self.has_pinged_failure {
            self.post_ping(now);
        }
        self.next_id != before
    }

    /// After an ack, the same cause is news again. The alert command is not run for an alert that
    /// was acknowledged first; the destinations still get it.
    pub fn forget_acknowledged(&mut self, active: &[Alert]) {
        let is_active = |key: &str| active.iter().any(|alert| alert.cause.key() == key);
        for record in self.recipients.values_mut() {
            record.told.retain(|(key, _)| is_active(key));
        }
        self.withdraw(|news, key| {
            let is_acknowledged = |alert: &Alert| !is_active(&alert.cause.key());
            key == Recipient::ALERT_COMMAND && news.alert().is_some_and(is_acknowledged)
        });
    }

    /// Has the next `post_alerts` give the alert command every active alert once more.
    pub fn repeat_alerts_to_the_command(&mut self) {
        if let Some(record) = self.recipients.get_mut(Recipient::ALERT_COMMAND) {
            record.told.clear();
        }
    }

    /// Posts it to every recipient that wants its kind.
    pub fn post(&mut self, monitor: &Monitor, news: News, now: Timestamp) {
        let owed_to = news
            .kind()
            .map(|kind| keys_of_those_who_want(monitor, kind));
        self.post_to(owed_to.unwrap_or_default(), news, now);
    }

    pub(super) fn post_ping(&mut self, now: Timestamp) {
        if self.notices.iter().all(|notice| notice.news != News::Ping) {
            self.post_to([Recipient::HEARTBEAT.into()].into(), News::Ping, now);
        }
    }

    pub(super) fn post_to(&mut self, mut owed_to: BTreeSet<String>, news: News, at: Timestamp) {
        owed_to.retain(|key| !news.is_about_reaching(key));
        if owed_to.is_empty() {
            return;
        }
        if self.notices.len() >= MOST_NOTICES {
            let lesser = self.notices.iter().position(|it| it.news.alert().is_none());
            self.notices.remove(lesser.unwrap_or(0));
        }
        self.next_id = self.next_id.wrapping_add(1);
        self.notices.push(Notice {
            id: self.next_id,
            at,
            owed_to,
            news,
        });
    }

    /// Takes each notice back from the recipients, given by key, for which `is_void` holds.
    pub(super) fn withdraw(&mut self, is_void: impl Fn(&News, &str) -> bool) {
        self.notices.retain_mut(|notice| {
            notice.owed_to.retain(|key| !is_void(&notice.news, key));
            !notice.owed_to.is_empty()
        });
    }

    /// Notes that the recipient with this key has taken the notices with these ids. A test message
    /// has none. `is_alert_active` is as it was when they were sent.
    pub fn note_success(&mut self, key: &str, ids: &[u64], is_alert_active: bool, now: Timestamp) {
        self.notices.retain_mut(|notice| {
            if ids.contains(&notice.id) {
                notice.owed_to.remove(key);
            }
            !notice.owed_to.is_empty()
        });
        if key == Recipient::HEARTBEAT {
            self.has_pinged_failure = is_alert_active;
        }
        let record = self.record_mut(key.into());
        (record.last_success, record.failure, record.retries) = (Some(now), None, 0);
        if !ids.is_empty() {
            record.delivered_at.push(now);
            let surplus = record.delivered_at.len().saturating_sub(RECENT_DELIVERIES);
            record.delivered_at.drain(..surplus);
        }
    }

    pub fn note_failure(&mut self, key: &str, error: String, now: Timestamp) {
        let record = self.record_mut(key.into());
        let earlier = record.failure.as_ref().map(|failure| failure.since);
        record.failure = Some(DeliveryFailure {
            since: earlier.map_or(now, |since| since.min(now)),
            last_attempt: now,
            error,
        });
        record.retries = record.retries.saturating_add(1);
    }

    /// `found` is what a check has found of each of the monitor's recipients, in their order.
    pub(super) fn note_setup_faults(
        &mut self,
        monitor: &Monitor,
        found: &[DestinationStatus],
        now: Timestamp,
    ) {
        for (recipient, found) in monitor.recipients().into_iter().zip(found) {
            let before = self.record_of(recipient).unusable_since;
            let since = (found.setup_fault.as_ref()).map(|_| before.unwrap_or(now).min(now));
            if since != before {
                self.record_mut(recipient.key()).unusable_since = since;
            }
        }
    }

    /// After a boot or a wake the network is back only in a moment, so the retries start over with
    /// their shortest pause.
    pub fn restart_back_off(&mut self, recipient: Recipient<'_>) {
        if let Some(record) = self.recipients.get_mut(&recipient.key()) {
            record.retries = 0;
        }
    }
}

pub(super) fn keys_of_those_who_want(monitor: &Monitor, kind: MessageKind) -> BTreeSet<String> {
    let recipients = monitor.recipients().into_iter();
    recipients
        .filter(|recipient| recipient.wants(kind))
        .map(Recipient::key)
        .collect()
}
