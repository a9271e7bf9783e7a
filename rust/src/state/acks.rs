//! acked-stats.json: what a person has seen, and need not be told again.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::store;
use crate::model::{Devid, ErrorCounters, Shortage};
use crate::system::files;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Acks {
    pub devices: BTreeMap<Devid, DeviceAck>,
    #[serde(default)]
    pub pool: PoolAck,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct DeviceAck {
    pub device_stats: ErrorCounters,
    pub missing_acked: bool,
    pub stale_acked: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct PoolAck {
    /// The mount that is known to be read-only.
    pub read_only: Option<String>,
    pub single_chunks: bool,
    pub low_space: Option<Shortage>,
    /// The end of the latest scrub whose errors or failure are known.
    pub scrub_ended_at: Option<Timestamp>,
    /// When device errors were last acknowledged. A scrub that was under way then has had its say.
    pub device_errors_at: Option<Timestamp>,
    pub scrub_overdue_at: Option<Timestamp>,
    /// The first few days on which the pool was in use with its scrub late.
    pub scrub_late_on: Vec<Timestamp>,
}

pub fn path() -> PathBuf {
    store::path("acked-stats.json")
}

/// Empty when there is no file. One that cannot be understood is an error.
pub fn load() -> Result<Acks> {
    files::read_optional(&path())?.map_or_else(|| Ok(Acks::default()), |bytes| parse(&path(), &bytes))
}

fn parse(path: &Path, bytes: &[u8]) -> Result<Acks> {
    // danneu/braid's file is the bare map of devices.
    let bare = |error| store::parse(path, bytes).map(|devices| Acks { devices, ..Acks::default() }).map_err(|_| error);
    store::parse(path, bytes).or_else(bare)
}

pub fn save(acks: &Acks) -> Result<()> {
    store::save(&path(), acks)
}

/// Drops what was acknowledged of these devids, so that the next disk to get one of them starts afresh.
pub fn forget(devids: &[Devid]) -> Result<()> {
    let prune = |mut acks: Acks| {
        let before = acks.devices.len();
        acks.devices.retain(|devid, _| !devids.contains(devid));
        if acks.devices.len() == before { Ok(()) } else { save(&acks) }
    };
    load().and_then(prune).with_context(cannot_forget)
}

/// For a new pool.
pub fn forget_all() -> Result<()> {
    files::remove(&path()).with_context(cannot_forget)
}

fn cannot_forget() -> String {
    format!("cannot reset the acknowledged alerts; delete {} before you rely on alerts", path().display())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Acks> {
        parse(&path(), text.as_bytes())
    }

    #[test]
    fn version_1_loads_whole_and_damage_is_named() {
        store::tests::hold_to::<Acks>(include_str!("stored/acked-stats.json"));
    }

    #[test]
    fn a_bare_map_loads_and_other_files_do_not() {
        assert!(read(r#"{"2": {"missing_acked": true}}"#).unwrap().devices[&Devid(2)].missing_acked);
        assert!(read(r#"{"version": 2, "devices": {}}"#).unwrap_err().is::<store::Newer>());
        for text in ["", "{", "[]", r#"{"version": 1}"#, r#"{"devices": {"x": {}}}"#] {
            assert!(read(text).unwrap_err().to_string().ends_with("is corrupt"), "{text}");
        }
    }
}
