//! What the outbox asks of a machine that sleeps.

use crate::config::Config;
use crate::health::Alert;
use crate::model::Due;
use crate::plan::messages::Outbox;
use crate::state::alerts::AlertFiles;
use crate::state::outbox;
use crate::system::host;

/// `None` when nothing is ever sent, and then no file is read.
fn outbox_and_alerts(config: &Config) -> Option<(Outbox, Vec<Alert>)> {
    (config.systemd_lifecycle && !config.monitor.recipients().is_empty())
        .then(|| (outbox::read(), AlertFiles::default().readable_alerts()))
}

/// The name of a recipient for whose message the machine has to stay awake.
pub(super) fn awaited_recipient(config: &Config) -> Option<String> {
    let (outbox, active) = outbox_and_alerts(config)?;
    let recipient = outbox.holds_off_sleep(&config.monitor, &active, host::now())?;
    Some(recipient.name().into())
}

pub(super) fn wakes(config: &Config) -> Vec<Due> {
    let wakes =
        |(outbox, active): (Outbox, Vec<_>)| outbox.wakes(&config.monitor, &active, host::now());
    outbox_and_alerts(config).map(wakes).unwrap_or_default()
}
