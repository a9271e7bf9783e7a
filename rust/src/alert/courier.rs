//! A service that works through the outbox, and ends when nothing is left for it. Each delivery has
//! a thread of its own, so that a slow recipient holds up no other.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::Result;
use jiff::Timestamp;

use super::units::Courier;
use super::{beeper, latch, mail, send};
use crate::config::{Config, Recipient};
use crate::health::Alert;
use crate::plan::messages::{Message, Notice};
use crate::state::outbox;
use crate::system::host;
use crate::system::process::signals;

const LOOK_EVERY: Duration = Duration::from_secs(1);
/// How long a stop waits for the deliveries under way, which would otherwise be repeated.
const STOP_PATIENCE: Duration = Duration::from_secs(5);

/// The configuration is read again and again, so that a mended one is used for the next attempt.
pub fn serve(courier: Courier, load: impl Fn() -> Result<Config>) -> Result<()> {
    signals::defer()?;
    let config = load()?;
    let (may_beep, is_over) = (config.monitor.beep, AtomicBool::new(false));
    thread::scope(|scope| {
        if courier == Courier::Alert {
            let is_over = || is_over.load(Ordering::SeqCst) || signals::requested().is_some();
            scope.spawn(move || beeper::run(may_beep, is_over));
        }
        let outcome = Rounds::new(courier, config).run(load);
        is_over.store(true, Ordering::SeqCst);
        outcome
    })
}

struct Rounds {
    courier: Courier,
    config: Config,
    /// By `Recipient::key`.
    under_way: BTreeMap<String, JoinHandle<()>>,
    /// The last round, by both clocks. Only the first of them runs during a sleep.
    last: Option<(Timestamp, Instant)>,
}

impl Rounds {
    fn new(courier: Courier, config: Config) -> Self {
        Self {
            courier,
            config,
            under_way: BTreeMap::new(),
            last: None,
        }
    }

    fn run(mut self, load: impl Fn() -> Result<Config>) -> Result<()> {
        self.courier.say_leaving(false)?;
        let mut is_leaving = false;
        while signals::requested().is_none() {
            let has_work = self.round().unwrap_or_else(|error| {
                warning!("{error:#}");
                true
            });
            if !has_work && is_leaving {
                return Ok(());
            } else if has_work == is_leaving {
                is_leaving = !has_work;
                self.courier.say_leaving(is_leaving)?;
            }
            if has_work {
                host::wait_until(LOOK_EVERY, || Ok(signals::requested().is_some()))?;
            }
            self.config = load().unwrap_or(self.config);
        }
        let have_ended = || Ok(self.under_way.values().all(JoinHandle::is_finished));
        host::wait_until(STOP_PATIENCE, have_ended).map(drop)
    }

    /// Starts the deliveries that are due. Returns whether there is a reason to stay.
    fn round(&mut self) -> Result<bool> {
        // Before the outbox is read, so that it shows the outcome of each thread that has ended.
        self.under_way.retain(|_, thread| !thread.is_finished());
        let (courier, monitor, now) = (self.courier, &self.config.monitor, host::now());
        let mut recipients = monitor.recipients();
        recipients.retain(|recipient| Courier::of(*recipient) == courier);

        let (is_first, has_slept) = (self.last.is_none(), has_slept_since(self.last));
        let (active, has_posted, mailbag) = outbox::update(|outbox| {
            if is_first && courier == Courier::Alert {
                outbox.repeat_alerts_to_the_command();
            }
            for recipient in recipients.iter().filter(|_| is_first || has_slept) {
                outbox.restart_back_off(*recipient);
            }
            // Under the lock, so that an alert that has just been acknowledged is not posted again.
            let active = latch::stored();
            let has_posted = outbox.post_alerts(monitor, &active, now);
            (active, has_posted, outbox.clone())
        })?;
        self.last = Some((Timestamp::now(), Instant::now()));
        if has_posted {
            mail::summon_couriers(monitor, &mailbag, Some(courier));
        }

        let mut has_work = courier == Courier::Alert && !active.is_empty();
        for recipient in recipients {
            let (key, notices) = (recipient.key(), mailbag.owed_to(recipient));
            has_work |= !notices.is_empty();
            if !self.under_way.contains_key(&key) && mailbag.may_send_to(recipient, now) {
                let delivery = Delivery::of(&self.config, key.clone(), &notices, &active);
                let thread = thread::Builder::new().spawn(|| delivery.attempt())?;
                self.under_way.insert(key, thread);
            }
        }
        Ok(has_work || !self.under_way.is_empty())
    }
}

/// Setting the clock forward looks the same, and does no harm.
fn has_slept_since(last: Option<(Timestamp, Instant)>) -> bool {
    last.is_some_and(|(wall, awake)| {
        let passed = Timestamp::now().duration_since(wall).unsigned_abs();
        passed > awake.elapsed() + 2 * LOOK_EVERY
    })
}

/// One message on its way to one recipient.
struct Delivery {
    config: Config,
    key: String,
    ids: Vec<u64>,
    message: Message,
    is_alert_active: bool,
}

impl Delivery {
    fn of(config: &Config, key: String, notices: &[&Notice], active: &[Alert]) -> Self {
        Self {
            config: config.clone(),
            key,
            ids: notices.iter().map(|notice| notice.id).collect(),
            message: Message::of(&host::name(), notices, active, host::now()),
            is_alert_active: !active.is_empty(),
        }
    }

    fn attempt(self) {
        let recipients = self.config.monitor.recipients();
        let Some(&recipient) = recipients.iter().find(|one| one.key() == self.key) else {
            return;
        };
        let sent = send::send(recipient, &self.message, self.is_alert_active);
        match (&sent, recipient) {
            // A stop of the unit ends the alert command too, which is no fault of the command.
            (Err(_), _) if signals::requested().is_some() => return,
            (Err(error), _) => note!("Not sent to {}, for now: {error:#}", recipient.name()),
            (Ok(()), Recipient::Heartbeat(_)) => note!("The heartbeat is sent."),
            (Ok(()), _) => note!("Sent to {}: {}", recipient.name(), self.message.summary),
        }
        if let Err(error) = mail::note_outcome(&self.key, &self.ids, self.is_alert_active, &sent) {
            warning!("{error:#}");
            // With no record of this attempt, the next round would repeat it at once.
            thread::sleep(Duration::from_secs(15 * 60));
        }
    }
}
