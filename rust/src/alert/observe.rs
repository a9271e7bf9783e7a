//! Gathers the evidence for a health check, and what it adds to the alerts. It starts no process
//! and wakes no disk, but to look up files that are known to be damaged.

use std::collections::BTreeSet;

use super::latch::NewCauses;
use super::mail;
use crate::config::Config;
use crate::health::{self, Alert, ComputationError, Evidence, Operation};
use crate::model::{Facts, Pool};
use crate::plan::auto_replace;
use crate::state::alerts::AlertFiles;
use crate::state::locks::PoolLock;
use crate::state::{
    acks, auto_unlock, header_backups, journal, out_since, smart, snapshots, soundness,
};
use crate::{jobs, probe};

/// What the journal says. Ask before the probe: an operation that ends in between then still
/// explains what is seen.
pub fn operation() -> Option<Operation> {
    // Asked on both sides of the read, so that an operation that starts or ends meanwhile is not
    // "unfinished".
    let was_running = journal::is_being_carried_out();
    match journal::load() {
        Ok(None) => None,
        Ok(Some(journal)) if was_running || PoolLock::is_held_by_an_operation() => {
            Some(Operation::Running(journal))
        }
        Ok(Some(journal)) => journal::is_pending().then_some(Operation::Unfinished(journal)),
        Err(unusable) => Some(Operation::Unreadable(unusable.into())),
    }
}

/// The evidence for a health check, with `acks` still empty: [`examine`] loads them.
pub fn evidence(config: &Config, mut facts: Facts, operation: Option<Operation>) -> Evidence {
    // btrfs tells how far a scrub is only between commits, and a commit waits for every disk.
    let mut jobs = if facts.pool().is_some() && facts.hung.is_empty() {
        jobs::statuses(config)
    } else {
        Vec::new()
    };
    // A disk may have begun to hang since the probe.
    if jobs.iter().any(|job| job.result.is_err()) {
        facts.hung = probe::hung_now(&facts.membership);
        jobs.retain(|_| facts.hung.is_empty());
    }
    let fsid = facts.pool().map(|pool| pool.fsid).or(facts.membership.fsid);
    let soundness = soundness::load(fsid);
    let (soundness, soundness_fault) = match soundness {
        Ok(soundness) => (soundness, None),
        Err(error) => (Default::default(), Some(format!("{error:#}"))),
    };
    let is_mounted = facts.pool().is_some();
    let is_automatic = config.auto_replace.enable && operation.is_none();
    let unfit = is_automatic.then(|| auto_replace::candidate(&facts, &soundness));
    let mut evidence = Evidence {
        auto_replace: unfit
            .flatten()
            .map(|it| (it.uuid, config.auto_replace.after_sec)),
        backups: jobs::backups::statuses(config, fsid),
        fan: probe::fans::status(&config.fan_control),
        takes_snapshots: config.snapshots.enable,
        smart_records: smart::load().map_err(|error| format!("{error:#}")),
        schedules_self_tests: jobs::self_test::scheduled(config).next().is_some(),
        ups: probe::ups::status(config),
        folder_problems: match is_mounted && config.has_layout() {
            true => snapshots::folder_problems(),
            false => Vec::new(),
        },
        long_out: if is_mounted {
            BTreeSet::new()
        } else {
            out_since::long_out()
        },
        auto_unlock_failure: (config.auto_unlock.enable)
            .then(auto_unlock::failure)
            .flatten(),
        has_lost_pool_json: header_backups::have_outlived_pool_json(&facts),
        destinations: mail::statuses(config),
        jobs,
        left_open_by: probe::left_open_by(&facts).filter(|_| operation.is_none()),
        damaged_paths: probe::damaged_paths(&facts, &soundness.damage.files),
        soundness,
        soundness_fault,
        damaged_key_slots: header_backups::rejected(),
        ..Evidence::of(facts, operation)
    };
    probe::drives::recall_ports(&mut evidence);
    evidence.held_by_snapshots = held_by_snapshots(&evidence);
    evidence
}

/// It is only kept up to date, and so only read, while the pool is short of space.
pub(super) fn held_by_snapshots(evidence: &Evidence) -> Option<u64> {
    snapshots::held(short_pool_with_snapshots(evidence)?.fsid)?.bytes
}

pub(super) fn short_pool_with_snapshots(evidence: &Evidence) -> Option<&Pool> {
    evidence.snapshots().filter(|record| record.count > 0)?;
    evidence
        .pool_at_rest()
        .filter(|pool| health::shortage(pool).is_some())
}

/// What awaits `braid ack`: what is latched, and what a monitor cycle would add. It changes no
/// file.
pub fn current(evidence: &mut Evidence) -> Vec<Alert> {
    let mut new = NewCauses::default();
    examine(evidence, &mut new);
    new.with_stored(&AlertFiles::default(), None)
}

/// Loads the acks into `evidence`, expires those that have ended, and adds to `new` the causes that
/// they do not cover. Returns whether the acks need saving.
pub(super) fn examine(evidence: &mut Evidence, new: &mut NewCauses) -> bool {
    let is_in_use = evidence.pool_in_service().is_some() || evidence.is_in_use_elsewhere();
    let stored = match acks::load() {
        Ok(stored) => stored,
        // Few causes of a locked pool have an ack, and the file matters only if one of them is
        // raised. That cause must not be lost: the pool may never be mounted to mend the file.
        Err(error) if !is_in_use => {
            let causes = health::new_causes(evidence);
            if (causes.iter()).any(|cause| health::ack_needs_saving(cause, evidence)) {
                new.fail(&error);
            }
            new.add(causes);
            return false;
        }
        // Without the acks, new causes cannot be told from acknowledged ones, so only the check's
        // own failures are raised.
        Err(error) => {
            new.add(
                health::new_causes(evidence)
                    .into_iter()
                    .filter(|cause| cause.downcast::<ComputationError>().is_some()),
            );
            new.fail(&error);
            return false;
        }
    };
    evidence.acks = stored.clone();
    health::expire_acks(evidence);
    new.add(health::new_causes(evidence));
    evidence.acks != stored
}
