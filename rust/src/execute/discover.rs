//! Finding the pool's members on the attached disks, and storing them.

use anyhow::Result;

use super::steps;
use crate::config::Config;
use crate::model::{Facts, Membership, Refusal};
use crate::plan::discover::{self, Adoption, StateFiles};
use crate::probe::{self, Depth};
use crate::state::store::Unusable;
use crate::state::{journal, membership};

pub struct Discovery {
    pub facts: Facts,
    pub found: Membership,
    pub adoption: Result<Adoption, Refusal>,
}

/// Finds the members and plans what `--write` would store. It changes nothing.
pub fn look(config: &Config, will_write: bool, expect_count: Option<usize>) -> Result<Discovery> {
    let (known, is_pool_json_corrupt) = match membership::load() {
        Err(Unusable::Damaged(fault)) => {
            warning!("{fault}");
            (Membership::default(), true)
        }
        loaded => (loaded?, false),
    };
    let facts = probe::facts(&config.mount_point, known, Depth::AllHeaders)?;
    let pending = match journal::load() {
        Err(newer @ Unusable::Newer(_)) if will_write && !facts.membership.is_empty() => {
            return Err(newer.into());
        }
        loaded => loaded.unwrap_or_default(),
    };
    if will_write && discover::yields_to_journal(&facts, pending.as_ref(), expect_count) {
        journal::require_none()?;
    }
    let found = discover::find(&facts, pending.as_ref())?;
    let files = StateFiles {
        is_pool_json_corrupt,
        has_journal: journal::is_pending(),
    };
    let adoption = discover::adopt(&facts, &found, files, expect_count);
    Ok(Discovery {
        facts,
        found,
        adoption,
    })
}

/// Stores what [`look`] found. The caller holds the pool lock.
pub fn adopt(adoption: &Adoption) -> Result<()> {
    adoption
        .steps
        .iter()
        .try_for_each(|step| steps::state::perform(step, None, None))
}
