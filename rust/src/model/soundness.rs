//! What reading the disks has shown: which of them keep failing, and which files are damaged. This
//! is the content of soundness.json.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::text::excerpt;
use super::{ErrorCounters, Fsid, LuksUuid};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Soundness {
    pub fsid: Option<Fsid>,
    /// Only the disks of which there is something to say.
    pub disks: BTreeMap<LuksUuid, ScrubbedDisk>,
    pub damage: Damage,
}

/// A disk, as the latest scrub left it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct ScrubbedDisk {
    /// Its counters when that scrub ended. Errors beyond these are of unknown extent.
    pub errors: ErrorCounters,
    /// How many scrubs in a row had to repair it.
    pub scrubs_with_repairs: u32,
    /// That scrub rewrote blocks which could not be read. Only the next shows whether they can now.
    pub had_unreadable_blocks: bool,
}

impl ScrubbedDisk {
    pub fn keeps_failing(&self) -> bool {
        self.scrubs_with_repairs > 1
    }

    /// Whether nothing is known against a disk with these counters.
    pub fn is_sound_with(&self, now: ErrorCounters) -> bool {
        now.failed_writes() == 0 && self.accounts_for(now) && !self.keeps_failing()
    }

    /// Whether a scrub has read the whole disk well since btrfs counted these errors. Failed writes
    /// are no matter for a scrub: they make the disk behind.
    pub fn accounts_for(&self, now: ErrorCounters) -> bool {
        let of_reads =
            |all: ErrorCounters| [all.read_io_errs, all.corruption_errs, all.generation_errs];
        let mut pairs = of_reads(now).into_iter().zip(of_reads(self.errors));
        // A counter that differs has risen, or was reset and has risen since.
        !self.had_unreadable_blocks && pairs.all(|(now, then)| now == then || now == 0)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Damage {
    pub files: Vec<DamagedFile>,
    /// Damaged files beyond [`Damage::MOST_LISTED`].
    pub unlisted: usize,
    /// Some of the filesystem's own structures have no good copy.
    pub in_metadata: bool,
    /// Some bad blocks lie in the parts of extents that no file uses any more. They harm no file,
    /// but no data can be moved past them.
    pub in_unused_blocks: bool,
    /// Rises whenever damage is found that was not known, so that an ack covers only the old.
    pub discoveries: u64,
    /// The end of the scrub whose unrepaired errors have been traced to files.
    pub traced_scrub: Option<Timestamp>,
}

/// A file, and its first damaged block. It is known by what stays the same when it is renamed,
/// snapshotted or balanced, and changes when it is written anew.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DamagedFile {
    pub inode: u64,
    /// When the inode was made, in nanoseconds. Each subvolume has its own inode numbers.
    pub created: u64,
    pub offset: u64,
    /// The transaction that wrote the block.
    pub generation: u64,
    /// Where the block's extent begins, by which clones of the file are found.
    pub extent: Option<u64>,
    /// The subvolume that it was found in. There it counts as damaged while it has any data from
    /// `newest_generation` or before, since later blocks may be bad too.
    pub subvolume: u64,
    pub newest_generation: u64,
    pub harm: Harm,
    /// Where it was found, from the top of the pool, for when the pool cannot be asked.
    pub path: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Harm {
    /// Reading it fails. A later scrub can show that it no longer does.
    Unreadable,
    /// It has no checksums, and may read wrong without any error. No scrub can clear that.
    MayBeWrong,
}

impl DamagedFile {
    /// A `path` of which [`Damage::MOST_LISTED`] fit the limit on a state file, whatever its letters.
    pub fn shortened(path: &str) -> String {
        Some(excerpt(path, 200))
            .filter(|long| serde_json::json!(long).to_string().len() <= 640)
            .unwrap_or_else(|| excerpt(path, 70))
    }

    fn is_same_file(&self, other: &Self) -> bool {
        (self.inode, self.created, self.generation)
            == (other.inode, other.created, other.generation)
    }
}

/// Where the known damage is now. Paths are whole, and for root's eyes only.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DamagedPaths {
    pub files: Vec<String>,
    /// Those of the files that read without an error, and only may be wrong.
    pub doubtful: Vec<String>,
    /// The read-only snapshots that hold a damaged file.
    pub snapshots: Vec<String>,
}

impl Soundness {
    pub fn disk(&self, uuid: LuksUuid) -> ScrubbedDisk {
        self.disks.get(&uuid).copied().unwrap_or_default()
    }

    /// Notes a scrub that has read the whole disk, and left its counters at `errors`.
    pub fn note_scrub(&mut self, uuid: LuksUuid, repaired: u64, errors: ErrorCounters) {
        let before = self.disk(uuid);
        let has_new_read_errors = ![0, before.errors.read_io_errs].contains(&errors.read_io_errs);
        let after = ScrubbedDisk {
            errors,
            scrubs_with_repairs: match repaired {
                0 => 0,
                _ => before.scrubs_with_repairs.saturating_add(1),
            },
            had_unreadable_blocks: repaired > 0 && has_new_read_errors,
        };
        if after == ScrubbedDisk::default() {
            self.disks.remove(&uuid);
        } else {
            self.disks.insert(uuid, after);
        }
    }

    /// For a disk that has failed writes while it was being checked.
    pub fn note_failing(&mut self, uuid: LuksUuid) {
        let disk = self.disks.entry(uuid).or_default();
        disk.scrubs_with_repairs = disk.scrubs_with_repairs.max(2);
    }
}

impl Damage {
    pub const MOST_LISTED: usize = 1000;

    /// Whether a stale disk might hold a good copy of something.
    pub fn lacks_readable_copies(&self) -> bool {
        self.in_metadata || self.files.iter().any(|file| file.harm == Harm::Unreadable)
    }

    /// Takes in what reading the whole pool has shown, in the place of what earlier reading did.
    pub fn note_reading(&mut self, unreadable: Vec<DamagedFile>, in_metadata: bool) {
        let is_known = |new: &DamagedFile| self.files.iter().any(|old| old.is_same_file(new));
        let has_news = in_metadata && !self.in_metadata
            || !unreadable.iter().take(Self::MOST_LISTED).all(is_known);
        let discoveries = self.discoveries + u64::from(has_news);
        self.files.retain(|file| file.harm != Harm::Unreadable);
        (self.unlisted, self.in_metadata, self.in_unused_blocks) = (0, in_metadata, false);
        self.add(unreadable);
        self.discoveries = discoveries;
    }

    /// Takes in that there are bad blocks, although every file can be read. A file that was
    /// unreadable before is kept: it may be what holds on to them.
    pub fn note_unreachable(&mut self) {
        self.in_metadata = false;
        self.in_unused_blocks = !self.files.iter().any(|file| file.harm == Harm::Unreadable);
    }

    pub fn add(&mut self, files: Vec<DamagedFile>) {
        for new in files {
            let is_full = self.files.len() >= Self::MOST_LISTED;
            match self.files.iter_mut().find(|old| old.is_same_file(&new)) {
                Some(old) if new.harm == Harm::MayBeWrong => *old = new,
                Some(_) => {}
                None if is_full => self.unlisted += 1,
                None => {
                    self.files.push(new);
                    self.discoveries += 1;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::examples::{damaged_file, uuid};

    fn read_errors(read_io_errs: u64) -> ErrorCounters {
        ErrorCounters {
            read_io_errs,
            ..ErrorCounters::default()
        }
    }

    #[test]
    fn a_disk_is_proven_by_a_scrub_that_could_read_it_and_fails_at_the_second_repair() {
        let mut soundness = Soundness::default();
        let mut after_scrub = |repaired, errors| {
            soundness.note_scrub(uuid(1), repaired, errors);
            let disk = soundness.disk(uuid(1));
            (disk.accounts_for(errors), disk.keeps_failing())
        };
        let rot = ErrorCounters {
            corruption_errs: 1,
            ..ErrorCounters::default()
        };
        assert_eq!(after_scrub(1, rot), (true, false));
        assert_eq!(after_scrub(0, rot), (true, false));
        assert_eq!(after_scrub(1, read_errors(1)), (false, false));
        assert_eq!(after_scrub(1, read_errors(2)), (false, true));
        assert_eq!(after_scrub(0, read_errors(2)), (true, false));
        let disk = soundness.disk(uuid(1));
        assert_eq!(
            [0, 1, 2, 3].map(|now| disk.accounts_for(read_errors(now))),
            [true, false, true, false]
        );
    }

    #[test]
    fn only_unreadable_files_are_cleared_by_reading_and_only_new_ones_are_news() {
        let mut damage = Damage::default();
        damage.add(vec![damaged_file(1, Harm::MayBeWrong)]);
        damage.note_reading(vec![damaged_file(2, Harm::Unreadable)], false);
        let told = damage.discoveries;
        damage.note_reading(
            [1, 2]
                .map(|inode| damaged_file(inode, Harm::Unreadable))
                .into(),
            false,
        );
        assert_eq!((damage.files.len(), damage.discoveries), (2, told));
        damage.note_reading(Vec::new(), true);
        assert_eq!(damage.files, [damaged_file(1, Harm::MayBeWrong)]);
        assert!(damage.discoveries > told);
    }

    #[test]
    fn bad_blocks_that_no_file_reads_keep_the_file_that_had_them_or_are_noted() {
        let mut damage = Damage::default();
        damage.note_unreachable();
        assert!(damage.in_unused_blocks);
        damage.note_reading(vec![damaged_file(1, Harm::Unreadable)], false);
        damage.note_unreachable();
        assert_eq!((damage.files.len(), damage.in_unused_blocks), (1, false));
    }

    #[test]
    fn files_beyond_the_limit_are_counted() {
        let mut damage = Damage::default();
        damage.note_reading(
            (0..1003)
                .map(|inode| damaged_file(inode, Harm::Unreadable))
                .collect(),
            false,
        );
        assert_eq!((damage.files.len(), damage.unlisted), (1000, 3));
    }
}
