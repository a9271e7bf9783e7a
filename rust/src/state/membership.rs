//! pool.json.

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::store;
use crate::model::{Membership, Refusal};

pub fn path() -> PathBuf {
    store::path("pool.json")
}

/// Empty when there is no pool.json. A corrupt one is a [`Refusal`] that names the way out.
pub fn load() -> Result<Membership> {
    let checked = store::load::<Membership>(&path()).and_then(|loaded| match loaded {
        Some(membership) => {
            membership.validate().with_context(|| format!("{} is corrupt", path().display()))?;
            Ok(membership)
        }
        None => Ok(Membership::default()),
    });
    checked.map_err(|error| {
        if error.is::<store::Newer>() {
            return error;
        }
        let next = "`braid discover --write` rebuilds it from the disks, and keeps the old file aside.";
        Refusal::new(format!("{error:#}"), next).into()
    })
}

pub fn save(membership: &Membership) -> Result<()> {
    membership.validate().context("refusing to write pool.json")?;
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
        let members: Vec<_> = membership.by_name().iter().map(|(_, m)| (m.name.as_str(), m.devid)).collect();
        assert_eq!(members, [("a", None), ("b", Some(Devid(1)))]);
    }

    /// Stored on users' machines: this text must load, whole, in every later release.
    #[test]
    fn version_1_loads_whole() {
        let stored = r#"{"version": 1, "fsid": "00000000-0000-0000-0000-0000000000ff",
            "disks": {"00000000-0000-0000-0000-000000000001": {
                "name": "a", "by_id": "/dev/disk/by-id/x", "model": "M", "serial": "S", "devid": 1,
                "added_at": "2026-01-02T03:04:05Z",
                "went_on_without": {"00000000-0000-0000-0000-000000000002": {"since": "2026-02-02T03:04:05Z"}}}},
            "former": ["00000000-0000-0000-0000-000000000009"]}"#;
        let mut again = serde_json::to_value(parse(stored)).unwrap();
        again["version"] = 1.into();
        assert_eq!(again, serde_json::from_str::<serde_json::Value>(stored).unwrap());
    }
}
