//! What is wrong, and what to do about it, in the order in which it has to be dealt with.

use super::{DiskRow, DiskState, Operation, Report};
use crate::model::text::{count, date, list, printable, shell_word};
use crate::model::{ExclusiveOp, Mounted, Refusal, Standing};
use crate::state::backups;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    Fine,
    Warning,
    Critical,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Topic {
    Mount,
    Membership,
    Journal,
    Disks,
    Profiles,
    Space,
    Scrub,
    Smart,
    Alert,
}

#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Concern {
    pub topic: Topic,
    pub severity: Severity,
    pub problem: String,
    pub next: String,
}

pub(super) fn critical(topic: Topic, problem: impl AsRef<str>, next: impl AsRef<str>) -> Concern {
    Concern {
        topic,
        severity: Severity::Critical,
        problem: printable(problem.as_ref()),
        next: printable(next.as_ref()),
    }
}

pub(super) fn warning(topic: Topic, problem: impl AsRef<str>, next: impl AsRef<str>) -> Concern {
    Concern { severity: Severity::Warning, ..critical(topic, problem, next) }
}

fn refused(topic: Topic, refusal: &Refusal) -> Concern {
    critical(topic, &refusal.problem, &refusal.next)
}

impl Report {
    pub fn concerns(&self) -> Vec<Concern> {
        let diverged = self.diverged();
        let mut concerns = Vec::new();
        concerns.extend(self.mount_concern());
        concerns.extend(self.membership_concern());
        concerns.extend(self.journal_concern());
        if !diverged.is_empty() {
            let problem = format!(
                "{} were each written to without the other, so they hold different files",
                list(diverged.iter().map(|disk| &disk.name))
            );
            let choices: Vec<_> = diverged.iter().map(|disk| format!("`braid unlock --keep {}`", disk.name)).collect();
            let lock = if self.pool().is_some() { "`braid lock`, then " } else { "" };
            let next = format!("{lock}{} keeps that disk's files and gives up the other's.", choices.join(" or "));
            concerns.push(critical(Topic::Disks, problem, next));
        }
        let out = self.disks.iter().filter(|disk| disk.state.is_out() && !diverged.contains(disk));
        concerns.extend(out.filter_map(|disk| self.disk_concern(disk)));
        concerns.extend(self.balance_concern());
        concerns.extend(self.profile_concern());
        // These do not stand in one another's way, so the worst comes first.
        let mut others: Vec<_> = self.smart_concerns().chain(self.scrub_concerns()).collect();
        others.extend(self.space_concern().into_iter().chain(self.alert_concerns()));
        others.sort_by_key(|concern| std::cmp::Reverse(concern.severity));
        concerns.extend(others);
        concerns
    }

    fn mount_concern(&self) -> Option<Concern> {
        let mount = self.facts.mount_word();
        match &self.facts.mounted {
            Mounted::Foreign(what) => Some(critical(
                Topic::Mount,
                format!("something else is mounted at {mount}: {what}"),
                format!("`umount {mount}` makes way for the pool."),
            )),
            Mounted::Pool(_) if self.facts.is_rescue() => Some(warning(
                Topic::Mount,
                "the pool was unlocked read-only",
                "copy off what you need; `braid lock` and `braid unlock` then make it writable again.",
            )),
            Mounted::Pool(pool) if pool.read_only => Some(critical(
                Topic::Mount,
                "the pool has turned read-only, as btrfs does to protect it after an error",
                "`journalctl -k -g BTRFS` gives the cause; `braid lock` and `braid unlock` mount it afresh.",
            )),
            Mounted::Pool(_) | Mounted::Nothing => None,
        }
    }

    fn membership_concern(&self) -> Option<Concern> {
        if let Some(fault) = &self.membership_fault {
            return Some(refused(Topic::Membership, fault));
        }
        // An operation brings pool.json up to date as its last step.
        if self.operation.is_some() {
            return None;
        }
        let unlisted: Vec<_> = self.disks.iter().filter(|disk| disk.state == DiskState::Unlisted).collect();
        if !unlisted.is_empty() {
            let names = list(unlisted.iter().map(|disk| &disk.name));
            let problem = format!("the mounted filesystem uses {names}, which pool.json does not list");
            return Some(warning(Topic::Membership, problem, "`braid discover --write` records the disks."));
        }
        let labelled: Vec<_> = self.facts.disks.iter().filter_map(|disk| disk.header()?.name()).collect();
        (self.facts.membership.is_empty() && self.pool().is_none() && !labelled.is_empty()).then(|| {
            let problem = format!("found {} of a braid pool: {}", count(labelled.len(), "disk"), list(&labelled));
            warning(Topic::Membership, problem, "`braid discover --write` adopts the pool, and moves no data.")
        })
    }

    fn journal_concern(&self) -> Option<Concern> {
        match self.operation.as_ref()? {
            Operation::Running(_) => None,
            Operation::Unreadable(refusal) => Some(refused(Topic::Journal, refusal)),
            Operation::Unfinished(journal) => {
                let problem =
                    format!("an operation is unfinished: {}, begun {}", journal.intent, date(journal.started_at));
                let next = if self.pool().is_none() && self.disks_out() > 0 {
                    "`braid recover --allow-degraded` finishes it without the disk that is out."
                } else {
                    "`braid recover` finishes it."
                };
                Some(critical(Topic::Journal, problem, next))
            }
        }
    }

    pub(super) fn disks_out(&self) -> usize {
        let left_out = |disk: &&DiskRow| disk.state.is_out() && disk.state != DiskState::Member(Standing::NotInPool);
        let count = |unidentified| {
            self.disks
                .iter()
                .filter(left_out)
                .filter(|disk| (disk.state == DiskState::Unidentified) == unidentified)
                .count()
        };
        // An unidentified device is most likely one of the members that are out.
        count(true).max(count(false))
    }

    /// The members that went on without a member that also went on without them.
    fn diverged(&self) -> Vec<&DiskRow> {
        let is_diverged = |uuid| {
            let left_behind = self.facts.went_on_without(uuid);
            left_behind.keys().any(|other| self.facts.went_on_without(*other).contains_key(&uuid))
        };
        self.disks.iter().filter(|disk| disk.uuid.is_some_and(is_diverged)).collect()
    }

    fn disk_concern(&self, disk: &DiskRow) -> Option<Concern> {
        let problem = format!("{} ({}) {}", disk.name, disk.hardware, disk.state.explain());
        match (&self.operation, &disk.state) {
            (Some(_), DiskState::Member(Standing::NotInPool)) => None,
            (None, DiskState::Member(Standing::NotInPool)) => {
                Some(warning(Topic::Membership, problem, "`braid discover --write` records what btrfs really holds."))
            }
            (Some(Operation::Running(_)), _) => Some(critical(Topic::Disks, problem, WAIT)),
            (Some(_), _) => Some(critical(Topic::Disks, problem, "`braid recover` comes first.")),
            (None, _) => Some(critical(Topic::Disks, problem, self.remedy(disk))),
        }
    }

    fn remedy(&self, disk: &DiskRow) -> String {
        let (name, locked) = (&disk.name, self.pool().is_none());
        let first = if locked { "`braid unlock --allow-degraded`, then " } else { "" };
        let replace = format!("{first}`braid replace --old {name} --new NEW=DISK`");
        let beyond_repair = self.disks_out() > 1 || self.disks.len() == 1;
        match &disk.state {
            DiskState::Member(Standing::Stale(_)) if beyond_repair => format!(
                "the current disks are too few: {}`braid unlock` says which disk can be kept, and changes nothing.",
                if locked { "" } else { "`braid lock`, then " }
            ),
            DiskState::Member(Standing::Stale(_)) => format!("{first}`braid rejoin {name}` makes it current."),
            DiskState::Member(Standing::Duplicate) => "unplug the copy; `lsblk -o NAME,SERIAL,UUID` shows both.".into(),
            DiskState::Member(Standing::DamagedHeader) => {
                let backup = name.parse().map(|name| backups::path(&name)).unwrap_or_default();
                let restore = format!(
                    "if this is still the same disk, `cryptsetup luksHeaderRestore {} --header-backup-file {}`",
                    shell_word(&disk.hardware.by_id.to_string_lossy()),
                    backup.display()
                );
                if beyond_repair { format!("{restore}.") } else { format!("{restore}; else {replace}.") }
            }
            _ if beyond_repair => format!(
                "check the cables and the power: the pool cannot do without {}. Then {}`braid unlock`.",
                if self.disks.len() == 1 { "its only disk" } else { "more than one disk" },
                if locked { "" } else { "`braid lock` and " }
            ),
            DiskState::Unidentified => format!(
                "reconnect it and run `braid discover --write`; if it is dead, `braid remove-missing --missing-id {}`.",
                disk.devid.map(|devid| devid.to_string()).unwrap_or_default()
            ),
            _ if locked && !disk.uuid.is_some_and(|uuid| self.facts.stale().contains_key(&uuid)) => {
                format!("reconnect {name} and run `braid unlock`. If it is dead: {replace}.")
            }
            _ => format!("reconnect {name} and run {first}`braid rejoin {name}`. If it is dead: {replace}."),
        }
    }

    fn balance_concern(&self) -> Option<Concern> {
        (self.pool()?.operation == Some(ExclusiveOp::BalancePaused) && self.operation.is_none()).then(|| {
            let next = format!("`btrfs balance cancel {}` ends it, and loses nothing.", self.facts.mount_word());
            warning(Topic::Profiles, "a paused balance blocks changes to the disks and keeps the machine awake", next)
        })
    }

    fn profile_concern(&self) -> Option<Concern> {
        let pool = self.pool().filter(|pool| pool.lacks_copies() && self.operation.is_none())?;
        let next = if pool.operation == Some(ExclusiveOp::Balance) {
            "wait for the balance that is running.".into()
        } else if self.disks_out() > 0 {
            "bring back or replace the disk that is out, which also makes the second copies.".into()
        } else {
            let mount = self.facts.mount_word();
            format!("`btrfs balance start -dconvert=raid1,soft -mconvert=raid1,soft {mount}` makes the second copies.")
        };
        Some(critical(Topic::Profiles, "some data is on one disk only", next))
    }
}

pub(super) const WAIT: &str = "wait for the operation to end; `braid tui` follows it.";
