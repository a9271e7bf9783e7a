//! pool.json.

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::store::{self, Unusable};
use crate::model::{Membership, RecordRemedy, Refusal, paths};

pub fn path() -> PathBuf {
    paths::state_file(paths::POOL_JSON)
}

/// Empty when there is no pool.json.
pub fn load() -> Result<Membership, Unusable> {
    let checked = store::load::<Membership>(&path()).and_then(|loaded| match loaded {
        Some(membership) => {
            membership
                .validate()
                .with_context(|| format!("{} is corrupt", path().display()))?;
            Ok(membership)
        }
        None => Ok(Membership::default()),
    });
    checked.map_err(|error| {
        Unusable::of(error, |cause| {
            Refusal::new(cause, RecordRemedy::RebuildPoolJson)
        })
    })
}

pub fn save(membership: &Membership) -> Result<()> {
    membership
        .validate()
        .context("refusing to write pool.json")?;
    store::save(&path(), membership)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Devid;

    fn parse(text: &str) -> Membership {
        store::parse(&path(), text.as_bytes()).unwrap()
    }

    #[test]
    fn a_file_from_danneu_braid_loads() {
        let membership = parse(
            r#"{"disks": {
            "00000000-0000-0000-0000-000000000001":
                {"name": "b", "by_id": "/dev/disk/by-id/x", "devid": 1, "added_at": "2026-01-02T03:04:05+01:00"},
            "00000000-0000-0000-0000-000000000002": {"name": "a", "by_id": "/dev/disk/by-id/y"}}}"#,
        );
        let members: Vec<_> = membership
            .by_name()
            .iter()
            .map(|(_, m)| (m.name.as_str(), m.devid))
            .collect();
        assert_eq!(members, [("a", None), ("b", Some(Devid(1)))]);
    }

    const VERSION_1: &str = include_str!("stored/pool.json");

    #[test]
    fn version_1_loads_whole_and_damage_is_named() {
        store::tests::assert_sample_loads::<Membership>(VERSION_1);
    }

    #[test]
    fn it_is_the_same_however_it_was_saved() {
        let keys = [
            ("by_id", "byId"),
            ("devid", "devId"),
            ("added_at", "addedAt"),
            ("went_on_without", "wentOnWithout"),
        ];
        let camel_case = keys
            .iter()
            .fold(VERSION_1.to_owned(), |text, (key, retyped)| {
                text.replace(key, retyped)
            });
        let utf16 = format!("\u{feff}{VERSION_1}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        let windows = format!("\u{feff}{}", VERSION_1.replace('\n', "\r\n"));
        for saved in [
            camel_case.into(),
            utf16,
            windows.into(),
            VERSION_1.replace("by-id/x", "by-id/x/").into_bytes(),
        ] {
            assert_eq!(
                store::parse::<Membership>(&path(), &saved).unwrap(),
                parse(VERSION_1)
            );
        }
        let fault =
            store::parse::<Membership>(&path(), VERSION_1.replace("\n}", ",\n}").as_bytes())
                .unwrap_err();
        assert!(
            format!("{fault:#}").contains("pool.json is corrupt: trailing comma at line 22"),
            "{fault:#}"
        );
    }
}
