//! A [`World`] with files on it, and with all that braid cannot see: which drive holds which file
//! and which state of the filesystem, which drives are dead, and whom a journal was meant for.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::rc::Rc;

use super::dice::Dice;
use crate::health::{Acks, Alert};
use crate::model::examples::uuid;
use crate::model::*;
use crate::plan::tests::world::{World, number_of};

/// The filesystem as one commit leaves it. A mount goes on from that of its newest drive.
#[derive(Clone, Debug, Default)]
pub struct Commit {
    pub devices: BTreeMap<Devid, (u64, u64)>,
    pub profiles: Vec<Profile>,
    pub replacing: Option<(Devid, u64)>,
    pub is_balancing: bool,
    pub files: Files,
}

/// Each file by its number, with the devices that are meant to hold it.
pub type Files = BTreeMap<usize, Vec<Devid>>;

/// Every other file has no checksums, so a scrub cannot repair it.
pub fn is_nocow(file: usize) -> bool {
    file.is_multiple_of(2)
}

/// The journal, with the drive that it takes out or rebuilds.
pub type JournalCopy = (Journal, Option<u64>);

#[derive(Clone)]
pub struct Machine {
    pub world: World,
    pub dice: Dice,
    /// What has happened, for the report of a failure. Only a second run keeps it.
    pub story: Option<Vec<String>>,

    pub files: Files,
    pub files_written: usize,
    /// The files that each drive has a good copy of.
    pub copies: BTreeMap<u64, BTreeSet<usize>>,
    /// The files that nobody has agreed to lose.
    pub owed_files: BTreeSet<usize>,
    /// The last commit that reached each drive.
    pub commits: BTreeMap<u64, Rc<Commit>>,
    /// The last commit that reached any.
    pub latest: Rc<Commit>,
    pub dead: BTreeSet<u64>,
    /// The drives on which btrfs has counted failed writes.
    pub with_write_errors: BTreeSet<u64>,
    pub is_forced_read_only: bool,
    /// The pool went on from old disks while no record of the newer ones was in reach.
    pub has_forked_unknowingly: bool,

    pub journal_is_meant_for: Option<u64>,
    /// A stale disk was readmitted, or a rebuild passed over a file. Only the state directory knows.
    pub has_left_gaps: bool,
    /// A check has found files that cannot be read.
    pub has_known_damage: bool,
    pub has_lost_state: bool,
    pub is_journal_corrupt: bool,
    pub is_pool_json_corrupt: bool,
    pub alerts: Vec<Alert>,
    pub acks: Acks,
    /// The state directory as it has been at each change.
    pub backups: Vec<(Membership, Option<JournalCopy>)>,
}

impl Machine {
    pub fn new(disks: u64) -> Self {
        let world = World::new(disks, disks);
        let mut machine = Self {
            backups: vec![(world.membership.clone(), None)],
            world,
            dice: Dice(0),
            story: None,
            files: Files::new(),
            files_written: 0,
            copies: BTreeMap::new(),
            owed_files: BTreeSet::new(),
            commits: BTreeMap::new(),
            latest: Rc::default(),
            dead: BTreeSet::new(),
            with_write_errors: BTreeSet::new(),
            is_forced_read_only: false,
            has_forked_unknowingly: false,
            journal_is_meant_for: None,
            has_left_gaps: false,
            has_known_damage: false,
            has_lost_state: false,
            is_journal_corrupt: false,
            is_pool_json_corrupt: false,
            alerts: Vec::new(),
            acks: Acks::default(),
        };
        machine.write();
        machine
    }

    pub fn tell(&mut self, what: impl Display) {
        if let Some(story) = &mut self.story {
            story.push(what.to_string());
        }
    }

    pub fn facts(&self) -> Facts {
        let mut facts = self.world.facts();
        if let Mounted::Pool(pool) = &mut facts.mounted {
            pool.read_only = self.is_forced_read_only;
            for device in pool.devices.iter_mut().filter(|device| device.is_present()) {
                let number = self.world.devices[&device.devid].0;
                device.errors.write_io_errs = self.with_write_errors.contains(&number).into();
            }
        }
        facts
    }

    pub fn is_mounted(&self) -> bool {
        self.world.held.is_some()
    }

    /// The drive behind each device that the mounted pool can write to, a replace's target too.
    pub fn working(&self) -> BTreeMap<Devid, u64> {
        let live = |(&devid, node): (&Devid, &String)| {
            let mut mappers = self.world.mappers.iter();
            let mapper = mappers.find(|mapper| mapper.node == *node && mapper.is_live())?;
            Some((devid, number_of(mapper.uuid)))
        };
        self.world.held.iter().flatten().filter_map(live).collect()
    }

    /// How many of its devices the mounted pool has to do without.
    pub fn lacking(&self) -> usize {
        let working = self.working();
        let devids = self.world.devices.keys();
        devids.filter(|devid| !working.contains_key(devid)).count()
    }

    /// Whether btrfs could take this drive for a device of the pool, were it attached.
    pub fn is_usable(&self, number: u64) -> bool {
        let superblock = self.world.drives[number as usize - 1].superblock;
        !self.dead.contains(&number)
            && superblock.is_some_and(|one| one.devid != Devid::REPLACE_TARGET)
    }

    pub fn has_copy(&self, number: u64, file: usize) -> bool {
        self.copies
            .get(&number)
            .is_some_and(|files| files.contains(&file))
    }

    /// The files that a usable drive holds.
    pub fn surviving_files(&self) -> BTreeSet<usize> {
        let usable = self
            .copies
            .iter()
            .filter(|(number, _)| self.is_usable(**number));
        usable.flat_map(|(_, files)| files).copied().collect()
    }

    /// How many good copies of the file the mounted pool can read.
    pub fn readable_copies(&self, file: usize) -> usize {
        let working = self.working();
        let devids = self.files.get(&file).into_iter().flatten();
        devids
            .filter_map(|devid| working.get(devid))
            .filter(|number| self.has_copy(**number, file))
            .count()
    }

    pub fn unreadable_files(&self) -> Vec<usize> {
        let files = self.files.keys().copied();
        files
            .filter(|file| self.readable_copies(*file) == 0)
            .collect()
    }

    /// Writes a file to each pair of neighbouring devices, as far as they work.
    pub fn write(&mut self) {
        if !self.is_mounted() || self.is_forced_read_only {
            return;
        }
        let (working, devids) = (
            self.working(),
            Vec::from_iter(self.world.devices.keys().copied()),
        );
        let width = if self.world.profiles.contains(&Profile::Raid1) {
            2
        } else {
            1
        };
        for first in 0..devids.len() {
            let chunk: BTreeSet<_> = (first..first + width)
                .map(|at| devids[at % devids.len()])
                .collect();
            if chunk.iter().any(|devid| working.contains_key(devid)) {
                self.files_written += 1;
                self.owed_files.insert(self.files_written);
                self.place(self.files_written, Vec::from_iter(chunk));
            }
        }
        self.commit(2);
    }

    pub fn delete(&mut self, file: usize) {
        self.files.remove(&file);
        self.owed_files.remove(&file);
    }

    /// Moves a file to these devices. One that is being replaced passes its writes on.
    pub fn place(&mut self, file: usize, chunk: Vec<Devid>) {
        for (devid, number) in self.working() {
            let source = self
                .world
                .replacing
                .filter(|_| devid == Devid::REPLACE_TARGET);
            let copies = self.copies.entry(number).or_default();
            if chunk.contains(&source.map_or(devid, |(source, _)| source)) {
                copies.insert(file);
            } else {
                copies.remove(&file);
            }
        }
        self.files.insert(file, chunk);
    }

    pub fn commit(&mut self, generations: u64) {
        if !self.is_mounted() || self.is_forced_read_only {
            return;
        }
        self.world.generation += generations;
        self.world.commit();
        self.latest = Rc::new(Commit {
            devices: self.world.devices.clone(),
            profiles: self.world.profiles.clone(),
            replacing: self.world.replacing,
            is_balancing: matches!(
                self.world.operation,
                Some(ExclusiveOp::Balance | ExclusiveOp::BalancePaused)
            ),
            files: self.files.clone(),
        });
        for number in self.working().into_values() {
            self.commits.insert(number, self.latest.clone());
        }
    }

    /// btrfs gives up writing once it misses every copy of something, which it does not always
    /// notice at once.
    pub fn pull(&mut self, number: u64) {
        self.tell(format_args!("d{number} is pulled"));
        self.world.pull(number);
        let lacking = self.lacking();
        let is_beyond_raid1 =
            lacking > 1 || (lacking == 1 && self.world.profiles == [Profile::Single]);
        let has_nothing_left = lacking == self.world.devices.len();
        if self.is_mounted() && is_beyond_raid1 && (has_nothing_left || self.dice.one_in(2)) {
            self.tell("btrfs turns read-only");
            self.is_forced_read_only = true;
            self.end_btrfs_operation();
        }
    }

    pub fn end_btrfs_operation(&mut self) {
        (self.world.operation, self.world.replacing) = (None, None);
        if let Some(held) = &mut self.world.held {
            held.remove(&Devid::REPLACE_TARGET);
        }
    }

    pub fn cut_power(&mut self) {
        self.world.cut_power();
        self.is_forced_read_only = false;
    }

    pub fn attach_survivors(&mut self) {
        for drive in &mut self.world.drives {
            drive.attached = !self.dead.contains(&drive.number);
        }
    }

    /// A blank drive that is larger than all before it.
    pub fn buy_drive(&mut self) -> u64 {
        let number = self.world.drives.len() as u64 + 1;
        self.world.drives.push(World::blank_drive(number));
        number
    }

    pub fn back_up_state(&mut self) {
        let journal = self.world.journal.clone();
        let state = (
            self.world.membership.clone(),
            journal.map(|journal| (journal, self.journal_is_meant_for)),
        );
        if self.backups.last() != Some(&state) {
            self.backups.push(state);
        }
    }

    pub fn token_records(&self) -> impl Iterator<Item = &TokenRecord> {
        let drives = self.world.drives.iter();
        drives.filter_map(|drive| drive.header.as_ref()?.token.record())
    }

    /// The drives that these tokens have down as absent.
    pub fn absent_by<'a>(&self, records: impl Iterator<Item = &'a TokenRecord>) -> BTreeSet<u64> {
        let members = || self.world.membership.disks.keys().copied();
        let absent = records.flat_map(|record| {
            record
                .absences(members())
                .into_keys()
                .chain(record.absent.keys().copied())
        });
        absent.map(number_of).collect()
    }

    /// The drives that pool.json or any token has down as absent.
    pub fn recorded_absent(&self) -> BTreeSet<u64> {
        let in_pool_json = (self.world.membership.disks.values())
            .flat_map(|member| member.went_on_without.keys().copied());
        let mut absent = self.absent_by(self.token_records());
        absent.extend(in_pool_json.map(number_of));
        absent
    }

    /// The tokens of the drives that have not died.
    pub fn surviving_records(&self) -> impl Iterator<Item = &TokenRecord> + Clone {
        let drives = self
            .world
            .drives
            .iter()
            .filter(|drive| !self.dead.contains(&drive.number));
        drives.filter_map(|drive| drive.header.as_ref()?.token.record())
    }

    pub fn is_member_by_the_tokens(&self, number: u64) -> bool {
        let mut records = self.surviving_records();
        records
            .clone()
            .any(|record| record.members.contains_key(&uuid(number)))
            && !records.any(|record| record.former.contains(&uuid(number)))
    }

    pub fn is_listed(&self, number: u64) -> bool {
        self.world.membership.disks.contains_key(&uuid(number))
    }
}
