//! When a step fails, what it does to the files, and the checks that follow each step.

use std::collections::BTreeSet;
use std::path::Path;
use std::rc::Rc;

use super::machine::{Commit, Machine};
use crate::model::examples::uuid;
use crate::model::*;
use crate::plan::tests::world::number_of;
use crate::plan::{
    DiskStep, MapperStep, MountStep, Mounting, PoolStep, StateStep, Step, Verifying,
};

impl Machine {
    /// Whether the tools and the kernel let the step begin.
    pub fn can_begin(&self, step: &Step) -> bool {
        let is_attached = |path: &Path| {
            (self.world.drives.iter()).any(|drive| drive.attached && drive.path() == *path)
        };
        let is_live = |mapper: &String| self.drive_behind(mapper).is_some();
        match step {
            Step::Disk(DiskStep::Wipe { path, .. } | DiskStep::Format { path, .. }) => {
                is_attached(path)
            }
            Step::Disk(DiskStep::WriteToken { disk, .. } | DiskStep::DiscardStale { disk, .. })
            | Step::State(StateStep::BackUpHeader(disk)) => is_attached(&disk.path),
            Step::Mapper(MapperStep::Open(openings)) => openings
                .iter()
                .all(|opening| is_attached(&opening.disk.path)),
            Step::Mapper(MapperStep::ClearTarget(mapper) | MapperStep::Disconnect(mapper)) => {
                is_live(mapper)
            }
            Step::Mount(MountStep::Mount(mounting)) => self.can_mount(mounting),
            Step::Mapper(MapperStep::CopyMissed(returning)) => {
                returning.mappers.iter().all(is_live)
            }
            Step::Pool(_) if self.is_forced_read_only => false,
            Step::Pool(PoolStep::AddDevice(mapper) | PoolStep::Replace { mapper, .. }) => {
                is_live(mapper)
            }
            _ => true,
        }
    }

    /// Whether a step that has begun gets to its end.
    pub fn can_end(&self, step: &Step) -> bool {
        let working = self.working();
        let is_readable =
            |file: &usize| self.readable_copies(*file) > 0 || !self.owed_files.contains(file);
        let can_read_from = |devid: Devid| {
            let mut there = self
                .files
                .iter()
                .filter(|(_, chunk)| chunk.contains(&devid));
            there.all(|(file, _)| is_readable(file))
        };
        match step {
            Step::Pool(_) if self.is_forced_read_only => false,
            Step::Pool(PoolStep::ReadBack { accept_damage, .. }) => {
                *accept_damage || self.files.keys().all(is_readable)
            }
            Step::Pool(
                PoolStep::Verify(Verifying { uuid: checked, .. })
                | PoolStep::ScrubMissed { uuid: checked, .. },
            ) => working.values().any(|number| uuid(*number) == *checked),
            Step::Pool(PoolStep::Replace { .. } | PoolStep::Await(ExclusiveOp::DeviceReplace)) => {
                // It passes over data that it cannot read, and stops at such metadata.
                let stops = self.lacking() > 1 && self.world.generation.is_multiple_of(3);
                working.contains_key(&Devid::REPLACE_TARGET) && !stops
            }
            Step::Pool(PoolStep::RemoveDevice(devid, _)) => {
                let others_work = self.lacking() == usize::from(!working.contains_key(devid));
                others_work && (can_read_from(*devid) || !working.contains_key(devid))
            }
            Step::Pool(PoolStep::Mirror(_) | PoolStep::Reduce(_) | PoolStep::Spread) => {
                let is_none_pulled = working.len() == self.world.held.iter().flatten().count();
                is_none_pulled && self.files.keys().all(is_readable)
            }
            _ => self.can_begin(step),
        }
    }

    pub fn drive_behind(&self, name: &str) -> Option<u64> {
        let mut mappers = self.world.mappers.iter();
        let mapper = mappers.find(|mapper| mapper.name == name && mapper.is_live())?;
        Some(number_of(mapper.uuid))
    }

    /// The commit that btrfs would go on from.
    fn newest_commit(&self, mounting: &Mounting) -> Option<Rc<Commit>> {
        let drives = mounting.mappers.iter().map(|name| self.drive_behind(name));
        let drives: Vec<_> = drives.collect::<Option<_>>()?;
        let generation = |number: &&u64| {
            let superblock = self.world.drives[**number as usize - 1].superblock;
            superblock.map(|superblock| superblock.generation)
        };
        self.commits
            .get(drives.iter().max_by_key(generation)?)
            .cloned()
    }

    fn can_mount(&self, mounting: &Mounting) -> bool {
        let Some(commit) = self.newest_commit(mounting) else {
            return false;
        };
        let given = mounting
            .mappers
            .iter()
            .filter_map(|name| self.drive_behind(name));
        let given: BTreeSet<_> = given.collect();
        let devices = commit.devices.values();
        let lacking = devices
            .filter(|(number, _)| !given.contains(number))
            .count();
        let is_given = |devid: &Devid| given.contains(&commit.devices[devid].0);
        let has_every_chunk = commit
            .files
            .values()
            .all(|chunk| chunk.iter().any(is_given));
        let tolerated = usize::from(has_every_chunk);
        let target = mounting
            .replace_target
            .as_ref()
            .map(|name| self.drive_behind(name));
        let lacks_target = commit.replacing.is_some() && target.is_none();
        target != Some(None)
            && (lacking == 0 || (mounting.degraded && lacking <= tolerated))
            && (!lacks_target || mounting.fallback().as_ref().unwrap_or(mounting).degraded)
    }

    /// btrfs knows such a device by its devid alone, so no program can tell which drive it was. A
    /// step on it touches no drive, and is still held to rule 3.
    fn is_missing_and_on_no_record(&self, devid: Devid) -> bool {
        let held = self.world.held.iter().flatten();
        let is_missing = held.into_iter().all(|(held, _)| *held != devid);
        self.world.devices.get(&devid).is_some_and(|&(number, _)| {
            let mut records = self.surviving_records();
            is_missing
                && !self.is_listed(number)
                && !records.any(|record| record.members.contains_key(&uuid(number)))
        })
    }

    /// The part of a step that is done when it is interrupted half-way.
    pub fn begin(&mut self, step: &Step) {
        if let Step::Pool(PoolStep::RemoveDevice(devid, _) | PoolStep::Replace { devid, .. }) = step
            && !self.is_missing_and_on_no_record(*devid)
        {
            assert_eq!(
                self.world.devices.get(devid).map(|(number, _)| *number),
                self.journal_is_meant_for,
                "rule 4: a step falls on another disk than its operation was meant for"
            );
        }
        self.keeping_every_file(step, |machine| {
            machine.world.start(step);
            if let Step::Pool(PoolStep::Replace { .. }) = step {
                let (_, target) = machine.world.replacing.unwrap();
                machine.with_write_errors.remove(&target);
                machine.copy_to_target();
            }
        });
    }

    pub fn end(&mut self, step: &Step) {
        self.keeping_every_file(step, |machine| match step {
            Step::Mount(MountStep::Mount(mounting)) => machine.mount(mounting),
            Step::Mapper(MapperStep::Disconnect(name)) => {
                let mut mappers = machine.world.mappers.iter_mut();
                mappers.find(|mapper| mapper.name == *name).unwrap().backing = None;
            }
            Step::Pool(PoolStep::Verify(verifying)) => machine.verify(verifying),
            Step::Mapper(MapperStep::CopyMissed(returning)) => {
                machine.copy_missed(step, number_of(returning.uuid))
            }
            Step::Pool(PoolStep::ScrubMissed { uuid, .. }) => {
                machine.scrub_missed(step, number_of(*uuid))
            }
            Step::Pool(step) => machine.end_on_pool(step),
            _ => machine.world.complete(step),
        });
        if let Some(journal) = &mut self.world.journal {
            journal.reached.extend(step.rules().milestone);
        }
    }

    /// Rule 3.
    fn keeping_every_file(&mut self, step: &Step, act: impl FnOnce(&mut Self)) {
        let may_touch_files = match step {
            Step::Disk(DiskStep::WriteToken { .. })
            | Step::Mapper(MapperStep::Open(_) | MapperStep::Close(_))
            | Step::State(_) => return act(self),
            Step::Pool(PoolStep::ReadBack { .. }) => false,
            other => matches!(other, Step::Pool(_)),
        };
        let before = self.surviving_files();
        act(self);
        let drives = &self.world.drives;
        self.copies
            .retain(|number, _| drives[*number as usize - 1].superblock.is_some());
        let after = self.surviving_files();
        assert!(
            before
                .difference(&after)
                .all(|file| !self.owed_files.contains(file)),
            "rule 3: \"{step}\" has erased the last copy of a file"
        );
        if may_touch_files {
            self.commit(2);
        }
    }

    fn copy_to_target(&mut self) {
        let Some((source, target)) = self.world.replacing else {
            return;
        };
        let there = self
            .files
            .iter()
            .filter(|(_, chunk)| chunk.contains(&source));
        let readable = there
            .map(|(file, _)| *file)
            .filter(|file| self.readable_copies(*file) > 0);
        let readable: Vec<_> = readable.collect();
        self.copies.entry(target).or_default().extend(readable);
    }

    fn end_on_pool(&mut self, step: &PoolStep) {
        let (leaving, copies) = match step {
            PoolStep::RemoveDevice(devid, _) => (Some(*devid), 2),
            PoolStep::Reduce(_) => (None, 1),
            PoolStep::Mirror(_) | PoolStep::Spread => (None, 2),
            _ => (None, 0),
        };
        let mut homes = Vec::from_iter(self.working().into_keys());
        homes.retain(|devid| Some(*devid) != leaving);
        for (file, chunk) in self.files.clone().into_iter().filter(|_| copies > 0) {
            let moves = match step {
                PoolStep::RemoveDevice(devid, _) => chunk.contains(devid),
                PoolStep::Mirror(_) => chunk.len() == 1,
                _ => true,
            };
            if moves && self.readable_copies(file) == 0 {
                // Its owner has agreed to lose it, and deletes it.
                self.delete(file);
            } else if moves {
                let copies = if leaving.is_some() {
                    chunk.len()
                } else {
                    copies
                };
                let home = (file..file + copies).map(|at| homes[at % homes.len()]);
                self.place(file, Vec::from_iter(BTreeSet::from_iter(home)));
            }
        }
        self.copy_to_target();
        self.has_left_gaps |= self.world.replacing.is_some()
            && self
                .files
                .keys()
                .any(|file| self.readable_copies(*file) == 0);
        if let PoolStep::ReadBack {
            accept_damage: true,
            ..
        } = step
        {
            self.give_up_unreadable_files();
        }
        if let PoolStep::ReadBack { .. } = step {
            self.scrub(|_| true);
        }
        self.world.complete(&Step::Pool(step.clone()));
    }

    fn give_up_unreadable_files(&mut self) {
        let owed = self.owed_files.iter().copied();
        self.owed_files = owed
            .filter(|file| self.readable_copies(*file) > 0)
            .collect();
    }

    fn mount(&mut self, mounting: &Mounting) {
        let commit = self.newest_commit(mounting).unwrap();
        let world = &mut self.world;
        (world.devices, world.profiles) = (commit.devices.clone(), commit.profiles.clone());
        world.replacing = commit.replacing;
        world.operation = commit.is_balancing.then_some(ExclusiveOp::BalancePaused);
        self.files = commit.files.clone();

        // btrfs passes over a disk that the filesystem no longer lists.
        let is_device = |number| commit.devices.values().any(|(device, _)| *device == number);
        let mut taken = mounting.clone();
        taken
            .mappers
            .retain(|name| self.drive_behind(name).is_some_and(is_device));
        self.world.complete(&Step::Mount(MountStep::Mount(taken)));
        self.commit(0);

        // A restored journal that has a disk down as rebuilt overrules the records of its absence.
        let journal = self.world.journal.as_ref().filter(|_| self.has_lost_state);
        let is_misled = journal.is_some_and(|journal| journal.has(Milestone::StaleCopyDiscarded));
        let hidden = self.owed_files.iter().copied();
        let hidden: Vec<_> = hidden
            .filter(|file| self.readable_copies(*file) == 0)
            .collect();
        for file in hidden {
            // Unless its own token says so, nothing tells that a disk on record as absent is newer.
            let is_taken_for_stale = |number: u64| {
                let header = self.world.drives[number as usize - 1].header.as_ref();
                let record = header.and_then(|header| header.token.record());
                self.recorded_absent().contains(&number)
                    && record.is_none_or(|record| record.absent.is_empty())
            };
            let holds_it = |number| {
                self.is_usable(number) && self.has_copy(number, file) && !is_taken_for_stale(number)
            };
            let is_in_reach =
                (self.world.drives.iter()).any(|drive| drive.attached && holds_it(drive.number));
            assert!(
                !is_in_reach
                    || is_misled
                    || self.has_forked_unknowingly
                    || self.files.contains_key(&file),
                "rule 3: the mount drops a file that an attached disk holds, and nobody was asked"
            );
            if !self.files.contains_key(&file) {
                self.has_forked_unknowingly = true;
                self.owed_files.remove(&file);
            }
        }
    }

    /// A person has agreed to go on from what this mount has.
    pub fn give_up_files_outside(&mut self, mounting: &Mounting) {
        self.has_left_gaps = true;
        let kept: Vec<_> = (self.world.drives.iter())
            .filter(|drive| mounting.mappers.contains(&drive.name().label()))
            .filter_map(|drive| Some((drive.superblock?.generation, drive.number)))
            .collect();
        let newest = kept
            .iter()
            .max()
            .and_then(|(_, number)| self.commits.get(number));
        let is_kept = |file: &usize| {
            let chunk = newest
                .and_then(|commit| commit.files.get(file))
                .into_iter()
                .flatten();
            let mut drives = chunk.filter_map(|devid| Some(newest?.devices.get(devid)?.0));
            drives.any(|number| {
                kept.iter().any(|(_, one)| *one == number) && self.has_copy(number, *file)
            })
        };
        self.owed_files = self.owed_files.iter().copied().filter(is_kept).collect();
    }
}
