//! A [`World`] that is written to, with a list of which drive holds each acknowledged write.

use std::collections::BTreeSet;

use super::world::World;
use crate::model::CopyCount;
use crate::model::examples::{THEN, uuid};
use crate::model::*;
use crate::plan::records::{self, DiskPresence};
use crate::plan::{self, Access, MountStep, Planned, PoolStep, Recovery, Step, Way};

type Drives = BTreeSet<u64>;

#[derive(Clone, Debug)]
struct Write {
    /// The drives of its chunk. It has no checksum, so a read may be served from any.
    chunk: Drives,
    on: Drives,
}

impl Write {
    fn is_served_by(&self, mounted: &Drives) -> bool {
        !self.chunk.is_disjoint(mounted)
            && self
                .chunk
                .intersection(mounted)
                .all(|drive| self.on.contains(drive))
    }
}

#[derive(Debug)]
pub enum Halt {
    Refused(Refusal),
    PowerCut,
}

#[derive(Debug)]
pub struct WriteTracker {
    pub world: World,
    pub copies: u64,
    pub way: Way,
    /// How many more steps can be taken before the power fails, half-way through the next.
    pub steps_until_power_cut: Option<usize>,
    /// Whether the machine has seen the pool's whole life.
    pub remembers: bool,
    acknowledged: Vec<Write>,
    /// Written after a disk dropped out and before that is on record. No record can vouch for these
    /// yet.
    exposed: Vec<Write>,
    is_on_record: bool,
}

impl WriteTracker {
    pub fn new(disks: u64) -> Self {
        Self::with_copies(disks, CopyCount::TWO)
    }

    pub fn with_copies(disks: u64, copies: CopyCount) -> Self {
        let world = World::with_copies(disks, disks, copies);
        Self {
            world,
            copies: copies.get() as u64,
            way: Way::Quick,
            steps_until_power_cut: None,
            remembers: true,
            acknowledged: Vec::new(),
            exposed: Vec::new(),
            is_on_record: true,
        }
    }

    fn drives(&self, chosen: impl Fn(u64) -> bool) -> Drives {
        (1..=self.world.drives.len() as u64)
            .filter(|number| chosen(*number))
            .collect()
    }

    fn working(&self) -> Drives {
        let facts = self.world.facts();
        self.drives(|number| facts.pool().is_some_and(|pool| pool.holds(uuid(number))))
    }

    /// A write that is only synced to the log moves no generation.
    pub fn write(&mut self, first: u64, second: u64, commits: u64) {
        let (count, working) = (self.world.drives.len() as u64, self.working());
        if working.len() as u64 + self.copies <= count {
            return;
        }
        let mut chunk = Drives::from([
            first % count + 1,
            (first + 1 + second % (count - 1)) % count + 1,
        ]);
        if self.copies > 2 {
            let mut all = (first..).map(|at| at % count + 1);
            chunk.extend(all.find(|drive| !chunk.contains(drive)));
        }
        let write = Write {
            on: &chunk & &working,
            chunk,
        };
        if self.is_on_record {
            &mut self.acknowledged
        } else {
            &mut self.exposed
        }
        .push(write);
        self.world.generation += commits;
        self.world.commit();
    }

    pub fn pull(&mut self, number: u64) {
        if self.working().contains(&number) {
            (self.is_on_record, self.exposed) = (false, Vec::new());
        }
        self.world.pull(number);
    }

    pub fn cut_power(&mut self) {
        self.world.cut_power();
        (self.is_on_record, self.exposed) = (true, Vec::new());
    }

    pub fn monitor(&mut self) -> Result<(), Halt> {
        self.run_until_done(|facts, _| {
            Ok(facts
                .pool()
                .map(|pool| records::dropouts(facts, &DiskPresence::of(pool)))
                .unwrap_or_default()
                .into_steps()
                .into())
        })?;
        self.acknowledged.append(&mut self.exposed);
        self.is_on_record = true;
        Ok(())
    }

    pub fn lock(&mut self) -> Result<(), Halt> {
        self.monitor().map(|()| self.cut_power())
    }

    pub fn lose_state(&mut self) {
        self.cut_power();
        (self.world.membership, self.world.journal, self.remembers) =
            (Membership::default(), None, false);
    }

    pub fn discover(&mut self) -> Result<(), Halt> {
        self.world.membership =
            plan::discover::find(&self.world.facts(), None).map_err(Halt::Refused)?;
        Ok(())
    }

    /// `unlock`, or `recover` while an operation is unfinished. A machine that knows no pool
    /// discovers it first.
    pub fn unlock(&mut self, access: &Access) -> Result<(), Halt> {
        if self.world.membership.is_empty() {
            self.discover()?;
        }
        if self.world.journal.is_none() || access.keep.is_some() || access.read_only {
            self.run_until_done(|facts, journal| plan::unlock(facts, access, journal))?;
        }
        if access.read_only {
            Ok(())
        } else {
            self.recover(access.allow_degraded || access.keep.is_some())
        }
    }

    fn recover(&mut self, allow_degraded: bool) -> Result<(), Halt> {
        let recovery = Recovery {
            allow_degraded,
            cancel_balance: true,
        };
        self.run_until_done(|facts, journal| {
            journal.map_or(Ok(Vec::new().into()), |one| {
                plan::owed(one, facts, &recovery)
            })
        })?;
        self.world.journal = None;
        Ok(())
    }

    pub fn abandon(&mut self) -> Result<(), Halt> {
        let recovery = Recovery {
            allow_degraded: true,
            cancel_balance: true,
        };
        self.run_until_done(|facts, journal| plan::abandon(journal, facts, &recovery))?;
        self.world.journal = None;
        Ok(())
    }

    pub fn rejoin(&mut self, name: &DiskName) -> Result<(), Halt> {
        if self.world.journal.is_some() {
            return Ok(());
        }
        let Some(uuid) = plan::stale_member(&self.world.facts(), name).map_err(Halt::Refused)?
        else {
            return Ok(());
        };
        if plan::needs_unlock_first(&self.world.facts(), uuid, self.way) {
            self.run_until_done(|facts, _| plan::unlock_without(facts, name))?;
        }
        // What is left of a rejoin whose journal was lost is cancelled by hand, as the refusal
        // says.
        if self.world.held.is_some()
            && (self.world.operation.is_some() || self.world.replacing.is_some())
        {
            self.world
                .take(&Step::Pool(PoolStep::Cancel(ExclusiveOp::DeviceReplace)));
        }
        let Some(proposal) =
            plan::rejoin(&self.world.facts(), name, self.way).map_err(Halt::Refused)?
        else {
            return Ok(());
        };
        let journal = Journal::new(proposal.intent, THEN);
        plan::owed(&journal, &self.world.facts(), &Recovery::default()).map_err(Halt::Refused)?;
        self.world.journal = Some(journal);
        self.recover(false)
    }

    /// Does as the executor does, for a person who agrees to every loss of data that they are
    /// warned of.
    fn run_until_done(
        &mut self,
        planner: impl Fn(&Facts, Option<&Journal>) -> Planned,
    ) -> Result<(), Halt> {
        for _ in 0..40 {
            let plan =
                planner(&self.world.facts(), self.world.journal.as_ref()).map_err(|refusal| {
                    if self.world.held.is_none() {
                        self.world.mappers.clear();
                    }
                    Halt::Refused(refusal)
                })?;
            if let (Some(_), Some(Step::Mount(MountStep::Mount(mounting)))) =
                (&plan.data_loss_warning, plan.steps.last())
            {
                let kept =
                    self.drives(|number| mounting.mappers.contains(&format!("braid-d{number}")));
                self.acknowledged.retain(|write| write.is_served_by(&kept));
            }
            if plan.steps.is_empty() {
                return Ok(());
            }
            plan.next_steps()
                .iter()
                .try_for_each(|step| self.take(step))?;
        }
        panic!(
            "the plan goes in circles: {:#?}",
            planner(&self.world.facts(), self.world.journal.as_ref())
        );
    }

    fn take(&mut self, step: &Step) -> Result<(), Halt> {
        let is_cut = self.steps_until_power_cut == Some(0);
        self.steps_until_power_cut = self
            .steps_until_power_cut
            .and_then(|left| left.checked_sub(1));
        if is_cut {
            self.world.start(step)
        } else {
            self.world.take(step)
        }

        let erased =
            self.drives(|number| self.world.drives[number as usize - 1].superblock.is_none());
        let (working, replacing) = (self.working(), self.world.replacing);
        let copied = self.world.copied_by(step).filter(|_| !is_cut);
        for write in self.acknowledged.iter_mut().chain(&mut self.exposed) {
            if let Some((target, sources)) = &copied
                && write.chunk.contains(target)
                && sources.iter().any(|source| write.on.contains(source))
            {
                write.on.insert(*target);
            }
            write.on.retain(|drive| !erased.contains(drive));
            // A replace that is resumed does not go back, so at worst all the copying is done at
            // its start.
            if let Step::Pool(PoolStep::Replace { devid, .. }) = step
                && let target = replacing.map_or(self.world.devices[devid].0, |(_, target)| target)
                && write.chunk.contains(&target)
                && !write.on.is_disjoint(&working)
            {
                write.on.insert(target);
            }
        }
        assert!(
            self.acknowledged.iter().all(|write| !write.on.is_empty()),
            "\"{step}\" erased the last copy"
        );
        if is_cut {
            self.cut_power();
            return Err(Halt::PowerCut);
        }
        if matches!(
            step,
            Step::Mount(MountStep::Mount(_))
                | Step::Pool(PoolStep::Replace { .. })
                | Step::Pool(PoolStep::Await(_))
        ) && !self.world.facts().is_rescue()
        {
            self.assert_nothing_is_hidden(step);
        }
        Ok(())
    }

    /// Only a machine that has lost its state cannot know of writes whose disks are all away.
    fn assert_nothing_is_hidden(&self, step: &Step) {
        let (working, facts) = (self.working(), self.world.facts());
        let seen = self.drives(|number| {
            facts.live_mapper(uuid(number)).is_some()
                || (matches!(step, Step::Mount(MountStep::Mount(_)))
                    && facts.disk(uuid(number)).is_some()
                    && facts.membership.disks.contains_key(&uuid(number)))
        });
        for write in self
            .acknowledged
            .iter()
            .filter(|write| self.remembers || !write.on.is_disjoint(&seen))
        {
            assert!(
                write.is_served_by(&working),
                "after \"{step}\", {working:?} do not serve {write:?}"
            );
        }
    }

    pub fn acknowledged(&self) -> usize {
        self.acknowledged.len()
    }
}
