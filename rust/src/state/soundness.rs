//! soundness.json: the disks that keep failing, and the damaged files. Like the whole state
//! directory, only root can read it.

use std::path::PathBuf;

use anyhow::Result;

use super::store;
use crate::model::soundness::Soundness;
use crate::model::{Fsid, paths};
use crate::system::{files, flock};

/// A scrub, a change of disks and the monitor all write the file, and share no other lock.
const LOCK: &str = "/run/braid-soundness.lock";

fn path() -> PathBuf {
    paths::state_file("soundness.json")
}

/// What was saved for another filesystem is ignored.
pub fn load(fsid: Option<Fsid>) -> Result<Soundness> {
    let saved = store::load::<Soundness>(&path())?;
    Ok(saved
        .filter(|saved| fsid.is_none() || saved.fsid == fsid)
        .unwrap_or_default())
}

/// A damaged file is kept aside, and begun anew.
pub fn update(fsid: Fsid, change: impl FnOnce(&mut Soundness)) -> Result<()> {
    let _lock = flock::take(LOCK)?;
    let before = match store::keep_aside_if_corrupt(&path(), load(Some(fsid)))? {
        Some(before) => before,
        None => files::remove(&path()).map(|()| Soundness::default())?,
    };
    let mut after = before.clone();
    change(&mut after);
    if after == before {
        return Ok(());
    }
    store::save(
        &path(),
        &Soundness {
            fsid: Some(fsid),
            ..after
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::examples::damaged_file;
    use crate::model::soundness::{Damage, DamagedFile, Harm};

    #[test]
    fn the_longest_list_of_damaged_files_can_be_saved() {
        let directory = tempfile::tempdir().unwrap();
        for letter in ["a", "\\", "語", "😀", "\x1b", "\u{202e}"] {
            let file = DamagedFile {
                created: u64::MAX,
                offset: u64::MAX,
                generation: u64::MAX,
                extent: Some(u64::MAX),
                subvolume: u64::MAX,
                newest_generation: u64::MAX,
                path: DamagedFile::shortened(&letter.repeat(4096)),
                ..damaged_file(u64::MAX, Harm::MayBeWrong)
            };
            let mut soundness = Soundness::default();
            soundness.damage.files = vec![file; Damage::MOST_LISTED];
            let path = directory.path().join("soundness.json");
            store::save(&path, &soundness).unwrap();
            assert_eq!(store::load(&path).unwrap(), Some(soundness));
        }
    }

    #[test]
    fn version_1_loads_whole_and_damage_is_named() {
        store::tests::assert_sample_loads::<Soundness>(include_str!("stored/soundness.json"));
    }
}
