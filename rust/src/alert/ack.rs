//! `braid ack`: takes note of what a person has seen, and silences it.

use anyhow::{Context, Result};

use super::latch::NewCauses;
use super::units::{ALERT_UNIT, check_soon_for_messages, sound};
use super::{mail, monitor, observe};
use crate::config::Config;
use crate::health::{self, Acks, Alert, DeviceErrors, Evidence};
use crate::model::log::Outcome as Logged;
use crate::model::{Facts, Intent, LuksUuid, MountRemedy, Mounted, RecordRemedy, Refusal};
use crate::probe;
use crate::state::alerts::AlertFiles;
use crate::state::locks::AlertLock;
use crate::state::{acks, log, membership, store};
use crate::system::systemd::Systemd;

const UNFINISHED: &str = "the ack is unfinished; mend this, then run `braid ack` again";

pub struct Acknowledged {
    pub alert: Alert,
    /// Its fault has ended, so there is nothing left to do about it.
    pub is_over: bool,
}

pub enum Outcome {
    Acknowledged(Vec<Acknowledged>),
    FinishedCleanup,
    NothingActive,
}

/// The alerts that this ack covers, read once, before the probe. smartd's hook takes no lock, and a
/// warning that it adds later must not be acknowledged unseen.
pub(super) struct StoredAlerts {
    pub alerts: Vec<Alert>,
    pub cleanup_pending: bool,
}

impl StoredAlerts {
    pub fn read(files: &AlertFiles) -> Result<Self> {
        let mut new = NewCauses::default();
        let latched = match files.load_latch() {
            Err(error) if error.is::<store::Newer>() => return Err(error),
            loaded => new.unless_failed(loaded).unwrap_or_default(),
        };
        Ok(Self {
            alerts: new.merged_into(latched, files, None),
            cleanup_pending: files.is_cleanup_pending(),
        })
    }

    pub fn is_cleanup_only(&self) -> bool {
        self.cleanup_pending && self.alerts.is_empty()
    }

    pub fn clean_up(&self, files: &AlertFiles) -> Result<()> {
        files
            .clean_up(self.alerts.iter().any(Alert::is_smartd))
            .context(UNFINISHED)
    }
}

pub fn run(config: &Config, _alert_lock: &AlertLock) -> Result<Outcome> {
    let files = AlertFiles::default();
    let stored_alerts = StoredAlerts::read(&files)?;
    let finish = |baselines: Option<&Acks>| {
        // The beeper is stopped first, so that it stops even if the state files cannot be written.
        silence(config);
        baselines
            .map(save_baselines)
            .transpose()
            .context(UNFINISHED)?;
        stored_alerts.clean_up(&files)?;
        mail::after_ack(config);
        // The heartbeat has been going to `/fail`.
        check_soon_for_messages(config);
        // A smartd warning that arrived during this ack started the alert unit, and `silence` may
        // have stopped it again.
        if !files.smartd_warnings().is_empty() {
            let _ = sound();
        }
        anyhow::Ok(())
    };
    if stored_alerts.is_cleanup_only() {
        return finish(None).map(|()| Outcome::FinishedCleanup);
    }
    let mut evidence = monitor::look(config, membership::load().ok()).with_context(|| {
        format!(
            "nothing was acknowledged (`systemctl stop {ALERT_UNIT}` stops the beeper until the \
             next check): cannot look at the pool"
        )
    })?;
    let mut active = stored_alerts.alerts.clone();
    // Whoever has just switched off an enclosure need not wait for its alert.
    evidence.long_out = evidence.members_out();
    // `status` shows an alert before the monitor has latched it. `baselines` adds those of a
    // mounted pool.
    if evidence.is_in_use_elsewhere() || (evidence.is_locked() && acks::load().is_ok()) {
        active = observe::current(&mut evidence.clone());
        active.retain(|alert| !alert.is_smartd() || stored_alerts.alerts.contains(alert));
    }
    check(&evidence.facts, &active)?;
    let (alerts, baselines) = baselines(evidence.clone(), &active)?;
    if alerts.is_empty() {
        silence(config);
        mail::after_ack(config);
        return Ok(Outcome::NothingActive);
    }
    finish(baselines.as_ref())?;
    for alert in &alerts {
        log::record(alert.event(Logged::Acknowledged));
    }
    let acknowledged = |alert: Alert| Acknowledged {
        is_over: health::is_over(&alert.cause, &evidence),
        alert,
    };
    Ok(Outcome::Acknowledged(
        alerts.into_iter().map(acknowledged).collect(),
    ))
}

/// Refuses an ack that could not cover every alert: after a partial one, a person would find the
/// alert still there.
pub(super) fn check(facts: &Facts, alerts: &[Alert]) -> Result<(), Refusal> {
    let place = facts.mount_point.display();
    match &facts.mounted {
        Mounted::Pool(_) => Ok(()),
        Mounted::Foreign(what) => Err(Refusal::new(
            format!("{what} is mounted at {place}, in the pool's place; nothing was acknowledged"),
            MountRemedy::UnmountOther(facts.mount_point.clone()),
        )),
        Mounted::Nothing if alerts.is_empty() => Err(Refusal::new(
            format!("no alert is active, and the pool is not mounted at {place}"),
            MountRemedy::Unlock,
        )),
        Mounted::Nothing
            if alerts
                .iter()
                .any(|alert| alert.cause.downcast::<DeviceErrors>().is_some()) =>
        {
            Err(Refusal::new(
                "cannot ack btrfs device errors while the pool is offline, since only a mounted \
                 pool tells its counters; nothing was acknowledged",
                RecordRemedy::UnlockAndAck(ALERT_UNIT),
            ))
        }
        Mounted::Nothing => Ok(()),
    }
}

/// Everything that this ack covers, and the baselines that will keep it quiet.
fn baselines(mut evidence: Evidence, stored: &[Alert]) -> Result<(Vec<Alert>, Option<Acks>)> {
    let mut new = NewCauses::default();
    evidence.acks = match evidence.pool() {
        None if !stored
            .iter()
            .any(|alert| health::ack_needs_saving(&alert.cause, &evidence)) =>
        {
            return Ok((stored.into(), None));
        }
        None => acks::load().context(
            "nothing was acknowledged; unlock the pool or delete the file, and `braid ack` starts \
             it afresh",
        )?,
        Some(_) => match acks::load() {
            Err(error) if error.is::<store::Newer>() => return Err(error),
            // A rescue mount tells its counters, and nothing else about it is judged.
            loaded if evidence.pool_in_service().is_none() => loaded.unwrap_or_default(),
            loaded => new.unless_failed(loaded).unwrap_or_default(),
        },
    };
    health::expire_acks(&mut evidence);
    new.add(health::new_causes(&evidence));
    let alerts = new.added_to(stored.into(), None);
    health::acknowledge(&mut evidence, &alerts);
    Ok((alerts, Some(evidence.acks)))
}

/// btrfs counts the failed writes of a replace's new disk against the old one. When the new disk is
/// `blamed` for a failure, they raise no alert about the old one. It is still listed as behind,
/// until a rejoin has shown that it is not. The caller holds the pool lock.
pub fn excuse_source_of_replace(config: &Config, intent: &Intent, blamed: Option<LuksUuid>) {
    let Intent::Replace { old, new, .. } = intent else {
        return;
    };
    let excuse = || {
        let (mounted, _) = probe::mounted(&config.mount_point, &membership::load()?)?;
        if let Mounted::Pool(pool) = mounted
            && let Some(source) = old.uuid.and_then(|uuid| pool.device_of(uuid))
            && source.errors.write_io_errs > 0
        {
            let mut acks = acks::load()?;
            acks.device_mut(source.devid).device_stats.write_io_errs = source.errors.write_io_errs;
            acks::save(&acks)?;
        }
        anyhow::Ok(())
    };
    if blamed == Some(new.uuid) {
        excuse().unwrap_or_else(|error| warning!("{error:#}"));
    }
}

fn save_baselines(baselines: &Acks) -> Result<()> {
    if acks::load().is_err() {
        let aside = store::keep_aside(&acks::path(), "corrupt")?;
        note!("The unreadable baselines are kept as {}.", aside.display());
    }
    acks::save(baselines)
}

fn silence(config: &Config) {
    if let Err(error) = Systemd::connect().and_then(|systemd| systemd.stop(ALERT_UNIT))
        && config.systemd_lifecycle
    {
        warning!("cannot stop the beeper: {error:#}");
    }
}
