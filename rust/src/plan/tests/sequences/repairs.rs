//! What a scrub repairs, and what a comparison of the copies finds.

use super::machine::{Machine, is_nocow};
use crate::model::ShortWay;
use crate::model::examples::{THEN, uuid};
use crate::model::*;
use crate::plan::tests::world::number_of;
use crate::plan::{Step, Verifying};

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

    /// Nothing but its counters tells that a drive has failed writes, and then it goes no short way.
    pub fn copy_missed(&mut self, step: &Step, number: u64) {
        self.world.complete(step);
        let Some((_, sources)) = self.world.copied_by(step) else {
            return;
        };
        let newest = sources.iter().max_by_key(|source| {
            self.world.drives[**source as usize - 1]
                .superblock
                .map(|it| it.generation)
        });
        let commit = self.commits[newest.unwrap()].clone();
        let is_on_it = |devid: &Devid| commit.devices[devid].0 == number;
        let its_own = commit
            .files
            .iter()
            .filter(|(file, chunk)| is_nocow(**file) && chunk.iter().any(is_on_it));
        let is_readable = |file: &usize| sources.iter().any(|source| self.has_copy(*source, *file));
        let (readable, unreadable): (Vec<_>, Vec<_>) =
            its_own.map(|(file, _)| *file).partition(is_readable);
        if self.with_write_errors.contains(&number)
            || unreadable.iter().any(|file| !self.has_copy(number, *file))
        {
            self.world.journal.as_mut().unwrap().short_way = Some(ShortWay::GivenUp);
        } else {
            self.copies.entry(number).or_default().extend(readable);
        }
    }

    pub fn scrub_missed(&mut self, step: &Step, number: u64) {
        self.scrub(|other| other == number);
        if self.with_write_errors.contains(&number) || !self.unreadable_files().is_empty() {
            self.world.journal.as_mut().unwrap().short_way = Some(ShortWay::GivenUp);
        } else {
            self.world.complete(step);
        }
    }

    pub fn verify(&mut self, verifying: &Verifying) {
        let examined = number_of(verifying.uuid);
        self.delete_damaged_files(examined, verifying.compares_copies);
        self.scrub(|number| verifying.precedes_rebuild || number == examined);
        self.has_known_damage |= !self.unreadable_files().is_empty();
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
