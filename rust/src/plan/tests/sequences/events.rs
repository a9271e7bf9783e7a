//! What can happen to a [`Machine`] before its owner sets out to mend it.

use std::rc::Rc;

use super::executor::{Mishap, Moment};
use super::machine::{Commit, Machine};
use crate::model::*;
use crate::plan::tests::world::number_of;

type Event = fn(&mut Machine);

/// Each with how often it comes up.
const EVENTS: [(usize, Event); 13] = [
    (5, Machine::write_files),
    (3, Machine::miss_writes),
    (5, Machine::pull_an_open_drive),
    (1, Machine::pull_any_drive),
    (4, Machine::return_a_drive),
    (3, Machine::lose_a_drive),
    (2, Machine::monitor),
    (1, Machine::wait_for_btrfs),
    (2, Machine::lose_power),
    (4, Machine::harm_the_state_directory),
    (6, Machine::lock_or_unlock),
    (10, Machine::change_members),
    (7, Machine::take_one_piece_of_advice),
];

impl Machine {
    pub fn let_something_happen(&mut self) {
        let weighted = EVENTS
            .iter()
            .flat_map(|(weight, event)| std::iter::repeat_n(event, *weight));
        self.dice.pick(weighted).unwrap()(self);
    }

    fn write_files(&mut self) {
        self.tell("files are written");
        self.write();
    }

    /// A drive stays attached and fails its writes for a while. A write that fails on every copy is
    /// not acknowledged.
    fn miss_writes(&mut self) {
        let mut working = self.working();
        working.remove(&Devid::REPLACE_TARGET);
        let Some(number) = self
            .dice
            .pick(working.into_values())
            .filter(|_| !self.is_forced_read_only)
        else {
            return;
        };
        self.tell(format_args!("d{number} misses writes"));
        let earlier = self.files_written;
        self.write();
        self.with_write_errors.insert(number);
        for file in earlier + 1..=self.files_written {
            self.copies.entry(number).or_default().remove(&file);
            if self.readable_copies(file) == 0 {
                self.delete(file);
            }
        }
        self.commit(1);
    }

    pub fn pull_an_open_drive(&mut self) {
        let open = self.world.mappers.iter().filter(|mapper| mapper.is_live());
        let number = self.dice.pick(open.map(|mapper| number_of(mapper.uuid)));
        if let Some(number) = number.filter(|_| self.may_pull_another()) {
            self.pull(number);
            if self.dice.one_in(2) {
                self.write_files();
            }
        }
    }

    fn pull_any_drive(&mut self) {
        let attached = self.world.drives.iter().filter(|drive| drive.attached);
        let number = self.dice.pick(attached.map(|drive| drive.number));
        if let Some(number) = number.filter(|_| self.may_pull_another()) {
            self.pull(number);
        }
    }

    /// Half-way through a conversion each disk holds the only copy of something. If two of them
    /// then go on without each other, braid offers no more than to read them.
    fn may_pull_another(&self) -> bool {
        let is_out = |(number, _): &(u64, u64)| {
            !self.world.drives[*number as usize - 1].attached
                || self
                    .commits
                    .get(number)
                    .is_none_or(|commit| !Rc::ptr_eq(commit, &self.latest))
                || (self.is_mounted() && self.lacking() > 0)
        };
        self.latest.files.values().all(|chunk| chunk.len() > 1)
            || !self.latest.devices.values().any(is_out)
    }

    fn return_a_drive(&mut self) {
        let away = self.world.drives.iter().filter(|drive| !drive.attached);
        let away = away
            .map(|drive| drive.number)
            .filter(|number| !self.dead.contains(number));
        if let Some(number) = self.dice.pick(away) {
            self.tell(format_args!("d{number} is back"));
            self.world.drive(number).attached = true;
        }
    }

    /// A drive dies, unless stock tools could then no longer mount the pool for writing.
    fn lose_a_drive(&mut self) {
        let number = self.dice.below(self.world.drives.len()) as u64 + 1;
        let can_spare = |commit: &Commit| {
            let devices = commit.devices.values();
            let lost = devices.filter(|(device, _)| *device == number || !self.is_usable(*device));
            let has_one_copy = commit.files.values().any(|chunk| chunk.len() == 1);
            lost.count() <= usize::from(!has_one_copy)
        };
        let mut surviving = self
            .commits
            .iter()
            .filter(|(other, _)| **other != number && self.is_usable(**other));
        // A disk that has left, with no record of that but the superblocks, counts as a member.
        let lost_members = self.world.drives.iter().filter(|drive| {
            (drive.number == number || self.dead.contains(&drive.number))
                && self.is_member_by_the_tokens(drive.number)
        });
        if self.has_forked_unknowingly
            || lost_members.count() > 1
            || !can_spare(&self.latest)
            || !surviving.all(|(_, commit)| can_spare(commit))
            || !self.dead.insert(number)
        {
            return;
        }
        self.tell(format_args!("d{number} dies"));
        self.pull(number);
        let surviving = self.surviving_files();
        self.owed_files.retain(|file| surviving.contains(file));
    }

    fn lose_power(&mut self) {
        self.tell("the power fails");
        self.cut_power();
    }

    fn harm_the_state_directory(&mut self) {
        let (members, journal) = self.dice.pick(&self.backups).unwrap().clone();
        let (of_pool_json, of_journal) =
            [(true, false), (false, true), (true, true)][self.dice.below(3)];
        let harm = ["restored", "restored", "lost", "corrupt"][self.dice.below(4)];
        self.has_lost_state = true;
        if of_pool_json {
            self.world.membership = Some(members)
                .filter(|_| harm == "restored")
                .unwrap_or_default();
            self.is_pool_json_corrupt = harm == "corrupt";
            let names = text::list(
                self.world
                    .membership
                    .disks
                    .values()
                    .map(|member| &member.name),
            );
            self.tell(format_args!("pool.json is {harm}: {names}"));
        }
        if of_journal {
            let (journal, meant_for) = journal.filter(|_| harm == "restored").unzip();
            let intent = journal
                .as_ref()
                .map(|one| format!("{} {:?}", one.intent, one.reached));
            self.tell(format_args!(
                "the journal is {harm}: {}",
                intent.unwrap_or_default()
            ));
            (self.world.journal, self.journal_is_meant_for) = (journal, meant_for.flatten());
            self.is_journal_corrupt = harm == "corrupt";
        }
    }

    fn some_member(&mut self) -> DiskArgument {
        let names = self
            .world
            .membership
            .disks
            .values()
            .map(|member| member.name.clone());
        let name = self.dice.pick(names);
        DiskArgument::Named(name.unwrap_or_else(|| self.world.drives[0].name()))
    }

    fn lock_or_unlock(&mut self) {
        let has_journal = self.world.journal.is_some() || self.is_journal_corrupt;
        let command = match self.dice.below(6) {
            0 if has_journal => Command::AbandonDegraded,
            _ if self.is_mounted() => Command::Lock,
            1 => Command::UnlockKeeping(self.some_member()),
            _ if has_journal => Command::RecoverDegraded,
            _ => Command::UnlockDegraded,
        };
        self.run_with_mishap(&command);
    }

    /// Two halves that change their members apart, neither knowing of the other, are two pools.
    fn change_members(&mut self) {
        if self.has_forked_unknowingly || self.world.membership.is_empty() {
            return;
        }
        if !self.is_mounted() || self.world.journal.is_some() {
            return self.take_one_piece_of_advice();
        }
        let facts = self.facts();
        let gone = facts.pool().and_then(|pool| pool.gone().next());
        let gone = gone.map(|device| facts.argument_for(device));
        let command = match (gone, self.dice.below(6)) {
            (Some(disk @ DiskArgument::Named(_)), 0 | 1) => Command::Rejoin(disk),
            (Some(disk), 2 | 3) if disk != DiskArgument::Unknown => Command::Replace(disk),
            (Some(_), 4) => Command::RemoveMissing,
            (None, 0 | 1) => Command::Remove(self.some_member()),
            (None, 2 | 3) => Command::Replace(self.some_member()),
            _ => Command::Add,
        };
        self.run_with_mishap(&command);
    }

    fn take_one_piece_of_advice(&mut self) {
        let command = self.next().and_then(|next| next.command());
        if let Some(command) = command {
            self.run_with_mishap(&command);
        }
    }

    fn run_with_mishap(&mut self, command: &Command) {
        let mishap = [Mishap::Kill, Mishap::PowerCut, Mishap::Pull][self.dice.below(3)];
        let after_a_commit = self.dice.one_in(4);
        let mishap = match self.dice.below(8) {
            0 => Some((Moment::AtStep(self.dice.below(5)), mishap)),
            1 => Some((Moment::AtStep(self.dice.below(16)), mishap)),
            2 | 3 => Some((Moment::InLongStep, mishap)),
            4 | 5 => Some((Moment::AtMount, Mishap::MountFails { after_a_commit })),
            _ => None,
        };
        let _ = self.run(command, mishap);
    }
}
