//! One row for each disk that pool.json, btrfs or the journal knows of.

use std::path::PathBuf;

use crate::model::capacity::LUKS_HEADER_BYTES;
use crate::model::drive::Port;
use crate::model::smart::Smart;
use crate::model::{
    Devid, DiskArgument, Facts, Hardware, Journal, LuksUuid, Member, MemberState, PoolDevice,
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DiskRow {
    /// `devid 3` for a device that nothing on this machine has a name for.
    pub name: String,
    pub uuid: Option<LuksUuid>,
    pub devid: Option<Devid>,
    pub state: DiskState,
    /// It is open, and has completed none of its requests for a while.
    pub is_hung: bool,
    /// As it is now when attached, else as it was last seen.
    pub hardware: Hardware,
    /// The kernel's name for it, while it is attached.
    pub path: Option<PathBuf>,
    /// Where a disk that is out was last seen. Only `status --json` looks where the others are.
    pub port: Option<Port>,
    pub size: Option<u64>,
    /// What btrfs says of it.
    pub device: Option<PoolDevice>,
    /// `None` until smartctl has been asked.
    pub smart: Option<Smart>,
}

impl DiskRow {
    /// How a command names it.
    pub fn argument(&self, facts: &Facts) -> DiskArgument {
        match (&self.device, self.uuid) {
            (Some(device), _) => facts.argument_for(device),
            (None, uuid) => uuid.map_or(DiskArgument::Unknown, |uuid| {
                facts.membership.argument_for(uuid)
            }),
        }
    }

    /// For people. Scripts get [`DiskState::word`].
    pub fn state_word(&self) -> &'static str {
        if self.is_hung {
            "hung"
        } else {
            self.state.word()
        }
    }

    /// Whether the pool cannot count on it.
    pub fn is_unfit(&self) -> bool {
        self.is_hung || self.state.is_out() || self.state.is_behind()
    }

    pub fn is_stale(&self) -> bool {
        matches!(self.state, DiskState::Member(MemberState::Stale(_)))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DiskState {
    Member(MemberState),
    /// The journalled operation is bringing it in.
    Joining,
    /// btrfs works with it, and pool.json does not list it.
    Unlisted,
    /// btrfs writes to it with no encryption.
    Unencrypted,
    /// btrfs lacks it, and pool.json cannot say which disk it is.
    Unidentified,
    Spare(SpareState),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum SpareState {
    /// Open, beside the mounted pool.
    Ready,
    /// Attached, with the pool locked.
    Offline,
    /// Attached, and not open although the pool is.
    Closed,
    Missing,
}

impl DiskState {
    pub fn word(&self) -> &'static str {
        match self {
            Self::Member(member_state) => member_state.word(),
            Self::Spare(state) => state.into(),
            Self::Joining => "joining",
            Self::Unlisted => "unlisted",
            Self::Unencrypted => "unencrypted",
            Self::Unidentified => MemberState::Missing.word(),
        }
    }

    /// Completes a sentence that starts with the disk.
    pub fn explain(&self) -> String {
        match self {
            Self::Member(member_state) => member_state.explain(),
            Self::Spare(SpareState::Ready | SpareState::Offline) => "is attached".into(),
            Self::Spare(SpareState::Closed) => "is not open, so it cannot step in".into(),
            Self::Spare(SpareState::Missing) => "is missing".into(),
            Self::Joining => "is joining the pool".into(),
            Self::Unencrypted => "is unencrypted".into(),
            Self::Unlisted => "is part of the filesystem but is not listed in pool.json".into(),
            Self::Unidentified => "is missing, and pool.json does not say which disk it was".into(),
        }
    }

    pub fn is_behind(&self) -> bool {
        *self == Self::Member(MemberState::Behind)
    }

    /// Whether the pool has to do without this disk's copies.
    pub fn is_out(&self) -> bool {
        !matches!(
            self,
            Self::Member(MemberState::Present | MemberState::Behind | MemberState::Offline)
                | Self::Spare(SpareState::Ready | SpareState::Offline | SpareState::Closed)
                | Self::Joining
                | Self::Unlisted
                | Self::Unencrypted
        )
    }
}

/// Of the disk under a device. btrfs knows only what lies behind the LUKS header.
fn whole_size(device: &PoolDevice) -> u64 {
    match device.unencrypted {
        Some(_) => device.size,
        None => device.size.saturating_add(LUKS_HEADER_BYTES),
    }
}

pub fn rows(facts: &Facts, journal: Option<&Journal>) -> Vec<DiskRow> {
    let row = |name: String, uuid: Option<LuksUuid>, last_seen: &Hardware, state| {
        let disk = uuid.and_then(|uuid| facts.disk(uuid));
        let device = uuid.and_then(|uuid| facts.pool()?.device_of(uuid)).cloned();
        DiskRow {
            name,
            uuid,
            devid: device.as_ref().map(|device| device.devid),
            state,
            is_hung: uuid.is_some_and(|uuid| facts.hung.contains_key(&uuid)),
            hardware: disk.map_or(last_seen, |disk| &disk.hardware).clone(),
            path: disk.map(|disk| disk.path.clone()),
            port: None,
            size: disk
                .map(|disk| disk.size)
                .or(device.as_ref().map(whole_size)),
            device,
            smart: None,
        }
    };
    let mut member_states = facts.member_states();
    let mut rows = Vec::new();
    for (uuid, member) in facts.membership.by_name() {
        let state = DiskState::Member(member_states.remove(&uuid).unwrap_or(MemberState::Missing));
        let row = row(member.name.to_string(), Some(uuid), &member.hardware, state);
        rows.push(DiskRow {
            devid: row.devid.or(member.devid),
            ..row
        });
    }
    let new_disks = journal
        .map(|journal| journal.intent.new_disks())
        .unwrap_or_default();
    for new in new_disks
        .iter()
        .filter(|new| !facts.membership.disks.contains_key(&new.uuid))
    {
        rows.push(row(
            new.name.to_string(),
            Some(new.uuid),
            &new.hardware,
            DiskState::Joining,
        ));
    }
    for device in facts.pool().into_iter().flat_map(|pool| &pool.devices) {
        if rows.iter().any(|row| {
            row.device
                .as_ref()
                .is_some_and(|known| known.devid == device.devid)
        }) {
            continue;
        }
        let mapper = facts
            .mappers
            .iter()
            .find(|mapper| Some(mapper.uuid) == device.uuid);
        let name = mapper.and_then(|mapper| mapper.disk_name());
        let name = name.map_or_else(
            || format!("devid {}", device.devid),
            |name| name.to_string(),
        );
        let state = if device.unencrypted.is_some() {
            DiskState::Unencrypted
        } else if device.is_present() {
            DiskState::Unlisted
        } else {
            DiskState::Unidentified
        };
        let row = row(name, device.uuid, &Hardware::default(), state);
        let size = row.size.or(Some(whole_size(device)));
        rows.push(DiskRow {
            devid: Some(device.devid),
            size,
            path: row.path.clone().or(device.unencrypted.clone()),
            device: Some(device.clone()),
            ..row
        });
    }
    rows
}

/// One that a replace is bringing in is among the [`rows`] instead.
pub fn spare_rows(facts: &Facts, rows: &[DiskRow]) -> Vec<DiskRow> {
    let row = |(uuid, spare): (LuksUuid, &Member)| {
        let disk = facts.disk(uuid);
        let state = match (disk, facts.pool().filter(|_| !facts.is_rescue())) {
            (None, _) => SpareState::Missing,
            (Some(_), None) => SpareState::Offline,
            (Some(_), Some(_)) if facts.live_mapper(uuid).is_some() => SpareState::Ready,
            (Some(_), Some(_)) => SpareState::Closed,
        };
        DiskRow {
            name: spare.name.to_string(),
            uuid: Some(uuid),
            devid: None,
            state: DiskState::Spare(state),
            is_hung: facts.hung.contains_key(&uuid),
            hardware: disk.map_or(&spare.hardware, |disk| &disk.hardware).clone(),
            path: disk.map(|disk| disk.path.clone()),
            port: None,
            size: disk.map(|disk| disk.size),
            device: None,
            smart: None,
        }
    };
    let spares = facts.membership.spares().into_iter();
    spares
        .filter(|(uuid, _)| rows.iter().all(|row| row.uuid != Some(*uuid)))
        .map(row)
        .collect()
}
