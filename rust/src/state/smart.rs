//! smart.json, and whose turn it is to have a disk test itself.

use std::path::PathBuf;

use anyhow::Result;

use super::{assessments, membership, store};
use crate::model::smart::{LatestTest, Smart, SmartRecords};
use crate::model::{LuksUuid, paths};
use crate::system::flock::{self, Held};
use crate::system::host;

const LOCK: &str = "/run/braid-smart.lock";
const TURN: &str = "/run/braid-self-test.lock";

fn path() -> PathBuf {
    paths::state_file("smart.json")
}

pub fn load() -> Result<SmartRecords> {
    Ok(store::load(&path())?.unwrap_or_default())
}

/// It writes only what is news. A corrupt file is kept aside, and the history starts anew.
pub fn update<T>(change: impl FnOnce(&mut SmartRecords) -> T) -> Result<T> {
    let _lock = flock::take(LOCK)?;
    let before = store::keep_aside_if_corrupt(&path(), load())?;
    let mut records = before.clone().unwrap_or_default();
    let outcome = change(&mut records);
    if before.as_ref() != Some(&records) {
        if let Ok(known) = membership::load() {
            records.disks.retain(|uuid, _| !known.former.contains(uuid));
        }
        store::save(&path(), &records)?;
    }
    Ok(outcome)
}

/// Adds an answer to the disk's history, judges it by that, and keeps the verdict for those who ask
/// no disk. Returns whether it holds news. The answer stands even if none of this is saved.
pub fn note_answer(uuid: LuksUuid, smart: &mut Smart) -> Result<bool> {
    if smart.health.has_failed().is_none() {
        return Ok(false);
    }
    let is_news = update(|records| {
        let (record, now) = (records.disks.entry(uuid).or_default(), host::now());
        let is_news = record.note(&smart.defects, now);
        // braid's own test is put on record by whoever runs it.
        let is_news = match &smart.latest_test {
            Some(LatestTest::Failed(why)) if !Turn::is_taken() => {
                record.note_failure_found(why, now) || is_news
            }
            _ => is_news,
        };
        record
            .growth(now)
            .for_each(|growth| smart.judge_by(&growth));
        is_news
    });
    assessments::note(uuid, smart.health.has_failed() == Some(true)).and(is_news)
}

/// The right to have a disk test itself, so that only one does at a time.
pub struct Turn {
    _held: Held,
}

impl Turn {
    pub fn try_take() -> Result<Option<Self>> {
        Ok(flock::try_take(TURN)?.map(|held| Self { _held: held }))
    }

    pub fn is_taken() -> bool {
        flock::is_taken(TURN)
    }

    pub fn holder() -> Option<u32> {
        flock::holders([TURN])[0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_loads_whole_and_damage_is_named() {
        store::tests::assert_sample_loads::<SmartRecords>(include_str!("stored/smart.json"));
    }
}
