//! Checking a step's target again, just before the step acts.

use anyhow::{Context, Result, bail, ensure};

use crate::model::{Content, Mapper};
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
