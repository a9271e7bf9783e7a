//! A machine that is checked, and whose recipients take or refuse what is sent, minute by minute.

mod deliveries;
mod follow_ups;
mod power;
mod sleep;
mod wording;

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::*;
use crate::config::{Config, Recipient};
use crate::health::examples::*;
use crate::health::{self, Acks, Alert, Cause, Evidence};
use crate::model::examples::*;
use crate::model::*;

const MINUTE: i64 = 60;
const HOUR: i64 = 60 * MINUTE;
const DAY: i64 = 24 * HOUR;

struct Machine {
    config: Config,
    facts: Facts,
    acks: Acks,
    latch: Vec<Alert>,
    outbox: Outbox,
}

impl Machine {
    /// It has the destinations `phone` and `mail`, an alert command, and whatever `monitor` adds.
    fn with(mut monitor: Value) -> Self {
        let destination = json!({"type": "webhook", "url": "https://example.org"});
        monitor["notify"] = json!({"phone": destination, "mail": destination});
        monitor["alert_command"] = "true".into();
        Self {
            config: serde_json::from_value(json!({"monitor": monitor})).unwrap(),
            facts: mounted(2),
            acks: Acks::default(),
            latch: Vec::new(),
            outbox: Outbox::default(),
        }
    }

    fn new() -> Self {
        Self::with(json!({}))
    }

    fn now(&self) -> Timestamp {
        self.facts.now
    }

    fn wait(&mut self, seconds: i64) {
        self.facts.now += SignedDuration::from_secs(seconds);
    }

    /// Sets how the pool is, and keeps the time.
    fn becomes(&mut self, changes: &[fn(&mut Facts)]) {
        self.facts = Facts {
            now: self.now(),
            ..mounted(2)
        };
        changes.iter().for_each(|change| change(&mut self.facts));
    }

    fn evidence(&self) -> Evidence {
        let mut evidence = Evidence {
            acks: self.acks.clone(),
            ..Evidence::of(self.facts.clone(), None)
        };
        evidence.long_out = evidence.members_out();
        health::expire_acks(&mut evidence);
        evidence
    }

    fn latch(&mut self, cause: Cause) {
        let since = Some(self.now());
        match self
            .latch
            .iter_mut()
            .find(|it| it.cause.key() == cause.key())
        {
            Some(old) => old.cause = cause,
            None => self.latch.push(Alert { cause, since }),
        }
    }

    fn check(&mut self) {
        let evidence = self.evidence();
        self.acks = evidence.acks.clone();
        for cause in health::new_causes(&evidence) {
            self.latch(cause);
        }
        (self.outbox).note_check(&self.config, Some(&evidence), &self.latch, self.facts.now);
    }

    fn raise(&mut self, cause: Cause) {
        self.latch(cause);
        self.check();
    }

    fn ack(&mut self) {
        let mut evidence = self.evidence();
        health::acknowledge(&mut evidence, &std::mem::take(&mut self.latch));
        self.acks = evidence.acks;
        self.outbox.forget_acknowledged(&[]);
    }

    fn recipient(&self, name: &str) -> Recipient<'_> {
        let mut all = self.config.monitor.recipients().into_iter();
        all.find(|one| one.name() == name).unwrap()
    }

    /// One round of a courier. Returns the message, if there was an attempt.
    fn attempt(&mut self, name: &str, is_up: bool) -> Option<Message> {
        let (recipient, now) = (self.recipient(name), self.now());
        if !self.outbox.may_send_to(recipient, now) {
            return None;
        }
        let (key, notices) = (recipient.key(), self.outbox.owed_to(recipient));
        let ids = Vec::from_iter(notices.iter().map(|notice| notice.id));
        let message = Message::of("nas", &notices, &self.latch, now);
        match is_up {
            true => (self.outbox).note_success(&key, &ids, !self.latch.is_empty(), now),
            false => self.outbox.note_failure(&key, "down".into(), now),
        }
        Some(message)
    }

    /// The kind of message that arrives after any pause, or "nothing".
    fn receives(&mut self, name: &str) -> String {
        self.wait(15 * MINUTE);
        let message = self.attempt(name, true);
        message.map_or("nothing".into(), |it| it.variables()[0].1.into())
    }
}

const PULLED: fn(&mut Facts) = |facts| pull(facts, 2);
