//! The judgements as tables.

mod advice;
mod alerts;
mod hardware;
mod hung;
mod lasting;
mod locked;
mod new_kind;
mod problems;
mod soundness;

use jiff::{SignedDuration, Timestamp};

use super::examples::*;
use super::*;
use crate::model::capacity::GIB;
use crate::model::examples::*;
use crate::model::scrub::Summary;
use crate::model::*;

type Change = fn(&mut Facts);

const PULL: Change = |facts| pull(facts, 2);
const ERRORS: Change = |facts| pool(facts).devices[1].errors.read_io_errs += 3;
const STALE: Change = |facts| go_on_without(facts, 1, 2);
const SINGLE: Change = |facts| pool(facts).chunks[0].profile = Profile::Single;
const READ_ONLY: Change =
    |facts| (pool(facts).read_only, pool(facts).mount_id) = (true, Some("first mount".into()));
const LOW: Change = |facts| leave(facts, 100 * GIB, 10 * GIB, GIB);
const FULL: Change = |facts| leave(facts, GIB, 0, GIB);

/// Fills the pool but for this much in data chunks, unallocated on each disk, and in metadata
/// chunks.
fn leave(facts: &mut Facts, data: u64, unallocated: u64, metadata: u64) {
    let pool = pool(facts);
    pool.devices
        .iter_mut()
        .for_each(|device| device.allocated = device.size - unallocated);
    pool.chunks[0].used = pool.chunks[0].allocated - data;
    pool.chunks[1].used = pool.chunks[1].allocated - metadata;
}

fn with(changes: &[Change]) -> Facts {
    let mut facts = mounted(2);
    changes.iter().for_each(|change| change(&mut facts));
    facts
}

fn seen(facts: &Facts) -> Evidence {
    after_scrub(facts, Summary::default())
}

fn after_scrub(facts: &Facts, scrub: Summary) -> Evidence {
    let job = JobStatus {
        kind: JobKind::Scrub,
        longest_gap: None,
        result: Ok(JobResult::Scrub(scrub)),
    };
    Evidence {
        jobs: Vec::from_iter(facts.pool().map(|_| job)),
        ..Evidence::of(facts.clone(), None)
    }
}

/// What a monitor cycle would raise.
fn raised(seen: &Evidence, acks: &mut Acks) -> Vec<Cause> {
    let mut evidence = Evidence {
        acks: acks.clone(),
        ..seen.clone()
    };
    expire_acks(&mut evidence);
    acks.clone_from(&evidence.acks);
    new_causes(&evidence)
}

fn cycle(seen: &Evidence, acks: &mut Acks) -> String {
    keys(&raised(seen, acks))
}

fn acks_after(seen: &Evidence, acks: &Acks, alerts: &[Alert]) -> Acks {
    let mut evidence = Evidence {
        acks: acks.clone(),
        ..seen.clone()
    };
    super::acknowledge(&mut evidence, alerts);
    evidence.acks
}

fn acknowledge(seen: &Evidence, acks: &mut Acks) {
    let alerts: Vec<_> = raised(seen, acks).into_iter().map(alert).collect();
    *acks = acks_after(seen, acks, &alerts);
}

fn day(number: i64) -> Timestamp {
    THEN + SignedDuration::from_hours(24 * number)
}
