//! Everything that a plan may depend on, gathered at one moment.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::time::Duration;

use jiff::Timestamp;

use super::keys::{KeysAtHand, PoolKeys};
use super::text::{date, shell_word};
use super::{
    Absence, Absences, ChunkPlacement, Content, Disk, DiskArgument, DiskInspection, DiskName,
    Header, LuksUuid, Mapper, Membership, Pool, PoolDevice, Redundancy, StoredHeader, TokenRecord,
    merge_absences,
};

/// A disk that has not answered for this long is not just spinning up, which takes up to 25 seconds.
pub const HUNG_AFTER: Duration = Duration::from_secs(30);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Facts {
    pub now: Timestamp,
    pub mount_point: PathBuf,
    pub membership: Membership,
    pub disks: Vec<Disk>,
    /// Every open LUKS mapping on the machine.
    pub mappers: Vec<Mapper>,
    pub mounted: Mounted,
    /// The open disks that have completed no request for a while, with how long that was watched.
    pub hung: BTreeMap<LuksUuid, Duration>,
    /// The disks whose latest known SMART assessment failed.
    pub failed_smart: BTreeSet<LuksUuid>,
    /// The latest generation at which each member was seen with no errors, in this boot. A quiet probe
    /// leaves it empty.
    pub sound_at: BTreeMap<LuksUuid, u64>,
    /// Close looks at the disks that an operation is to format, by [`Disk::path`].
    pub inspections: BTreeMap<PathBuf, DiskInspection>,
    /// Where each chunk lies. Read only for an operation that takes a device out.
    pub layout: Vec<ChunkPlacement>,
    /// The [`Header::sequence`] of each header backup.
    pub backups: BTreeMap<LuksUuid, u64>,
    /// Every copy of a header that braid keeps. Read only for a change of keys.
    pub stored_headers: Vec<StoredHeader>,
    /// The members with a key slot that differs from their backup's. Also only for that.
    pub damaged_key_slots: Vec<DiskName>,
    pub keys: KeysAtHand,
}

/// What is at the mount point.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mounted {
    Nothing,
    Pool(Pool),
    /// Some other filesystem, described: "ext4 from /dev/sdb1".
    Foreign(String),
}

/// How things stand with one member.
#[derive(Clone, Debug, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum MemberState {
    /// Working, in the mounted pool.
    Present,
    /// In the mounted pool, but it may lack some writes.
    Behind,
    /// Attached and current, with the pool locked.
    Offline,
    Missing,
    /// Attached, but the pool went on without it. The date is unknown until the absence has been
    /// recorded.
    Stale(Option<Absence>),
    Unreadable(String),
    DamagedHeader,
    /// Some other LUKS disk is where this one was.
    ForeignHeader,
    /// More than one attached disk claims this identity.
    Duplicate,
    /// pool.json lists it and btrfs does not.
    NotInPool,
}

impl MemberState {
    /// The word in `status --json`.
    pub fn word(&self) -> &'static str {
        self.into()
    }

    /// Completes a sentence that starts with the disk.
    pub fn explain(&self) -> String {
        match self {
            Self::Present => "is present".into(),
            Self::Behind => "is behind: it may lack some writes".into(),
            Self::Offline => "is attached".into(),
            Self::Missing => "is missing".into(),
            Self::Stale(Some(absence)) => {
                format!(
                    "is stale: the pool has gone on without it since {}",
                    date(absence.since)
                )
            }
            Self::Stale(None) => "is stale: it dropped out of the mounted pool".into(),
            Self::Unreadable(cause) => format!("is unreadable: {cause}"),
            Self::DamagedHeader => "has a damaged LUKS header".into(),
            Self::ForeignHeader => {
                "has a foreign LUKS header: the disk in its place is not this member".into()
            }
            Self::Duplicate => "is attached twice: two disks carry its LUKS UUID".into(),
            Self::NotInPool => {
                "is listed in pool.json but is not part of the mounted filesystem".into()
            }
        }
    }
}

impl Facts {
    pub fn pool(&self) -> Option<&Pool> {
        match &self.mounted {
            Mounted::Pool(pool) => Some(pool),
            Mounted::Nothing | Mounted::Foreign(_) => None,
        }
    }

    /// The mount point as a word of a command to paste.
    pub fn mount_word(&self) -> String {
        shell_word(&self.mount_point.to_string_lossy())
    }

    /// How a command names this device of the mounted pool.
    pub fn argument_for(&self, device: &PoolDevice) -> DiskArgument {
        match device.uuid {
            Some(uuid) => self.membership.argument_for(uuid),
            None if device.is_present() => DiskArgument::Unknown,
            None => DiskArgument::MissingId(device.devid),
        }
    }

    /// The one attached disk with this identity. Of two that claim it, only one that is already
    /// open counts.
    pub fn disk(&self, uuid: LuksUuid) -> Option<&Disk> {
        let mut claims = self.disks.iter().filter(|disk| disk.uuid() == Some(uuid));
        match self.live_mapper(uuid) {
            Some(mapper) => claims.find(|disk| Some(&disk.path) == mapper.backing.as_ref()),
            None => claims.next().filter(|_| claims.next().is_none()),
        }
    }

    /// Going by what udev lists, without reading the disk. `label` is asked only where needed, and
    /// gives `None` for a disk that udev has not seen yet.
    pub fn may_be_of_the_pool(&self, disk: &Disk, label: impl FnOnce() -> Option<String>) -> bool {
        let members = &self.membership.disks;
        let is_listed_member = disk
            .uuid()
            .is_some_and(|uuid| self.membership.member_or_spare(uuid).is_some());
        let is_in_a_members_place = members
            .values()
            .any(|member| member.hardware.by_id == disk.hardware.by_id);
        let is_open = self.mappers.iter().any(|mapper| {
            mapper.backing.as_ref() == Some(&disk.path) && mapper.disk_name().is_some()
        });
        if is_listed_member || is_in_a_members_place || is_open {
            return true;
        }
        let has_left = disk
            .uuid()
            .is_some_and(|uuid| self.membership.former.contains(&uuid));
        match label() {
            Some(label) => !has_left && DiskName::from_label(&label).is_some(),
            None => members.is_empty() || members.keys().any(|uuid| self.disk(*uuid).is_none()),
        }
    }

    pub fn header(&self, uuid: LuksUuid) -> Option<&Header> {
        self.disk(uuid)?.header()
    }

    /// The keys of the members and spares whose header has been read.
    pub fn pool_keys(&self) -> PoolKeys {
        let members = self.membership.members_and_spares().into_iter();
        let read = members.filter_map(|(uuid, member)| {
            Some((member.name.clone(), self.header(uuid)?.key_slots.clone()))
        });
        PoolKeys(read.collect())
    }

    pub fn record(&self, uuid: LuksUuid) -> Option<&TokenRecord> {
        self.header(uuid)?.token.record()
    }

    pub fn live_mapper(&self, uuid: LuksUuid) -> Option<&Mapper> {
        self.mappers
            .iter()
            .find(|mapper| mapper.uuid == uuid && mapper.is_live())
    }

    /// Whether the pool was opened by `unlock --read-only`, rather than forced read-only by the
    /// kernel.
    pub fn is_rescue(&self) -> bool {
        let mut held = self
            .pool()
            .into_iter()
            .flat_map(|pool| &pool.devices)
            .filter_map(|device| device.uuid);
        held.any(|uuid| {
            self.mappers
                .iter()
                .any(|mapper| mapper.uuid == uuid && mapper.read_only)
        })
    }

    /// The members that `survivor` went on without, and that have not been made current since.
    pub fn went_on_without(&self, survivor: LuksUuid) -> Absences {
        let mut absences = self.recorded_absences(survivor);
        if absences.is_empty() || self.losses_survived() < 2 {
            return absences;
        }
        // With three copies a disk can rejoin while another is out, whose token then still lists it. A
        // disk that stayed when that other one left knows better.
        let others = self
            .membership
            .disks
            .keys()
            .filter(|uuid| !absences.contains_key(uuid));
        let later = others
            .map(|uuid| self.recorded_absences(*uuid))
            .filter(|theirs| theirs.contains_key(&survivor));
        let later = Vec::from_iter(later);
        absences.retain(|absent, _| {
            let has_rejoined = later.iter().any(|theirs| !theirs.contains_key(absent));
            !(has_rejoined && self.recorded_absences(*absent).contains_key(&survivor))
        });
        absences
    }

    /// The members that `survivor` went on without, by its own record or by this machine's.
    fn recorded_absences(&self, survivor: LuksUuid) -> Absences {
        let members = &self.membership.disks;
        let mut absences = members
            .get(&survivor)
            .map(|member| member.went_on_without.clone())
            .unwrap_or_default();
        if let Some(record) = self.record(survivor) {
            merge_absences(&mut absences, record.absences(members.keys().copied()));
        }
        absences.retain(|uuid, _| *uuid != survivor && members.contains_key(uuid));
        absences
    }

    /// Whether this member may lack writes that were made while it was in the pool: by pool.json,
    /// by its token, or because btrfs has counted failed writes on it.
    pub fn is_behind(&self, uuid: LuksUuid) -> bool {
        let member = self.membership.disks.get(&uuid);
        member.is_some_and(|member| member.behind_since.is_some())
            || self.record(uuid).is_some_and(|record| record.is_behind)
            || self.has_failed_writes(uuid)
    }

    /// Whether the mounted pool has this disk, and btrfs has counted failed writes on it.
    pub fn has_failed_writes(&self, uuid: LuksUuid) -> bool {
        let device = self.pool().and_then(|pool| pool.device_of(uuid));
        device.is_some_and(|device| device.is_present() && device.errors.failed_writes() > 0)
    }

    /// The disks that the mounted pool reads from although they are behind.
    pub fn behind_in_use(&self) -> Vec<LuksUuid> {
        let devices = self.pool().into_iter().flat_map(|pool| &pool.devices);
        devices
            .filter(|device| device.is_present())
            .filter_map(|device| device.uuid)
            .filter(|uuid| self.is_behind(*uuid))
            .collect()
    }

    /// pool.json, with all that the attached disks and the mounted pool add to it.
    pub fn known_membership(&self) -> Membership {
        let mut known = self.membership.clone();
        known.fsid = self.pool().map(|pool| pool.fsid).or(known.fsid);
        known
            .spares
            .retain(|uuid, _| self.membership.spare(*uuid).is_some());
        known.copies = self.recorded_copies();
        if let Some(pool) = self.pool() {
            let wanted = Pool {
                recorded_copies: known.copies,
                ..pool.clone()
            }
            .wanted_copies();
            known.copies = Some(wanted)
                .filter(|wanted| known.copies.is_some() || *wanted != Redundancy::default());
        }
        for (&uuid, member) in &mut known.disks {
            member.went_on_without = self.went_on_without(uuid);
            if self.is_behind(uuid) {
                member.behind_since.get_or_insert(self.now);
            }
            member.devid = self
                .pool()
                .and_then(|pool| pool.device_of(uuid))
                .map(|device| device.devid)
                .or(member.devid)
                .or_else(|| {
                    let mut records = self
                        .membership
                        .disks
                        .keys()
                        .filter_map(|member| self.record(*member));
                    records.find_map(|record| record.devids.get(&uuid).copied())
                });
            // Until udev has seen a disk, less is known of it than before.
            if let Some(disk) = self.disk(uuid)
                && (disk.hardware.by_id != disk.path || member.hardware.serial.is_none())
            {
                member.hardware = disk.hardware.clone();
            }
        }
        known
    }

    /// The size that btrfs would see of an attached spare.
    pub fn usable_size(&self, spare: LuksUuid) -> Option<u64> {
        let open = self.live_mapper(spare).map(|mapper| mapper.size);
        open.or_else(|| {
            Some(
                self.disk(spare)?
                    .size
                    .saturating_sub(super::capacity::LUKS_HEADER_BYTES),
            )
        })
    }

    /// Of the spares that are open, sound and at least so large.
    pub fn smallest_ready_spare(&self, at_least: u64) -> Option<DiskName> {
        let spares = self.membership.spares().into_iter();
        let sound = spares
            .filter(|(uuid, _)| !self.failed_smart.contains(uuid) && !self.hung.contains_key(uuid));
        let open =
            sound.filter_map(|(uuid, spare)| Some((self.live_mapper(uuid)?.size, &spare.name)));
        open.filter(|(size, _)| *size >= at_least)
            .min()
            .map(|(_, name)| name.clone())
    }

    /// The absence of a member that is found out just now.
    pub fn absence_from_now(&self, uuid: LuksUuid) -> Absence {
        let others = self.membership.disks.keys().filter(|other| **other != uuid);
        let unmounted =
            others.filter_map(|other| Some(self.live_mapper(*other)?.superblock?.generation));
        Absence {
            left_by: self.pool().map(|pool| pool.generation).or(unmounted.max()),
            sound_at: self.sound_at.get(&uuid).copied(),
            ..Absence::since(self.now)
        }
    }

    /// Every member that some other member went on without.
    pub fn stale(&self) -> Absences {
        let mut stale = Absences::new();
        for survivor in self.membership.disks.keys() {
            merge_absences(&mut stale, self.went_on_without(*survivor));
        }
        stale
    }

    /// How things stand with each member.
    pub fn member_states(&self) -> BTreeMap<LuksUuid, MemberState> {
        let stale = self.stale();
        self.membership
            .disks
            .keys()
            .map(|uuid| (*uuid, self.member_state(*uuid, stale.get(uuid).copied())))
            .collect()
    }

    fn member_state(&self, uuid: LuksUuid, absence: Option<Absence>) -> MemberState {
        let pool = self.pool();
        if pool.is_some_and(|pool| pool.holds(uuid)) {
            return match absence {
                Some(_) => MemberState::Stale(absence),
                None if self.is_behind(uuid) => MemberState::Behind,
                None => MemberState::Present,
            };
        }
        if pool.is_some_and(|pool| {
            pool.device_of(uuid).is_none() && pool.gone().all(|gone| gone.uuid.is_some())
        }) {
            return MemberState::NotInPool;
        }
        match (self.disk(uuid), absence, pool) {
            (None, ..) => self.why_unavailable(uuid),
            (Some(_), None, None) => MemberState::Offline,
            (Some(_), ..) => MemberState::Stale(absence),
        }
    }

    /// Looks at whatever is in the place of a member that no disk claims to be.
    fn why_unavailable(&self, uuid: LuksUuid) -> MemberState {
        if self
            .disks
            .iter()
            .filter(|disk| disk.uuid() == Some(uuid))
            .count()
            > 1
        {
            return MemberState::Duplicate;
        }
        let last = self
            .membership
            .disks
            .get(&uuid)
            .map(|member| &member.hardware);
        // A bare kernel name says nothing about which disk has it today.
        let in_place = self.disks.iter().find(|disk| {
            last.is_some_and(|last| last.by_id == disk.hardware.by_id)
                && disk.hardware.by_id != disk.path
        });
        match in_place.map(|disk| (&disk.content, disk.uuid())) {
            Some((Content::Unreadable(cause), _)) => MemberState::Unreadable(cause.clone()),
            Some((_, None)) => MemberState::DamagedHeader,
            Some((_, Some(other))) if !self.membership.disks.contains_key(&other) => {
                MemberState::ForeignHeader
            }
            _ => MemberState::Missing,
        }
    }
}
