//! scrub.json: what btrfs-progs' record cannot say, or forgets when the next scrub starts. Only the
//! runner writes it.

use std::path::PathBuf;

use anyhow::Result;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::model::scrub::Finished;
use crate::model::{Fsid, paths};
use crate::state::store;

#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct History {
    pub fsid: Option<Fsid>,
    /// When a scrub was last requested. The timer fires only once, so this remembers a scrub that
    /// had to be put off.
    pub requested_at: Option<Timestamp>,
    pub failure: Option<Failure>,
    pub last_finished: Option<Finished>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Failure {
    pub at: Timestamp,
    pub reason: String,
}

fn path() -> PathBuf {
    paths::state_file("scrub.json")
}

impl History {
    /// A history that was saved for another filesystem is ignored.
    pub fn load(fsid: Fsid) -> Result<Self> {
        let saved = store::load::<Self>(&path())?.filter(|history| history.fsid == Some(fsid));
        Ok(Self {
            fsid: Some(fsid),
            ..saved.unwrap_or_default()
        })
    }

    /// A damaged file is kept aside, since it is no reason to leave the pool unscrubbed.
    pub fn load_or_start_over(fsid: Fsid) -> Result<Self> {
        let loaded = store::keep_aside_if_corrupt(&path(), Self::load(fsid))?;
        Ok(loaded.unwrap_or(Self {
            fsid: Some(fsid),
            ..Self::default()
        }))
    }

    /// A failure is only a warning: a full system disk is no reason to leave the pool unscrubbed.
    pub fn save_or_warn(&self) {
        if let Err(error) = store::save(&path(), self) {
            warning!("{error:#}");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_loads_whole_and_damage_is_named() {
        store::tests::assert_sample_loads::<History>(include_str!("../../state/stored/scrub.json"));
    }
}
