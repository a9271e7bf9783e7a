//! What a scrub repairs, and what a comparison of the copies finds.

use super::machine::{Machine, is_nocow};
use crate::model::examples::{THEN, uuid};
use crate::model::*;
use crate::plan::Verifying;
use crate::plan::tests::world::number_of;

impl Machine {
    /// The files that this drive should hold, lacks, and could get from another.
    fn missed_by(&self, number: u64) -> Vec<usize> {
        let is_on_it = |devid: &Devid| self.world.devices[devid].0 == number;
        let there = self
            .files
            .iter()
            .filter(|(_, chunk)| chunk.iter().any(is_on_it));
        there
            .map(|(file, _)| *file)
            .filter(|file| !self.has_copy(number, *file) && self.readable_copies(*file) > 0)
            .collect()
    }

    pub fn scrub(&mut self, is_chosen: impl Fn(u64) -> bool) {
        for number in self
            .working()
            .into_values()
            .filter(|number| is_chosen(*number))
        {
            let repaired = self
                .missed_by(number)
                .into_iter()
                .filter(|file| !is_nocow(*file));
            self.copies.entry(number).or_default().extend(repaired);
        }
    }

    /// The files that a check of this drive names as damaged, and their owner then deletes: NOCOW
    /// files with no copy that can be trusted, and others that no member holds.
    fn delete_damaged_files(&mut self, examined: u64, compares_copies: bool) {
        let (facts, working) = (self.facts(), self.working());
        for (file, chunk) in self.files.clone() {
            let drives: Vec<_> = chunk
                .iter()
                .filter_map(|devid| working.get(devid))
                .collect();
            let readable = self.readable_copies(file);
            let is_doubtful = compares_copies
                && readable < drives.len()
                && drives.iter().all(|number| facts.is_behind(uuid(**number)));
            let mut members = chunk.iter().map(|devid| self.world.devices[devid].0);
            let is_damaged = match is_nocow(file) {
                true => is_doubtful || readable == 0,
                false => !members.any(|number| self.has_copy(number, file)),
            };
            if is_damaged && drives.contains(&&examined) {
                self.delete(file);
            }
        }
    }

    pub fn verify(&mut self, verifying: &Verifying) {
        let examined = number_of(verifying.uuid);
        self.delete_damaged_files(examined, verifying.compares_copies);
        self.scrub(|number| verifying.precedes_rebuild || number == examined);
        let copy = if verifying.compares_copies && !self.missed_by(examined).is_empty() {
            VerifiedCopy::Differs
        } else {
            self.with_write_errors.remove(&examined);
            VerifiedCopy::Current
        };
        let journal = self.world.journal.as_mut().unwrap();
        journal.verification = Some(Verification {
            copy,
            found_damage: false,
        });
        if verifying.precedes_rebuild && copy == VerifiedCopy::Differs {
            journal.read_back = Some(ReadBack {
                mount_id: Some(self.world.mounts.to_string()),
                ended_at: THEN,
            });
        }
    }
}
