//! The concerns that come from alerts, scrubs, free space and SMART.
//!
//! An alert lasts until it is acknowledged and a fault until it is mended. What is both is listed once, as the fault.

use super::concerns::{critical, warning};
use super::{Concern, DiskRow, Report, Severity, Topic};
use crate::alert;
use crate::model::text::{bytes, count, date};
use crate::model::{Alert, Cause, Pool, Shortage, Suspect, advice};
use crate::scrub::State;
use crate::system::smart::Health;

impl Report {
    pub(super) fn smart_concerns(&self) -> impl Iterator<Item = Concern> {
        self.disks.iter().filter_map(|disk| {
            let (smart, name) = (disk.smart.as_ref()?, &disk.name);
            let notes = if smart.notes.is_empty() { String::new() } else { format!(" ({})", smart.notes.join(", ")) };
            let problem = |what| format!("{name} ({}) {what}{notes}", disk.hardware);
            let replace = format!("`braid replace --old {name} --new NEW=DISK`");
            match smart.health {
                Health::Failing => Some(critical(
                    Topic::Smart,
                    problem("says that it is failing"),
                    format!("{replace} moves its data while it can still be read."),
                )),
                Health::Worn => Some(warning(
                    Topic::Smart,
                    problem("shows wear"),
                    format!("`braid scrub start` checks its data. If the numbers rise: {replace}."),
                )),
                Health::Passed | Health::Asleep | Health::Unknown => None,
            }
        })
    }

    fn lost_blocks(&self) -> u64 {
        self.last_scrub().and_then(|scrub| scrub.last_finished).map_or(0, |last| last.counts.uncorrectable_errors)
    }

    fn has_scrub_failed(&self) -> bool {
        self.last_scrub().is_some_and(|scrub| scrub.state == State::Failed)
    }

    pub(super) fn scrub_concerns(&self) -> Vec<Concern> {
        let scrub = match &self.scrub {
            None => return Vec::new(),
            Some(Ok(scrub)) => scrub,
            Some(Err(why)) => return vec![warning(Topic::Scrub, why, "`braid scrub start` runs one.")],
        };
        let lost = scrub.last_finished.filter(|_| self.lost_blocks() > 0).map(|last| {
            let errors = count(usize::try_from(self.lost_blocks()).unwrap_or(usize::MAX), "error");
            critical(
                Topic::Scrub,
                format!("the scrub of {} could not repair {errors}: some files are damaged", date(last.ended_at)),
                "`journalctl -k -g 'BTRFS.*path'` names them. Restore them from a backup, then `braid scrub start`.",
            )
        });
        let failed = self.has_scrub_failed().then(|| {
            let problem = format!("the latest scrub {scrub}");
            warning(Topic::Scrub, problem, "`journalctl -u braid-scrub` says more; `braid scrub start` tries again.")
        });
        lost.into_iter().chain(failed).collect()
    }

    /// The figures swing while chunks are being moved, and leave out a disk that is gone.
    fn settled_pool(&self) -> Option<&Pool> {
        self.pool().filter(|pool| self.operation.is_none() && pool.gone().next().is_none())
    }

    pub(super) fn space_concern(&self) -> Option<Concern> {
        let pool = self.settled_pool()?;
        let level = alert::shortage(pool)?;
        let room = format!("{} free, {} unallocated", bytes(pool.free()), bytes(pool.unallocated()));
        let next = format!("delete files or snapshots and {}.", advice::compact_or_grow(&self.facts.mount_point));
        Some(match level {
            Shortage::Low => warning(Topic::Space, format!("the pool is low on space: {room}"), next),
            Shortage::Critical => {
                critical(Topic::Space, format!("the pool is about to run out of space: {room}"), next)
            }
        })
    }

    pub(super) fn alert_concerns(&self) -> impl Iterator<Item = Concern> {
        self.alerts.iter().filter_map(|Alert { cause, since }| {
            let when = since.map(|since| format!(" at {}", date(since))).unwrap_or_default();
            match self.is_still_so(cause) {
                Some(true) => None,
                Some(false) => Some(warning(
                    Topic::Alert,
                    format!("an alert{when} said that {cause}"),
                    "that is over; `braid ack` acknowledges it.",
                )),
                None => {
                    let noticed = since.map(|_| format!(" (noticed{when})")).unwrap_or_default();
                    let problem = format!("{cause}{noticed}");
                    Some(Concern { severity: severity(cause), ..critical(Topic::Alert, problem, action(cause)) })
                }
            }
        })
    }

    /// Whether another concern lists this cause. `None` for an event, and for a state that cannot be seen now.
    fn is_still_so(&self, cause: &Cause) -> Option<bool> {
        let is_out = |suspect: &Suspect, devid| {
            let is_it = |disk: &&DiskRow| suspect.luks_uuid.map_or(disk.devid == devid, |uuid| disk.uuid == Some(uuid));
            let is_out = self.disks.iter().find(is_it).is_some_and(|disk| disk.state.is_out());
            (is_out || self.pool().is_some()).then_some(is_out)
        };
        match cause {
            Cause::MissingDevice { devid, disk } => is_out(disk, Some(*devid)),
            Cause::ReducedRedundancy { devid, disk: Some(disk), .. } => is_out(disk, *devid),
            Cause::ReducedRedundancy { .. } => self.settled_pool().map(Pool::lacks_copies),
            Cause::ReadOnly => self.pool().filter(|_| !self.facts.is_rescue()).map(|pool| pool.read_only),
            Cause::LowSpace { .. } => self.settled_pool().map(|pool| alert::shortage(pool).is_some()),
            Cause::ScrubFailed { .. } => self.has_scrub_failed().then_some(true),
            // Only the alert names the disks, and the files may be lost whatever a later scrub finds.
            Cause::ScrubErrors { .. }
            | Cause::BtrfsDeviceErrors { .. }
            | Cause::SmartdAlert { .. }
            | Cause::ScrubOverdue { .. }
            | Cause::ComputationError { .. } => None,
        }
    }
}

fn severity(cause: &Cause) -> Severity {
    match cause {
        Cause::ScrubErrors { unrepaired: 0, .. }
        | Cause::ScrubFailed { .. }
        | Cause::ScrubOverdue { .. }
        | Cause::LowSpace { level: Shortage::Low, .. } => Severity::Warning,
        _ => Severity::Critical,
    }
}

fn action(cause: &Cause) -> String {
    match cause {
        // The alert itself points to `braid doctor`, which shows this line.
        Cause::ComputationError { .. } => {
            "mend that if it lasts, then run `braid ack`; `braid doctor` checks the rest.".into()
        }
        _ => {
            let mut action = cause.action();
            action.get_mut(..1).into_iter().for_each(str::make_ascii_lowercase);
            action
        }
    }
}
