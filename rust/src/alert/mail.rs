//! Putting things in the outbox, and having them delivered. With no recipient, nothing here touches
//! a file or a unit.

use std::path::Path;
use std::thread;

use anyhow::{Result, anyhow};

use super::latch::stored;
use super::send;
use super::units::Courier;
use crate::config::{Config, Monitor, Recipient};
use crate::health::Evidence;
use crate::model::DestinationStatus;
use crate::plan::messages::{Message, News, Outbox};
use crate::state::outbox;
use crate::system::host;

/// Changes the outbox, and starts the couriers that then have work. A failure is only a warning:
/// the next check makes up for it.
fn post(config: &Config, change: impl FnOnce(&mut Outbox)) {
    let monitor = &config.monitor;
    if monitor.recipients().is_empty() || !config.systemd_lifecycle {
        return;
    }
    let changed = outbox::update(|outbox| {
        change(outbox);
        outbox.clone()
    });
    match changed {
        Ok(outbox) => summon_couriers(monitor, &outbox, None),
        Err(error) => warning!("{error:#}"),
    }
}

/// `evidence` is `None` when the check could not tell how the pool is.
pub fn after_check(config: &Config, evidence: Option<&Evidence>) {
    post(config, |outbox| {
        outbox.note_check(config, evidence, &stored(), host::now())
    });
}

pub(super) fn after_ack(config: &Config) {
    post(config, |outbox| outbox.forget_acknowledged(&stored()));
}

pub fn after_operation(config: &Config, news: News) {
    post(config, |outbox| {
        outbox.post(&config.monitor, news, host::now())
    });
}

pub fn about_power(config: &Config, news: News) {
    post(config, |outbox| {
        outbox.post_about_power(&config.monitor, news, host::now())
    });
}

/// Starts each courier that has something to deliver, but for the one that `is_asking`. If it cannot
/// be started, that is a failure of each recipient that waits for it.
pub(super) fn summon_couriers(monitor: &Monitor, outbox: &Outbox, is_asking: Option<Courier>) {
    for courier in [Courier::Alert, Courier::Network] {
        let mut waiting = monitor.recipients();
        waiting.retain(|one| Courier::of(*one) == courier && !outbox.owed_to(*one).is_empty());
        if !waiting.is_empty()
            && Some(courier) != is_asking
            && let Err(error) = courier.summon()
        {
            warning!("{error:#}");
            let failed = Err(error);
            for recipient in waiting {
                // The warning has said it.
                let _ = note_outcome(&recipient.key(), &[], false, &failed);
            }
        }
    }
}

/// Records an attempt to send the notices with these `ids` to the recipient with this `key`.
pub(super) fn note_outcome(
    key: &str,
    ids: &[u64],
    is_alert_active: bool,
    sent: &Result<()>,
) -> Result<()> {
    outbox::update(|outbox| match sent {
        Ok(()) => outbox.note_success(key, ids, is_alert_active, host::now()),
        Err(error) => outbox.note_failure(key, format!("{error:#}"), host::now()),
    })
}

/// Sends a test message to each configured recipient, all at once. Where the units are installed,
/// the outcome counts as that of a delivery, so a success ends a recipient's failure.
pub fn test(config: &Config) -> Vec<(Recipient<'_>, Result<()>)> {
    let message = Message::of(&host::name(), &[], &[], host::now());
    let is_alert_active = !stored().is_empty();
    let attempt = |recipient: Recipient<'_>| {
        let sent = send::send(recipient, &message, is_alert_active);
        if config.systemd_lifecycle && config.monitor.enable {
            note_outcome(&recipient.key(), &[], is_alert_active, &sent)
                .unwrap_or_else(|error| warning!("{error:#}"));
        }
        sent
    };
    thread::scope(|scope| {
        let recipients = config.monitor.configured_recipients().into_iter();
        let started =
            Vec::from_iter(recipients.map(|one| (one, scope.spawn(move || attempt(one)))));
        let lost = |_| Err(anyhow!("its thread stopped"));
        (started.into_iter())
            .map(|(recipient, thread)| (recipient, thread.join().unwrap_or_else(lost)))
            .collect()
    })
}

/// How each recipient stands. It starts no process, and wakes no disk of the pool.
pub fn statuses(config: &Config) -> Vec<DestinationStatus> {
    let recipients = config.monitor.recipients();
    if recipients.is_empty() {
        return Vec::new();
    }
    let outbox = outbox::read();
    let status = |recipient| DestinationStatus {
        setup_fault: setup_fault(recipient, &config.mount_point),
        ..outbox.status_of(recipient)
    };
    recipients.into_iter().map(status).collect()
}

fn setup_fault(recipient: Recipient<'_>, mount_point: &Path) -> Option<String> {
    let mut files = recipient.files().into_iter();
    if let Some(file) = files.find(|file| file.as_ref().starts_with(mount_point)) {
        return Some(format!(
            "{file} is on the pool, so nothing can be sent while the pool is locked or broken"
        ));
    }
    let fault = send::check_setup(recipient).err();
    fault.map(|error| format!("{error:#}"))
}
