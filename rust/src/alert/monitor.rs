//! One monitor cycle. It cannot fail: whatever keeps it from knowing that the pool is well is an
//! alert.

use anyhow::{Result, anyhow};

use super::latch::NewCauses;
use super::observe;
use crate::config::Config;
use crate::health::{Alert, Cause, Evidence};
use crate::jobs::snapshots::held;
use crate::model::Membership;
use crate::model::log::Outcome;
use crate::model::ups::UpsStatus;
use crate::plan::messages::identity;
use crate::probe::{self, Depth};
use crate::state::alerts::AlertFiles;
use crate::state::locks::AlertLock;
use crate::state::{
    acks, auto_unlock, log, membership, out_since, sound_at, store, ups, valid_config,
};
use crate::system::host;

pub struct Cycle {
    pub alerts: Vec<Alert>,
    /// `None` when the probe failed.
    pub evidence: Option<Evidence>,
}

impl Cycle {
    /// Whether a member of the locked pool is out and may yet appear, or the UPS may yet answer.
    pub fn has_to_look_again(&self) -> bool {
        let mut evidence = self.evidence.iter();
        evidence.any(|it| it.is_locked() && it.members_out() != it.long_out)
            || self.ups().is_some_and(|ups| ups.memory.awaits_an_answer())
    }

    pub fn ups(&self) -> Option<&UpsStatus> {
        self.evidence.as_ref()?.ups.as_ref()
    }
}

/// `config_fault` says why `config` is only the last valid one, if it is.
pub fn run(
    config: &Config,
    config_fault: Option<&anyhow::Error>,
    _alert_lock: &AlertLock,
) -> Cycle {
    let mut new = NewCauses::default();
    if let Some(fault) = config_fault {
        new.fail(&anyhow!(
            "{fault:#}. Until that is corrected, most commands refuse to run, and the monitor goes \
             by {}",
            valid_config::path().display()
        ));
    }
    // Without pool.json the disks lose their names, but not their alerts.
    let membership = new.unless_failed(membership::load().map_err(Into::into));
    let mut evidence = new.unless_failed(look(config, membership));
    if let Some(evidence) = &mut evidence {
        evidence.long_out = out_since::note(&evidence.members_out());
        if let Some(status) = &evidence.ups {
            new.unless_failed(ups::remember(&status.memory));
        }
        if let Some(pool) = evidence.pool_in_service() {
            sound_at::note(pool, &evidence.soundness);
        }
        if evidence.pool().is_some() && evidence.auto_unlock_failure.is_some() {
            auto_unlock::forget_failure();
        }
        if evidence
            .fan
            .as_ref()
            .is_some_and(|fan| fan.record.is_none())
        {
            new.unless_failed(crate::state::fans::note_not_running());
        }
        if observe::short_pool_with_snapshots(evidence).is_some() {
            held::refresh(&config.mount_point);
            evidence.held_by_snapshots = observe::held_by_snapshots(evidence);
        }
        if observe::examine(evidence, &mut new) {
            new.unless_failed(acks::save(&evidence.acks));
        }
    }
    Cycle {
        alerts: latch(&AlertFiles::default(), new, record_raised),
        evidence,
    }
}

/// Latches something that no check would find. The caller holds the pool lock, outside a long step.
pub fn raise(cause: impl Into<Cause>) {
    let mut new = NewCauses::default();
    new.add([cause.into()]);
    latch(&AlertFiles::default(), new, record_raised);
}

pub(super) fn look(config: &Config, membership: Option<Membership>) -> Result<Evidence> {
    let operation = observe::operation();
    let facts = probe::facts(
        &config.mount_point,
        membership.unwrap_or_default(),
        Depth::Quiet,
    )?;
    Ok(observe::evidence(config, facts, operation))
}

/// Merges `new` into the latch and saves it, in /run if the state directory cannot be written.
/// Returns every active alert, having called `raised` with each that was not latched before.
pub(super) fn latch(
    files: &AlertFiles,
    mut new: NewCauses,
    raised: impl FnMut(&Alert),
) -> Vec<Alert> {
    let since = Some(host::now());
    let (latched, may_write) = match files.load_latch() {
        Ok(latched) => (latched, true),
        Err(error) if error.is::<store::Newer>() => {
            new.fail(&error);
            (Vec::new(), false)
        }
        Err(error) => {
            let outcome = files.quarantine_latch();
            let moved = outcome.is_ok();
            new.fail(&anyhow!(
                "{error:#}; {}",
                outcome.unwrap_or_else(|error| format!("{error:#}"))
            ));
            (Vec::new(), moved)
        }
    };
    let alerts = new.merged_into(latched.clone(), files, since);
    if may_write && alerts == latched {
        return alerts;
    }
    let earlier = [latched, files.load_unsaved_latch().unwrap_or_default()].concat();
    let alerts = if may_write && new.unless_failed(files.save_latch(&alerts)).is_some() {
        alerts
    } else {
        let alerts = new.added_to(alerts, since);
        (files.save_unsaved_latch(&alerts)).unwrap_or_else(|error| warning!("{error:#}"));
        alerts
    };
    let is_new = |alert: &&Alert| earlier.iter().all(|it| identity(it) != identity(alert));
    alerts.iter().filter(is_new).for_each(raised);
    alerts
}

fn record_raised(alert: &Alert) {
    log::record(alert.event(Outcome::Raised));
}
