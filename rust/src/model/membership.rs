//! Who belongs to the pool: the contents of pool.json.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use anyhow::{Result, bail};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::text::{list, nearest, printable};
use super::{
    Absence, Absences, Command, Devid, DiskArgument, DiskName, Fsid, LuksUuid, Redundancy, Refusal,
    Remedy,
};

/// What is printed on a disk and where it was plugged in: hints for a person, never an identity.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hardware {
    /// Its link in /dev/disk/by-id, or its plain path when it has none.
    #[serde(alias = "byId")]
    pub by_id: PathBuf,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub serial: Option<String>,
}

impl fmt::Display for Hardware {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = self.by_id.to_string_lossy();
        let model = self.model.as_deref().unwrap_or("unknown model");
        let serial = self.serial.as_deref().unwrap_or("unknown");
        let path = if path.is_empty() {
            "never seen on this machine"
        } else {
            &path
        };
        f.write_str(&printable(&format!("{model}, serial {serial}, {path}")))
    }
}

/// One disk in pool.json. Unknown keys are ignored, since other versions write their own. A key
/// that a person retyped in camelCase would be ignored too, so each has that spelling as an alias.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Member {
    pub name: DiskName,
    #[serde(flatten)]
    pub hardware: Hardware,
    #[serde(default, alias = "devId", skip_serializing_if = "Option::is_none")]
    pub devid: Option<Devid>,
    #[serde(default, alias = "addedAt", skip_serializing_if = "Option::is_none")]
    pub added_at: Option<Timestamp>,
    /// This machine's copy of the absences in the disk's token, so that they are known while the
    /// disk is away.
    #[serde(
        default,
        alias = "wentOnWithout",
        skip_serializing_if = "BTreeMap::is_empty"
    )]
    pub went_on_without: Absences,
    /// Set while the disk is in use although it may lack some writes, until it is shown to be
    /// current.
    #[serde(
        default,
        alias = "behindSince",
        skip_serializing_if = "Option::is_none"
    )]
    pub behind_since: Option<Timestamp>,
}

impl Member {
    pub fn new(name: DiskName, hardware: Hardware) -> Self {
        Self {
            name,
            hardware,
            devid: None,
            added_at: None,
            went_on_without: Absences::new(),
            behind_since: None,
        }
    }
}

impl fmt::Display for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.name, self.hardware)
    }
}

/// Empty when there is no pool yet.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Membership {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fsid: Option<Fsid>,
    pub disks: BTreeMap<LuksUuid, Member>,
    /// Disks that have left the pool, oldest first. They keep their `braid-` label, and `discover`
    /// must not take them for members because of it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub former: Vec<LuksUuid>,
    /// This machine's copy of what the tokens say. `None` stands for two, or whatever more is found.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub copies: Option<Redundancy>,
    /// Disks that have the pool's keys and none of its data. Ask [`Self::spares`]: one that is listed
    /// here may have become a member since.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub spares: BTreeMap<LuksUuid, Member>,
}

impl Membership {
    /// A LUKS2 header has 12 KiB for all its metadata, so the list of former members has an end.
    const MAX_FORMER: usize = 32;

    pub fn is_empty(&self) -> bool {
        self.disks.is_empty()
    }

    /// Members in the order of their names.
    pub fn by_name(&self) -> Vec<(LuksUuid, &Member)> {
        let mut members: Vec<_> = self
            .disks
            .iter()
            .map(|(uuid, member)| (*uuid, member))
            .collect();
        members.sort_by_key(|(_, member)| &member.name);
        members
    }

    /// In the order of their names.
    pub fn spares(&self) -> Vec<(LuksUuid, &Member)> {
        let mut spares = Vec::from_iter(
            self.spares
                .keys()
                .filter_map(|uuid| Some((*uuid, self.spare(*uuid)?))),
        );
        spares.sort_by_key(|(_, spare)| &spare.name);
        spares
    }

    pub fn spare(&self, uuid: LuksUuid) -> Option<&Member> {
        self.spares
            .get(&uuid)
            .filter(|_| !self.disks.contains_key(&uuid) && !self.former.contains(&uuid))
    }

    pub fn spare_named(&self, name: &DiskName) -> Option<(LuksUuid, &Member)> {
        self.spares()
            .into_iter()
            .find(|(_, spare)| spare.name == *name)
    }

    /// Every disk that the pool's keys open.
    pub fn members_and_spares(&self) -> Vec<(LuksUuid, &Member)> {
        [self.by_name(), self.spares()].concat()
    }

    pub fn member_or_spare(&self, uuid: LuksUuid) -> Option<&Member> {
        self.disks.get(&uuid).or_else(|| self.spare(uuid))
    }

    pub fn require_free_name(&self, name: &DiskName) -> Result<(), Refusal> {
        let member = self.named(name).map(|(_, member)| ("member", member));
        let holder = member.or_else(|| Some(("spare", self.spare_named(name)?.1)));
        holder.map_or(Ok(()), |(role, disk)| {
            Err(Refusal::by_hand(
                format!("the name {name} is taken by the {role} {disk}"),
                "choose another name.",
            ))
        })
    }

    pub fn named(&self, name: &DiskName) -> Option<(LuksUuid, &Member)> {
        self.disks
            .iter()
            .find(|(_, member)| member.name == *name)
            .map(|(uuid, member)| (*uuid, member))
    }

    /// The member that a person named, or a refusal that suggests the nearest name.
    pub fn find(&self, name: &DiskName) -> Result<(LuksUuid, &Member), Refusal> {
        self.named(name).ok_or_else(|| {
            if self.spare_named(name).is_some() {
                return Refusal::new(
                    format!("{name} is a spare, and holds none of the pool's data"),
                    Remedy::Run(Command::SpareRemove(name.clone()), "takes it out"),
                );
            }
            let names: Vec<_> = self
                .by_name()
                .into_iter()
                .map(|(_, member)| member.name.as_str())
                .collect();
            let hint = nearest(name.as_str(), names.iter().copied())
                .map(|near| format!(" Did you mean {near}?"));
            let problem = format!("the pool has no disk named {name}; it has {}.", list(names));
            Refusal::new(
                problem + &hint.unwrap_or_default(),
                Remedy::Run(Command::Status, "lists the disks"),
            )
        })
    }

    /// A member's name, or its UUID when this machine has no name for it.
    pub fn name_of(&self, uuid: LuksUuid) -> String {
        self.member_or_spare(uuid)
            .map_or_else(|| uuid.to_string(), |member| member.name.to_string())
    }

    /// Since when `member` has gone on without `absent`.
    pub fn absence(&self, member: LuksUuid, absent: LuksUuid) -> Option<Absence> {
        self.disks
            .get(&member)?
            .went_on_without
            .get(&absent)
            .copied()
    }

    /// Whether each went on without the other, so that each may hold writes that the other lacks.
    pub fn have_diverged(&self, one: LuksUuid, other: LuksUuid) -> bool {
        self.absence(one, other).is_some() && self.absence(other, one).is_some()
    }

    /// How a command names this disk.
    pub fn argument_for(&self, uuid: LuksUuid) -> DiskArgument {
        self.disks
            .get(&uuid)
            .map_or(DiskArgument::Unknown, |member| (&member.name).into())
    }

    /// Takes a disk out, and with it every record of its absence.
    pub fn retire(&mut self, uuid: LuksUuid) {
        self.disks.remove(&uuid);
        self.spares.remove(&uuid);
        self.clear_absence(uuid);
        if !self.former.contains(&uuid) {
            self.former.push(uuid);
        }
        self.former
            .drain(..self.former.len().saturating_sub(Self::MAX_FORMER));
    }

    /// Forgets that any disk went on without this one.
    pub fn clear_absence(&mut self, uuid: LuksUuid) {
        for member in self.disks.values_mut() {
            member.went_on_without.remove(&uuid);
        }
    }

    /// Notes that this member may lack some writes. An earlier date stands.
    pub fn note_behind(&mut self, uuid: LuksUuid, now: Timestamp) {
        if let Some(member) = self.disks.get_mut(&uuid) {
            member.behind_since.get_or_insert(now);
        }
    }

    pub fn validate(&self) -> Result<()> {
        if self.is_empty() {
            bail!("it lists no disks");
        }
        let mut all = self.members_and_spares();
        all.sort_by_key(|(_, disk)| &disk.name);
        for pair in all.windows(2) {
            if let [(_, first), (_, second)] = pair
                && first.name == second.name
            {
                bail!("it lists two disks named {}", first.name);
            }
        }
        Ok(())
    }
}
