//! Open LUKS mappings. The kernel knows each one's LUKS UUID, also when its disk is gone.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::{CLASS, dm_uuid, size, sysfs};
use crate::model::{LuksUuid, Mapper};
use crate::system::files::{is_not_found, names_in, read_attribute};

pub fn mappers() -> Result<Vec<Mapper>> {
    let mut mappers = Vec::new();
    for node in names_in(CLASS)? {
        let Some((uuid, opened_as)) = dm_uuid(&node).as_deref().and_then(identity) else { continue };
        match describe(node, uuid, opened_as) {
            Err(closed_meanwhile) if is_not_found(&closed_meanwhile) => {}
            mapper => mappers.push(mapper?),
        }
    }
    mappers.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(mappers)
}

fn describe(node: String, uuid: LuksUuid, opened_as: String) -> Result<Mapper> {
    Ok(Mapper {
        name: read_attribute(sysfs(&node).join("dm/name"))?,
        opened_as,
        uuid,
        backing: backing(&node)?,
        size: size(&node)?,
        read_only: read_attribute(sysfs(&node).join("ro"))? == "1",
        superblock: None,
        node,
    })
}

/// After an unplug the link to the disk stays and dangles, or leads to another disk that got the same name.
/// Only the real one links back.
fn backing(node: &str) -> Result<Option<PathBuf>> {
    let answers = |disk: &String| {
        let state = read_attribute(sysfs(disk).join("device/state")).unwrap_or_default();
        sysfs(disk).join("holders").join(node).exists() && !state.contains("offline") && state != "dead"
    };
    Ok(names_in(sysfs(node).join("slaves"))?.into_iter().find(answers).map(|disk| Path::new("/dev").join(disk)))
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
        assert_eq!(uuid, Some((LuksUuid(uuid::Uuid::from_u128(42)), "braid-a".into())));
        for other in ["", "LVM-abc", "CRYPT-PLAIN-braid-a", "CRYPT-LUKS2-2a-braid-a"] {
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
