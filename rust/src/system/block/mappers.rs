//! Open LUKS mappings. The kernel knows each one's LUKS UUID, also when its disk is gone.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::{CLASS, dm_uuid, size, sysfs};
use crate::model::{LuksUuid, Mapper};
use crate::system::files::{is_not_found, names_in};
use crate::system::sysfs::Directory;

pub fn mappers() -> Result<Vec<Mapper>> {
    let mut mappers = Vec::new();
    for node in names_in(CLASS)?
        .into_iter()
        .filter(|node| node.starts_with("dm-"))
    {
        match describe(node) {
            Err(closed_meanwhile) if is_not_found(&closed_meanwhile) => {}
            mapper => mappers.extend(mapper?),
        }
    }
    mappers.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(mappers)
}

fn describe(node: String) -> Result<Option<Mapper>> {
    let device = sysfs(&node)?;
    let Some((uuid, opened_as)) = identity(&dm_uuid(&device)) else {
        return Ok(None);
    };
    Ok(Some(Mapper {
        name: device.attribute("dm/name")?,
        opened_as,
        uuid,
        backing: backing(&node, &device)?,
        size: size(&device)?,
        read_only: device.attribute("ro")? == "1",
        superblock: None,
        node,
    }))
}

/// After an unplug the link to the disk stays and dangles, or leads to another disk that got the
/// same name. Only the real one links back.
fn backing(node: &str, device: &Directory) -> Result<Option<PathBuf>> {
    let answers = |disk: Directory| {
        let state = disk.attribute("device/state").unwrap_or_default();
        disk.has(&format!("holders/{node}")) && !state.contains("offline") && state != "dead"
    };
    let disk = device
        .names_in("slaves")?
        .into_iter()
        .find(|disk| sysfs(disk).is_ok_and(answers));
    Ok(disk.map(|disk| Path::new("/dev").join(disk)))
}

/// Reads `CRYPT-LUKS2-<32 hex digits>-<name>`.
fn identity(dm_uuid: &str) -> Option<(LuksUuid, String)> {
    let (uuid, name) = dm_uuid.strip_prefix("CRYPT-LUKS2-")?.split_once('-')?;
    Some((uuid.parse().ok()?, name.into()))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn only_a_luks2_mapping_has_an_identity() {
        let uuid = identity("CRYPT-LUKS2-0000000000000000000000000000002a-braid-a");
        assert_eq!(
            uuid,
            Some((LuksUuid(uuid::Uuid::from_u128(42)), "braid-a".into()))
        );
        for other in [
            "",
            "LVM-abc",
            "CRYPT-PLAIN-braid-a",
            "CRYPT-LUKS2-2a-braid-a",
        ] {
            assert_eq!(identity(other), None);
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn a_mappers_name_never_changes_its_identity(number: u128, name in "[ -~]{0,20}|[0-9a-f-]{30,40}") {
            let found = identity(&format!("CRYPT-LUKS2-{number:032x}-{name}"));
            prop_assert_eq!(found, Some((LuksUuid(uuid::Uuid::from_u128(number)), name)));
        }
    }
}
