//! Everything that the pool's health is judged by, gathered at one moment.

use std::collections::BTreeSet;

use jiff::{SignedDuration, Timestamp};

use super::acks::Acks;
use super::disk_rows::{self, DiskRow, DiskState};
use crate::model::backups::BackupStatus;
use crate::model::fans::FanStatus;
use crate::model::keys::{KeyKind, PoolKeys};
use crate::model::scrub::Summary;
use crate::model::smart::{DiskRecord, SmartRecords};
use crate::model::snapshots::SnapshotRecord;
use crate::model::soundness::{DamagedPaths, Soundness};
use crate::model::ups::UpsStatus;
use crate::model::{
    AutoUnlockFailure, DestinationStatus, DiskName, Facts, FolderProblem, Header, Intent, JobKind,
    JobResult, JobStatus, Journal, LuksUuid, Mapper, MemberState, Mounted, Pool, Refusal,
};

#[derive(Clone, Debug)]
pub struct Evidence {
    pub facts: Facts,
    /// Why pool.json cannot be used. The facts then have no members.
    pub membership_fault: Option<Refusal>,
    /// There is no pool.json, although this machine keeps a header backup of an attached disk.
    pub has_lost_pool_json: bool,
    pub operation: Option<Operation>,
    pub disks: Vec<DiskRow>,
    pub spares: Vec<DiskRow>,
    /// Empty while the pool is locked, or a disk hangs.
    pub jobs: Vec<JobStatus>,
    pub acks: Acks,
    pub soundness: Soundness,
    /// Why soundness.json cannot be used.
    pub soundness_fault: Option<String>,
    pub damaged_paths: DamagedPaths,
    /// Members with one of the two copies of their LUKS header damaged. Only `doctor` looks for
    /// these.
    pub half_damaged_headers: Vec<LuksUuid>,
    /// The names of the disks whose header has no key, or a key slot that differs from its backup.
    pub damaged_key_slots: Vec<DiskName>,
    /// What opens each member. Only a report looks.
    pub keys: PoolKeys,
    /// The keys that auto_unlock needs on every disk. Only `doctor` asks for them.
    pub needed_keys: Vec<KeyKind>,
    /// `Some` when disks are open with nothing at the mount point and no command at work. It lists
    /// the processes that have the pool mounted elsewhere.
    pub left_open_by: Option<Vec<String>>,
    /// The members that have been out for longer than a disk may take to appear.
    pub long_out: BTreeSet<LuksUuid>,
    /// The failure of the last auto-unlock, unless the pool has been mounted since.
    pub auto_unlock_failure: Option<AutoUnlockFailure>,
    pub destinations: Vec<DestinationStatus>,
    /// The member that a spare is to replace by itself, and after how many seconds.
    pub auto_replace: Option<(LuksUuid, u64)>,
    /// `None` while fan control is off.
    pub fan: Option<FanStatus>,
    /// snapshots.enable
    pub takes_snapshots: bool,
    /// The bytes that only snapshots hold, as last measured.
    pub held_by_snapshots: Option<u64>,
    pub folder_problems: Vec<FolderProblem>,
    /// Also while the pool is locked.
    pub backups: Vec<BackupStatus>,
    /// An error says why smart.json cannot be used.
    pub smart_records: Result<SmartRecords, String>,
    pub schedules_self_tests: bool,
    /// `None` when none is configured.
    pub ups: Option<UpsStatus>,
}

/// What the journal says.
#[derive(Clone, Debug)]
pub enum Operation {
    Running(Journal),
    Unfinished(Journal),
    Unreadable(Refusal),
}

impl Operation {
    pub fn journal(&self) -> Option<&Journal> {
        match self {
            Self::Running(journal) | Self::Unfinished(journal) => Some(journal),
            Self::Unreadable(_) => None,
        }
    }
}

impl Evidence {
    /// Evidence from the facts and the journal alone, with no jobs, acks or SMART data.
    pub fn of(facts: Facts, operation: Option<Operation>) -> Self {
        let disks = disk_rows::rows(&facts, operation.as_ref().and_then(Operation::journal));
        Self {
            spares: disk_rows::spare_rows(&facts, &disks),
            disks,
            facts,
            membership_fault: None,
            has_lost_pool_json: false,
            operation,
            jobs: Vec::new(),
            acks: Acks::default(),
            soundness: Soundness::default(),
            soundness_fault: None,
            damaged_paths: DamagedPaths::default(),
            half_damaged_headers: Vec::new(),
            damaged_key_slots: Vec::new(),
            keys: PoolKeys::default(),
            needed_keys: Vec::new(),
            left_open_by: None,
            long_out: BTreeSet::new(),
            auto_unlock_failure: None,
            destinations: Vec::new(),
            auto_replace: None,
            fan: None,
            takes_snapshots: false,
            held_by_snapshots: None,
            folder_problems: Vec::new(),
            backups: Vec::new(),
            smart_records: Ok(SmartRecords::default()),
            schedules_self_tests: false,
            ups: None,
        }
    }

    pub fn pool(&self) -> Option<&Pool> {
        self.facts.pool()
    }

    /// The pool, unless it is locked or open for a rescue. Only then does a fault of the filesystem
    /// raise an alert.
    pub fn pool_in_service(&self) -> Option<&Pool> {
        self.pool().filter(|_| !self.facts.is_rescue())
    }

    /// Whether nothing uses the pool: no mount, here or elsewhere, and no command.
    pub fn is_locked(&self) -> bool {
        self.facts.mounted == Mounted::Nothing
            && !self.is_operation_running()
            && self.left_open_by.as_ref().is_none_or(Vec::is_empty)
    }

    pub fn disks_and_spares(&self) -> impl Iterator<Item = &DiskRow> {
        self.disks.iter().chain(&self.spares)
    }

    pub fn smart_record(&self, disk: &DiskRow) -> Option<&DiskRecord> {
        self.smart_records.as_ref().ok()?.disks.get(&disk.uuid?)
    }

    /// The members that the pool has to do without.
    pub fn members_out(&self) -> BTreeSet<LuksUuid> {
        let is_out =
            |disk: &&DiskRow| matches!(disk.state, DiskState::Member(_)) && disk.state.is_out();
        let out = self.disks.iter().filter(is_out);
        out.filter_map(|disk| disk.uuid).collect()
    }

    /// Whether the pool can be written to through a mount that is not at the mount point.
    pub fn is_in_use_elsewhere(&self) -> bool {
        let is_rescued = |mapper: &Mapper| {
            mapper.read_only && self.facts.membership.disks.contains_key(&mapper.uuid)
        };
        (self.left_open_by.as_ref()).is_some_and(|holders| !holders.is_empty())
            && !self.facts.mappers.iter().any(is_rescued)
    }

    /// What braid is doing to the filesystem on purpose. An operation that has stopped, and that nobody
    /// has recovered within a day of its start, no longer counts.
    pub fn change_under_way(&self) -> Option<&Intent> {
        let is_recent = |journal: &Journal| {
            self.facts.now.duration_since(journal.started_at).abs() < SignedDuration::from_hours(24)
        };
        let intent = match self.operation.as_ref()? {
            Operation::Running(journal) => Some(&journal.intent),
            Operation::Unfinished(journal) => is_recent(journal).then_some(&journal.intent),
            Operation::Unreadable(_) => None,
        };
        intent.filter(|intent| intent.changes_devices() || intent.copies().is_some())
    }

    /// The pool, unless a change is moving its chunks: its space and its profiles then swing, and
    /// are not judged.
    pub fn pool_at_rest(&self) -> Option<&Pool> {
        self.pool().filter(|_| self.change_under_way().is_none())
    }

    /// Whether the moment was noted by a clock that has since been set back.
    pub fn is_in_the_future(&self, moment: Timestamp) -> bool {
        moment.duration_since(self.facts.now) > SignedDuration::from_mins(1)
    }

    pub fn is_operation_running(&self) -> bool {
        matches!(self.operation, Some(Operation::Running(_)))
    }

    pub fn job(&self, kind: JobKind) -> Option<&JobStatus> {
        self.jobs.iter().find(|job| job.kind == kind)
    }

    pub fn last_scrub(&self) -> Option<&Summary> {
        match self.job(JobKind::Scrub)?.result.as_ref() {
            Ok(JobResult::Scrub(summary)) => Some(summary),
            _ => None,
        }
    }

    /// `None` unless the pool is mounted, and has snapshots or should have.
    pub fn snapshots(&self) -> Option<&SnapshotRecord> {
        match self.job(JobKind::Snapshot)?.result.as_ref() {
            Ok(JobResult::Snapshots(record)) if self.takes_snapshots || record.count > 0 => {
                Some(record)
            }
            _ => None,
        }
    }

    /// The members whose LUKS header has been read.
    pub fn member_headers(&self) -> impl Iterator<Item = (&DiskRow, &Header)> {
        let members = self
            .disks
            .iter()
            .filter(|disk| matches!(disk.state, DiskState::Member(_)));
        members.filter_map(|disk| Some((disk, self.facts.header(disk.uuid?)?)))
    }

    /// Those that only snapshots still hold are not counted.
    pub fn damaged_file_count(&self) -> usize {
        self.damaged_paths.files.len() + self.soundness.damage.unlisted
    }

    /// How many disks the pool has to do without.
    pub fn disks_out(&self) -> usize {
        self.count_out(|_| true)
    }

    /// Whether the disks that are left hold a copy of everything.
    pub fn survives_its_losses(&self) -> bool {
        self.disks_out() <= self.facts.losses_survived()
    }

    /// Whether the pool cannot be mounted until a disk comes back.
    pub fn lacks_too_many_disks(&self) -> bool {
        let away = self.count_out(|disk| !disk.is_stale());
        away > self.facts.losses_survived() || (away > 0 && away == self.disks.len())
    }

    fn count_out(&self, chosen: impl Fn(&DiskRow) -> bool) -> usize {
        let out = self.disks.iter().filter(|disk| {
            disk.state.is_out()
                && disk.state != DiskState::Member(MemberState::NotInPool)
                && chosen(disk)
        });
        let (unidentified, members): (Vec<_>, Vec<_>) =
            out.partition(|disk| disk.state == DiskState::Unidentified);
        // An unidentified device is most likely one of the members that are out.
        // Any more of them than there are such devices have left the filesystem.
        let may_be_unidentified = |disk: &&&DiskRow| self.pool().is_some() && disk.device.is_none();
        let unmatched = members.iter().filter(may_be_unidentified).count();
        unidentified
            .len()
            .max(members.len() - unmatched + unmatched.min(unidentified.len()))
    }
}
