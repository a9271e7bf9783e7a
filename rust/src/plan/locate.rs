//! Which lights show a person where a disk is.

use std::fmt;
use std::path::PathBuf;

use crate::model::drive::{Bay, Drive, Port};
use crate::model::{LuksUuid, Member, Membership};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Light {
    /// A bay's locate light, by the file that switches it.
    Bay(PathBuf),
    /// A disk's activity light, by its device.
    Activity(PathBuf),
}

impl fmt::Display for Light {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bay(file) => write!(f, "switch on {}, and off again", file.display()),
            Self::Activity(disk) => write!(f, "read from {} in pulses", disk.display()),
        }
    }
}

/// What is attached.
pub struct Rack {
    pub drives: Vec<Drive>,
    /// Each bay, with the file that switches its light.
    pub bays: Vec<(Bay, PathBuf)>,
}

impl Rack {
    pub fn drive(&self, uuid: LuksUuid) -> Option<&Drive> {
        self.drives.iter().find(|drive| drive.uuids.contains(&uuid))
    }

    /// The light of the disk itself. A bay has one even when its disk is dead, but the bay where a
    /// disk was last seen says nothing once another disk of the pool is in it.
    pub fn own_light(
        &self,
        uuid: LuksUuid,
        last_seen: Option<&Port>,
        membership: &Membership,
    ) -> Option<Light> {
        if let Some(drive) = self.drive(uuid) {
            return Some(self.light_of(drive));
        }
        let bay = last_seen?.bay.as_ref()?;
        let mut of_the_pool = self
            .drives
            .iter()
            .filter(|it| it.owner(membership).is_some());
        let is_taken = of_the_pool.any(|drive| bay_of(drive) == Some(bay));
        self.bay_light(bay).filter(|_| !is_taken)
    }

    /// Every other member and spare, with its disk if that is attached. Only their activity lights are
    /// used: a bay's locate light says "pull this one".
    pub fn others<'a>(
        &'a self,
        uuid: LuksUuid,
        membership: &'a Membership,
    ) -> Vec<(&'a Member, Option<&'a Drive>)> {
        let others = membership.members_and_spares().into_iter();
        let others = others.filter(|(other, _)| *other != uuid);
        others
            .map(|(other, member)| (member, self.drive(other)))
            .collect()
    }

    pub fn light_of(&self, drive: &Drive) -> Light {
        let bay = bay_of(drive).and_then(|bay| self.bay_light(bay));
        bay.unwrap_or_else(|| Light::Activity(drive.path.clone()))
    }

    fn bay_light(&self, wanted: &Bay) -> Option<Light> {
        let found = self.bays.iter().find(|(bay, _)| bay == wanted);
        found.map(|(_, file)| Light::Bay(file.clone()))
    }
}

fn bay_of(drive: &Drive) -> Option<&Bay> {
    drive.port.as_ref()?.bay.as_ref()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::drive::examples::{drive, port};
    use crate::model::examples::{mounted, name, uuid};

    fn in_bay(name: &str) -> Port {
        let (enclosure, name) = ("0x5".into(), name.into());
        Port {
            bay: Some(Bay { enclosure, name }),
            ..port(0)
        }
    }

    /// Member 1 is in the left bay, 2 on a cable, and 3 is dead. 9 is no member.
    fn rack() -> Rack {
        let first = Drive {
            port: Some(in_bay("left")),
            ..drive(1, 1)
        };
        let bay = |name| (in_bay(name).bay.unwrap(), PathBuf::from(name));
        Rack {
            drives: vec![first, drive(2, 2), drive(9, 9)],
            bays: vec![bay("left"), bay("right")],
        }
    }

    #[test]
    fn a_dead_disks_bay_is_lit_unless_a_working_member_is_in_it() {
        let bay = |name: &str| Some(Light::Bay(name.into()));
        for (number, last_seen, expected) in [
            (1, Some(in_bay("right")), bay("left")),
            (2, None, Some(Light::Activity("/dev/sd2".into()))),
            (3, Some(in_bay("right")), bay("right")),
            (3, Some(in_bay("left")), None),
            (3, Some(in_bay("unplugged")), None),
            (3, Some(port(3)), None),
        ] {
            let found = rack().own_light(uuid(number), last_seen.as_ref(), &mounted(3).membership);
            assert_eq!(found, expected, "{number} at {last_seen:?}");
        }
    }

    #[test]
    fn the_others_are_all_other_disks_of_the_pool() {
        let (rack, membership) = (rack(), mounted(3).membership);
        let others = rack.others(uuid(2), &membership).into_iter();
        let mut others =
            Vec::from_iter(others.map(|(it, drive)| (it.name.clone(), drive.is_some())));
        others.sort_by_key(|(_, is_attached)| *is_attached);
        assert_eq!(others, [(name(3), false), (name(1), true)]);
    }
}
