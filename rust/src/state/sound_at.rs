//! The latest generation at which each member was seen with no errors. Once a disk has dropped out,
//! its counters no longer tell the writes that it missed before from those after.
//!
//! It is kept in /run, and goes into the record of an absence.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::store;
use crate::model::soundness::Soundness;
use crate::model::{LuksUuid, Pool, Presence};

const PATH: &str = "/run/braid-sound-at.json";

#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
struct SoundAt {
    members: BTreeMap<LuksUuid, u64>,
}

pub fn load() -> BTreeMap<LuksUuid, u64> {
    store::load::<SoundAt>(Path::new(PATH))
        .ok()
        .flatten()
        .unwrap_or_default()
        .members
}

/// A failure to save it only makes a later rejoin take longer.
pub fn note(pool: &Pool, soundness: &Soundness) {
    let earlier = load();
    let members = after_look(earlier.clone(), pool, soundness);
    if members != earlier {
        let _ = store::save(Path::new(PATH), &SoundAt { members });
    }
}

fn after_look(
    mut members: BTreeMap<LuksUuid, u64>,
    pool: &Pool,
    soundness: &Soundness,
) -> BTreeMap<LuksUuid, u64> {
    for device in &pool.devices {
        let Some(uuid) = device.uuid else { continue };
        match (
            device.presence,
            soundness.disk(uuid).is_sound_with(device.errors),
        ) {
            (Presence::Present | Presence::Pulled, true) => {
                _ = members.insert(uuid, pool.generation)
            }
            (Presence::Present, false) => _ = members.remove(&uuid),
            (Presence::Pulled, false) | (Presence::Missing, _) => {}
        }
    }
    members
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::examples::{mounted, pool, pull, uuid};

    #[test]
    fn errors_of_a_disk_that_is_gone_keep_its_mark_and_those_of_one_in_use_end_it() {
        let mut facts = mounted(3);
        let earlier = after_look([].into(), pool(&mut facts), &Soundness::default());
        pull(&mut facts, 2);
        let pool = pool(&mut facts);
        pool.generation += 5;
        pool.devices[1].errors.write_io_errs = 1;
        pool.devices[2].errors.read_io_errs = 1;
        let marks = after_look(earlier, pool, &Soundness::default());
        assert_eq!(marks, [(uuid(1), 105), (uuid(2), 100)].into());
    }

    #[test]
    fn version_1_loads_whole_and_damage_is_named() {
        store::tests::assert_sample_loads::<SoundAt>(
            r#"{"members": {"00000000-0000-0000-0000-000000000001": 7}}"#,
        );
    }
}
