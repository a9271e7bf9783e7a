//! acked-stats.json: what a person has seen, and need not be told again.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::store;
use crate::health::Acks;
use crate::model::{Devid, paths};
use crate::system::files;

pub fn path() -> PathBuf {
    paths::state_file("acked-stats.json")
}

/// Empty when there is no file. One that cannot be understood is an error.
pub fn load() -> Result<Acks> {
    files::read_optional(&path())?
        .map_or_else(|| Ok(Acks::default()), |bytes| parse(&path(), &bytes))
}

fn parse(path: &Path, bytes: &[u8]) -> Result<Acks> {
    // The original braid (danneu/braid) stores only the map of devices, with nothing around it.
    let bare = |error| {
        store::parse(path, bytes)
            .map(|devices| Acks {
                devices,
                ..Acks::default()
            })
            .map_err(|_| error)
    };
    store::parse(path, bytes).or_else(bare)
}

pub fn save(acks: &Acks) -> Result<()> {
    store::save(&path(), acks)
}

/// Drops what was acknowledged of these devids, so that the next disk to get one of them starts
/// afresh.
pub fn forget(devids: &[Devid]) -> Result<()> {
    let prune = |mut acks: Acks| {
        let before = acks.devices.len();
        acks.devices.retain(|devid, _| !devids.contains(devid));
        if acks.devices.len() == before {
            Ok(())
        } else {
            save(&acks)
        }
    };
    load().and_then(prune).with_context(cannot_forget)
}

/// For a new pool.
pub fn forget_all() -> Result<()> {
    files::remove(&path()).with_context(cannot_forget)
}

fn cannot_forget() -> String {
    format!(
        "cannot reset the acknowledged alerts; delete {} before you rely on alerts",
        path().display()
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Acks> {
        parse(&path(), text.as_bytes())
    }

    #[test]
    fn version_1_loads_whole_and_damage_is_named() {
        store::tests::assert_sample_loads::<Acks>(include_str!("stored/acked-stats.json"));
    }

    #[test]
    fn a_bare_map_loads_and_other_files_do_not() {
        assert!(
            read(r#"{"2": {"missing_acked": true}}"#).unwrap().devices[&Devid(2)].missing_acked
        );
        assert!(
            read(r#"{"version": 2, "devices": {}}"#)
                .unwrap_err()
                .is::<store::Newer>()
        );
        for text in [
            "",
            "{",
            "[]",
            r#"{"version": 1}"#,
            r#"{"devices": {"x": {}}}"#,
        ] {
            assert!(
                read(text).unwrap_err().to_string().ends_with("is corrupt"),
                "{text}"
            );
        }
    }
}
