//! Checking a step's target again, just before the step acts.

use anyhow::{Context, Result, bail, ensure};

use crate::model::{Content, Disk, Mapper};
use crate::plan::Recheck;
use crate::system::block::{self, device_mapper, luks};

/// `planned_mappers` are the mappers as the plan saw them.
pub fn require(recheck: Recheck<'_>, planned_mappers: &[Mapper]) -> Result<()> {
    match recheck {
        Recheck::Nothing => {}
        Recheck::StillAsConfirmed(new, path) => {
            ensure!(
                new.resembles(&block::whole_disk(path)?),
                "{} is no longer the disk that was chosen",
                path.display()
            );
            if let Err(fault) = new.check(&block::inspect(path)?) {
                bail!("{} {fault}", path.display());
            }
        }
        Recheck::SameLuksUuid(disk) => {
            let is_same = matches!(luks::content(&disk.path), Content::Luks(header) if header.uuid == disk.uuid);
            ensure!(
                is_same,
                "{} is no longer {}",
                disk.path.display(),
                disk.name
            );
        }
        Recheck::SameSlots { disk, goes, stays } => {
            let slots = luks::header(&disk.path).map(|header| header.key_slots);
            let holds = |id| slots.as_ref().is_some_and(|slots| slots.holds(id));
            ensure!(
                holds(goes) && stays.is_some_and(|stays| stays != goes && holds(stays)),
                "the key slots of {} have changed since the key that stays was tried",
                disk.name
            );
        }
        Recheck::SameDisk(disk) => {
            let now = Disk {
                content: luks::content(&disk.path),
                ..block::disk_or_partition(&disk.path)?
            };
            ensure!(
                now == *disk,
                "{} has changed since it was checked",
                disk.path.display()
            );
        }
        Recheck::SameStoredHeader(stored) => {
            let is_same = luks::stored(&stored.path) == *stored;
            ensure!(
                is_same,
                "{} has changed since it was checked",
                stored.path.display()
            );
        }
        Recheck::SameDiskBehind(names) => {
            names
                .iter()
                .for_each(|name| device_mapper::await_path(name));
            let now = block::mappers()?;
            for name in names {
                let identity = |all: &[Mapper]| {
                    all.iter()
                        .find(|one| one.name == *name && one.is_live())
                        .map(|one| one.uuid)
                };
                let planned =
                    identity(planned_mappers).with_context(|| format!("{name} is not open"))?;
                ensure!(
                    identity(&now) == Some(planned),
                    "the disk behind {name} is gone"
                );
            }
        }
    }
    Ok(())
}
