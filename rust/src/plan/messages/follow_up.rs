//! What a completed check adds to the outbox: new alerts, faults that are over, reminders, and the
//! heartbeat's ping.

use jiff::Timestamp;

use super::notice::News;
use super::outbox::{Fault, Outbox, Risk, identity, keys_of_those_who_want};
use crate::config::{Config, MessageKind, Monitor};
use crate::health::{self, Alert, Evidence, Finding, Topic};

impl Outbox {
    /// `evidence` is `None` when the check could not tell how the pool is, which is an alert.
    pub fn note_check(
        &mut self,
        config: &Config,
        evidence: Option<&Evidence>,
        active: &[Alert],
        now: Timestamp,
    ) {
        let monitor = &config.monitor;
        let is_wanted = |kind| !keys_of_those_who_want(monitor, kind).is_empty();
        // During an operation or a hang, faults go out of sight without being over.
        let at_rest = evidence.filter(|it| !it.is_operation_running() && it.facts.hung.is_empty());
        if let Some(evidence) = at_rest {
            self.reopen_faults(monitor, evidence);
        }
        if let Some(evidence) = evidence {
            self.note_setup_faults(monitor, &evidence.destinations, now);
            self.follow_power(monitor, evidence, now);
        }
        let has_new_alert = self.post_alerts(monitor, active, now);
        if is_wanted(MessageKind::Resolved) {
            self.follow_faults(monitor, at_rest, active, now);
        } else {
            self.faults.clear();
        }
        match evidence {
            _ if monitor.remind_after.is_none() || !is_wanted(MessageKind::Reminder) => {
                self.risk = None
            }
            Some(evidence) if !evidence.is_operation_running() => {
                self.remind(monitor, evidence, active, has_new_alert, now)
            }
            _ => {}
        }
        if self.is_ping_due(config, !active.is_empty(), now) {
            self.post_ping(now);
        }
    }

    /// A fault can come back while its alert still awaits an ack. Whoever heard that it was over is
    /// then told of it again.
    fn reopen_faults(&mut self, monitor: &Monitor, evidence: &Evidence) {
        if self.faults.iter().all(|fault| !fault.is_over) {
            return;
        }
        let raised = health::new_causes(evidence);
        for fault in self.faults.iter_mut().filter(|fault| fault.is_over) {
            let cause = &fault.alert.cause;
            fault.is_over = health::is_over(cause, evidence)
                || raised.iter().all(|other| other.key() != cause.key());
            if fault.is_over {
                continue;
            }
            for key in keys_of_those_who_want(monitor, MessageKind::Resolved) {
                let record = self.recipients.entry(key).or_default();
                record.told.remove(&identity(&fault.alert));
            }
        }
    }

    fn follow_faults(
        &mut self,
        monitor: &Monitor,
        evidence: Option<&Evidence>,
        active: &[Alert],
        now: Timestamp,
    ) {
        let mut faults = std::mem::take(&mut self.faults);
        for alert in active {
            let is_same = |fault: &&mut Fault| fault.alert.cause.key() == alert.cause.key();
            match faults.iter_mut().find(is_same) {
                // Another `since` is the same fault, raised anew after an ack.
                Some(fault) if fault.alert.since == alert.since => fault.alert = alert.clone(),
                Some(fault) => *fault = Fault::open(alert),
                None => faults.push(Fault::open(alert)),
            }
        }
        let mut has_one_ended = false;
        for fault in faults.iter_mut().filter(|fault| !fault.is_over) {
            fault.is_over = evidence.is_some_and(|it| health::is_over(&fault.alert.cause, it));
            if fault.is_over {
                self.post(monitor, News::Resolved(fault.alert.clone()), now);
                has_one_ended = true;
            }
        }
        if let Some(evidence) = evidence.filter(|_| has_one_ended) {
            self.tell_what_is_left(monitor, evidence, active, now);
        }
        // What happened once, such as a SMART warning, has no end to wait for after its ack.
        faults.retain(|Fault { alert, is_over }| {
            let is_active = active.iter().any(|it| it.cause.key() == alert.cause.key());
            is_active || (!is_over && !alert.cause.lasts_as().is_empty())
        });
        self.faults = faults;
    }

    /// So that the end of one fault does not read as an all-clear.
    fn tell_what_is_left(
        &mut self,
        monitor: &Monitor,
        evidence: &Evidence,
        active: &[Alert],
        now: Timestamp,
    ) {
        let mut risks = health::risks(evidence, active);
        risks.retain(|risk| risk.topic != Topic::Delivery);
        let told = keys_of_those_who_want(monitor, MessageKind::Resolved);
        self.withdraw(|news, key| is_reminder(news, key) && told.contains(key));
        if !risks.is_empty() {
            let since = self.risk.as_ref().map_or(now, |risk| risk.since);
            self.post_to(told, reminder(since, risks), now);
        }
    }

    fn remind(
        &mut self,
        monitor: &Monitor,
        evidence: &Evidence,
        active: &[Alert],
        has_new_alert: bool,
        now: Timestamp,
    ) {
        let risks = health::risks(evidence, active);
        if risks.is_empty() {
            // A lock hides most problems, and must not restart the wait of a pool that is locked
            // every night.
            self.risk.take_if(|_| evidence.pool_in_service().is_some());
            if let Some(risk) = &mut self.risk {
                risk.is_out_of_sight = true;
            } else {
                self.withdraw(is_reminder);
            }
            return;
        }
        self.risk
            .take_if(|risk| risk.is_out_of_sight && has_new_alert);
        let risk = self.risk.get_or_insert(Risk {
            since: now,
            told_at: now,
            is_out_of_sight: false,
        });
        // The clock may have been set back.
        (risk.since, risk.told_at) = (risk.since.min(now), risk.told_at.min(now));
        risk.is_out_of_sight = false;
        let waited = now.duration_since(risk.told_at);
        if (monitor.remind_after.as_ref()).is_some_and(|after| waited >= after.duration()) {
            risk.told_at = now;
            let news = reminder(risk.since, risks);
            self.withdraw(is_reminder);
            self.post(monitor, news, now);
        }
    }
}

fn reminder(at_risk_since: Timestamp, risks: Vec<Finding>) -> News {
    let with_remedy = |finding: Finding| (finding.problem, finding.remedy.to_string());
    News::Reminder {
        at_risk_since,
        problems: risks.into_iter().map(with_remedy).collect(),
    }
}

fn is_reminder(news: &News, _recipient: &str) -> bool {
    matches!(news, News::Reminder { .. })
}

impl Fault {
    fn open(alert: &Alert) -> Self {
        Self {
            alert: alert.clone(),
            is_over: false,
        }
    }
}
