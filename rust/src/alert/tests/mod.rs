//! The decisions as tables, and the latch's laws.

mod causes;
mod files;
mod latch;
mod messages;

use super::observe::Seen;
use crate::model::examples::*;
use crate::model::*;

fn seen(facts: &Facts) -> Seen<'_> {
    let pool = facts.pool().unwrap();
    let read_only = pool.read_only.then(|| "first mount".into());
    Seen { facts, pool, intent: None, read_only, scrubs: Some(Default::default()), scrub_period: None }
}

fn alert(cause: Cause) -> Alert {
    Alert { cause, since: None }
}

fn disk(number: u64) -> Suspect {
    Suspect::member(&mounted(3).membership, Some(uuid(number)))
}

fn missing(number: u64) -> Cause {
    Cause::MissingDevice { devid: Devid(number), disk: disk(number) }
}

fn read_errors(number: u64, read_io_errs: u64) -> Cause {
    let errors = ErrorCounters { read_io_errs, ..ErrorCounters::default() };
    Cause::BtrfsDeviceErrors { devid: Devid(number), disk: disk(number), errors }
}

fn smartd(number: u64) -> Cause {
    let (device, kind) = (format!("/dev/sd{number}"), "CurrentPendingSector".into());
    Cause::SmartdAlert { disk: disk(number), device, kind, detail: "8 Currently unreadable (pending) sectors".into() }
}

fn low_space(level: Shortage) -> Cause {
    let mount_point = "/mnt/my pool".into();
    Cause::LowSpace { level, free_bytes: 5 << 30, unallocated_bytes: 0, metadata_free_bytes: 1 << 20, mount_point }
}

/// Each type, in each of its wordings.
fn every_cause() -> Vec<Cause> {
    let scrub_errors =
        |unrepaired| Cause::ScrubErrors { ended_at: THEN, repaired: 2, unrepaired, disks: vec![disk(1)] };
    let reduced = |devid, disk| Cause::ReducedRedundancy { devid, disk, mount_point: "/mnt/storage".into() };
    vec![
        missing(2),
        Cause::MissingDevice { devid: Devid(7), disk: Suspect::default() },
        read_errors(1, 3),
        smartd(1),
        Cause::ReadOnly,
        reduced(Some(Devid(2)), Some(disk(2))),
        reduced(None, None),
        scrub_errors(0),
        scrub_errors(1),
        Cause::ScrubFailed { ended_at: THEN, detail: "no space".into() },
        Cause::ScrubOverdue { last_finished_at: Some(THEN) },
        low_space(Shortage::Low),
        low_space(Shortage::Critical),
        Cause::ComputationError { detail: "a\x1b[2J\nb".into() },
    ]
}

fn keys<'a>(causes: impl IntoIterator<Item = &'a Cause>) -> String {
    causes.into_iter().map(|cause| cause.key().trim().to_owned()).collect::<Vec<_>>().join(", ")
}

fn alert_keys(alerts: &[Alert]) -> String {
    keys(alerts.iter().map(|alert| &alert.cause))
}
