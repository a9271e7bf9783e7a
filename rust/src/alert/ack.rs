//! `braid ack`: takes note of what a person has seen, and silences it.

use anyhow::{Context, Result};

use super::latch::Findings;
use super::{ALERT_UNIT, baseline, detect, monitor, observe};
use crate::config::Config;
use crate::model::{Alert, Cause, Facts, Mounted, Refusal};
use crate::state::acks::{self, Acks};
use crate::state::alerts::AlertFiles;
use crate::state::locks::Watch;
use crate::state::{membership, store};
use crate::system::systemd::Systemd;

const UNFINISHED: &str = "the ack is unfinished; mend this, then run `braid ack` again";

pub enum Outcome {
    Acknowledged(Vec<Alert>),
    FinishedCleanup,
    NothingActive,
}

/// Read once, before the probe. smartd's hook takes no lock, and what it reports later has been seen by nobody.
pub(super) struct Signals {
    pub alerts: Vec<Alert>,
    pub cleanup_pending: bool,
}

impl Signals {
    pub fn read(files: &AlertFiles) -> Result<Self> {
        let mut findings = Findings::default();
        let latched = match files.load_latch() {
            Err(error) if error.is::<store::Newer>() => return Err(error),
            loaded => findings.unless_failed(loaded).unwrap_or_default(),
        };
        Ok(Self { alerts: findings.merged_into(latched, files, None), cleanup_pending: files.is_cleanup_pending() })
    }

    pub fn is_cleanup_only(&self) -> bool {
        self.cleanup_pending && self.alerts.is_empty()
    }

    pub fn clean_up(&self, files: &AlertFiles) -> Result<()> {
        files.clean_up(self.alerts.iter().any(Alert::is_smartd)).context(UNFINISHED)
    }
}

pub fn run(config: &Config, _watch: &Watch) -> Result<Outcome> {
    let files = AlertFiles::default();
    let signals = Signals::read(&files)?;
    let finish = |baselines: Option<&Acks>| {
        // First, since a disk that cannot be written to is no reason to go on beeping at the person who mends it.
        silence(config);
        baselines.map(save_baselines).transpose().context(UNFINISHED)?;
        signals.clean_up(&files)?;
        // The stop may have swallowed the start that came with a late warning.
        if !files.smartd_warnings().is_empty() {
            let _ = super::sound();
        }
        anyhow::Ok(())
    };
    if signals.is_cleanup_only() {
        return finish(None).map(|()| Outcome::FinishedCleanup);
    }
    let facts = monitor::probe_pool(config, membership::load().ok())
        .with_context(|| format!("nothing was acknowledged (`systemctl stop {ALERT_UNIT}` stops the beeper until the next check): cannot look at the pool"))?;
    check(&facts, &signals.alerts)?;
    let (alerts, baselines) = baselines(config, &facts, &signals.alerts)?;
    if alerts.is_empty() {
        silence(config);
        return Ok(Outcome::NothingActive);
    }
    finish(baselines.as_ref()).map(|()| Outcome::Acknowledged(alerts))
}

/// An ack is all or nothing: after half of one, a person would find the alert still there.
pub(super) fn check(facts: &Facts, alerts: &[Alert]) -> Result<(), Refusal> {
    let place = facts.mount_point.display();
    match &facts.mounted {
        Mounted::Pool(_) => Ok(()),
        Mounted::Foreign(what) => Err(Refusal::new(
            format!("{what} is mounted at {place}, in the pool's place; nothing was acknowledged"),
            format!("`umount {}`, then `braid ack`.", facts.mount_word()),
        )),
        Mounted::Nothing if alerts.is_empty() => Err(Refusal::new(
            format!("no alert is active, and the pool is not mounted at {place}"),
            "`braid unlock` mounts it.",
        )),
        Mounted::Nothing if alerts.iter().any(|alert| matches!(alert.cause, Cause::BtrfsDeviceErrors { .. })) => {
            Err(Refusal::new(
                "cannot ack btrfs device errors while the pool is offline, since only a mounted pool tells its \
                 counters; nothing was acknowledged",
                format!("`braid unlock`, then `braid ack`. `systemctl stop {ALERT_UNIT}` stops the beeper meanwhile."),
            ))
        }
        Mounted::Nothing => Ok(()),
    }
}

/// Everything that this ack covers, and the baselines that will keep it quiet.
fn baselines(config: &Config, facts: &Facts, stored: &[Alert]) -> Result<(Vec<Alert>, Option<Acks>)> {
    let mark = |acks, alerts: &[Alert]| baseline::mark(acks, alerts, &facts.membership, facts.now);
    let Some(pool) = facts.pool() else {
        let needed = stored.iter().any(|alert| baseline::leaves_a_mark(&alert.cause));
        let acks = needed.then(acks::load).transpose();
        let acks =
            acks.context("nothing was acknowledged; `braid unlock`, then `braid ack`, starts the file afresh")?;
        return Ok((stored.into(), acks.map(|acks| mark(acks, stored))));
    };
    let mut findings = Findings::default();
    let acks = match acks::load() {
        Err(error) if error.is::<store::Newer>() => return Err(error),
        loaded => findings.unless_failed(loaded).unwrap_or_default(),
    };
    let Some(seen) = observe::pool(config, facts, &mut findings) else {
        // A rescue mount tells its counters, and nothing else about it is judged.
        let mut acks = mark(acks, stored);
        pool.devices
            .iter()
            .for_each(|device| acks.devices.entry(device.devid).or_default().device_stats = device.errors);
        return Ok((stored.into(), Some(acks)));
    };
    let acks = baseline::reconcile(acks, &seen);
    findings.causes = detect::causes(&seen, &acks);
    let alerts = findings.added_to(stored.into(), None);
    let acks = baseline::snapshot(mark(acks, &alerts), &seen);
    Ok((alerts, Some(acks)))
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
