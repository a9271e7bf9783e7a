//! The tags on each of braid's backups. Repositories keep them for years, so they never change.

use std::path::{Path, PathBuf};

use crate::model::ids::Fsid;

const MOUNT: &str = "braid-mount=";

/// The backups that one entry of `backups` has made of one pool, as restic's `--tag` takes it. Only
/// these are ever deleted, so a new pool cannot push a lost one's out.
pub fn own(name: &str, fsid: Fsid) -> String {
    format!("braid,braid-name={name},braid-pool={fsid}")
}

/// Says where the pool was mounted, for a machine that mounts it elsewhere. A comma would end the tag.
pub fn of_mount_point(mount: &str) -> String {
    format!("{MOUNT}{}", mount.replace('%', "%25").replace(',', "%2C"))
}

pub fn mount_point_in(tags: &[String]) -> Option<PathBuf> {
    let path = tags.iter().find_map(|tag| tag.strip_prefix(MOUNT))?;
    let path = path.replace("%2C", ",").replace("%25", "%");
    Path::new(&path).is_absolute().then(|| path.into())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_tags_are_as_released() {
        assert_eq!(
            [own("usb", Fsid(uuid::Uuid::nil())), of_mount_point("/a,%")].join(","),
            "braid,braid-name=usb,braid-pool=00000000-0000-0000-0000-000000000000,braid-mount=/a%2C%25"
        );
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn any_mount_point_is_one_tag_and_reads_back(path in "/[%2C5,a ]{1,12}") {
            let tag = of_mount_point(&path);
            prop_assert!(!tag.contains(','));
            prop_assert_eq!(mount_point_in(&[tag]), Some(path.into()));
        }
    }
}
