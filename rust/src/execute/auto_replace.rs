//! Waiting for a member to come back or recover, and then replacing it with a spare.

use std::collections::BTreeMap;
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::steps::progress::stop_if_asked;
use super::{Executor, Outcome, conclusion};
use crate::alert;
use crate::config::Config;
use crate::health::OperationFailed;
use crate::model::{Facts, LuksUuid};
use crate::plan;
use crate::plan::auto_replace::{Candidate, Fault, candidate};
use crate::plan::messages::News;
use crate::probe::{self, Depth};
use crate::state::ups::OnBattery;
use crate::state::{journal, membership, soundness};
use crate::system::systemd::logind;

/// `None` while an operation is unfinished, as when there is nothing to replace.
pub fn due_for_replacement(facts: &Facts) -> Option<Candidate> {
    let soundness = soundness::load(Some(facts.pool()?.fsid)).unwrap_or_default();
    candidate(facts, &soundness).filter(|_| !journal::is_pending())
}

/// Since when each member has been missing at every look.
pub type MissingSince = BTreeMap<LuksUuid, Instant>;

/// The member that has been unfit for all of `auto_replace.after_sec`. It wakes no disk. `missing` is
/// kept from one call to the next, so that disks which went together are waited for together.
pub fn await_unfit_member(
    config: &Config,
    missing: &mut MissingSince,
) -> Result<Option<Candidate>> {
    let look = |missing: &mut MissingSince| {
        stop_if_asked()?;
        let facts = probe::facts(&config.mount_point, membership::load()?, Depth::Quiet)?;
        let members = facts.membership.disks.keys().copied();
        *missing = members
            .filter(|uuid| facts.disk(*uuid).is_none())
            .map(|uuid| {
                (
                    uuid,
                    missing.get(&uuid).copied().unwrap_or_else(Instant::now),
                )
            })
            .collect();
        anyhow::Ok(due_for_replacement(&facts))
    };
    let patience = Duration::from_secs(config.auto_replace.after_sec);
    let pause = (patience / 20).clamp(Duration::from_millis(500), Duration::from_secs(5));
    let Some(mut watched) = look(missing)? else {
        return Ok(None);
    };
    let announce = |one: &Candidate| {
        note!(
            "{} {}. If that lasts for {} seconds, {} replaces it.",
            one.name,
            one.fault,
            patience.as_secs(),
            one.spare
        )
    };
    announce(&watched);
    let (mut since, mut last_worse, mut awake) = (Instant::now(), None, None);
    loop {
        // Old failed writes are no reason to keep the machine awake.
        if awake.is_none()
            && (last_worse.is_some() || !matches!(watched.fault, Fault::FailsWrites(_)))
        {
            awake = logind::inhibit_sleep(&format!("wait for {}", watched.name)).ok();
        }
        if missing
            .get(&watched.uuid)
            .map_or(since, |gone| since.min(*gone))
            .elapsed()
            >= patience
            && !OnBattery::is_declared()
        {
            let is_still_failing =
                last_worse.is_some_and(|at: Instant| at.elapsed() <= patience / 2);
            return Ok(Some(watched)
                .filter(|one| is_still_failing || !matches!(one.fault, Fault::FailsWrites(_))));
        }
        sleep(pause);
        let Some(now) = look(missing)? else {
            return Ok(None);
        };
        if now.uuid != watched.uuid {
            announce(&now);
            (since, last_worse) = (Instant::now(), None);
        } else if now.fault != watched.fault {
            last_worse = Some(Instant::now());
        }
        watched = now;
    }
}

impl Executor<'_> {
    /// The ordinary replace, unless the member has come back meanwhile. A refusal is an alert.
    pub fn replace_with_spare(&mut self, unfit: &Candidate) -> Result<Outcome> {
        let is_still_due = |facts: &Facts| {
            due_for_replacement(facts)
                .is_some_and(|now| now.uuid == unfit.uuid && now.spare == unfit.spare)
        };
        if !is_still_due(&self.facts()?) {
            return Ok(Outcome::AlreadySo);
        }
        let operation = format!("replace {} with the spare {}", unfit.name, unfit.spare);
        self.start_notice = Some(News::OperationStarted(format!(
            "{operation}, since {} {}",
            unfit.name, unfit.fault
        )));
        let outcome = self.change(|facts| {
            let request = || plan::replace_with_spare(facts, &unfit.name, None, &unfit.spare);
            is_still_due(facts).then(request).transpose()
        });
        if let Some(error) = outcome.as_ref().err().filter(|_| !self.is_committed) {
            let failure = conclusion::failure_of(error);
            alert::monitor::raise(OperationFailed {
                operation,
                failed_at: failure.at,
                detail: failure.error,
            });
            alert::check_soon(self.config);
        }
        outcome
    }
}
