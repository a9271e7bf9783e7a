//! Rule 5: an owner who attaches every disk that is left, and then does only as they are told.

use super::executor::Halt;
use super::machine::Machine;
use crate::model::examples::uuid;
use crate::model::*;

const MOST_TURNS: usize = 30;

impl Machine {
    pub fn follow_the_advice(&mut self) {
        self.tell("== every surviving disk is attached");
        self.attach_survivors();
        self.follow_until_healthy();
        // What a mounted pool does not show, the next unlock does.
        self.run(&Command::Lock, None)
            .expect("rule 5: a healthy pool does not lock");
        self.follow_until_healthy();

        assert!(
            self.lacking() == 0
                && self.world.profiles == [Profile::Raid1]
                && self.world.replacing.is_none(),
            "rule 5: the pool is called healthy, and is not whole"
        );
        let devices = self.world.devices.values();
        assert!(
            devices.len() == self.world.membership.disks.len()
                && devices
                    .into_iter()
                    .all(|(number, _)| self.is_listed(*number)),
            "rule 4: pool.json does not list the disks of a healthy pool"
        );
        assert!(
            self.has_forked_unknowingly
                || (self.has_left_gaps && self.has_lost_state)
                || self
                    .owed_files
                    .iter()
                    .all(|file| self.readable_copies(*file) == 2),
            "rule 3: a healthy pool lacks a copy of a file that nobody agreed to lose"
        );
    }

    fn follow_until_healthy(&mut self) {
        let mut refused_with = None;
        for _ in 0..MOST_TURNS {
            let is_from_status = refused_with.is_none();
            let Some(remedy) = refused_with.take().or_else(|| self.next()) else {
                if self.world.operation.is_none() {
                    return;
                }
                self.wait_for_btrfs();
                continue;
            };
            if is_from_status {
                self.tell(format_args!("  status: {remedy}"));
            }
            let was_mounted = self.is_mounted();
            let commands = self.understand(&remedy, is_from_status);
            if let Err(Halt::Refused(refusal)) = commands
                .iter()
                .try_for_each(|command| self.run(command, None))
            {
                // `status` reads no superblock and no file, nor a header of a mounted pool.
                let could_have_known = is_from_status
                    && was_mounted
                    && !self.has_lost_state
                    && !matches!(
                        *refusal.remedy,
                        Remedy::Soundness(
                            SoundnessRemedy::ReadmitOrAcceptDamage(_)
                                | SoundnessRemedy::RestoreFilesAndRecover
                        ) | Remedy::Disk(DiskRemedy::GiveUpItsChanges { .. })
                    );
                assert!(
                    !could_have_known || remedy.command().is_none() || self.next() != Some(remedy),
                    "rule 5: `status` goes on naming a command that is refused"
                );
                refused_with = Some(*refusal.remedy);
            }
        }
        panic!("rule 5: the advice goes in circles");
    }

    /// The commands that the owner runs. From `status` they take `next_command` alone, as a script
    /// would. Where the remedy asks for a person, no disk is left to reconnect, so they take the
    /// branch for a dead one, and choose at random.
    fn understand(&mut self, remedy: &Remedy, is_from_status: bool) -> Vec<Command> {
        let mut named = remedy.commands();
        match (remedy, remedy.command()) {
            (Remedy::Mount(MountRemedy::LockThen(_)), _) if !is_from_status => return named,
            (Remedy::Soundness(SoundnessRemedy::ReadmitOrAcceptDamage(_)), _) => {
                return named[..3].into();
            }
            (_, Some(command)) => return vec![command],
            (_, None) => {}
        }
        named.retain(|command| {
            !matches!(
                command,
                Command::UnlockReadOnly | Command::UnlockReadOnlyKeeping(_)
            )
        });
        match remedy {
            Remedy::DiscoverFirst { otherwise, .. } => match self.has_unlisted_device() {
                true => vec![Command::Discover, Command::DiscoverWrite],
                false => self.understand(otherwise, is_from_status),
            },
            Remedy::Disk(DiskRemedy::ReconnectUnidentified(_)) if self.has_unlisted_device() => {
                vec![Command::DiscoverWrite]
            }
            Remedy::Disk(
                DiskRemedy::ReconnectUnidentified(_) | DiskRemedy::ReconnectAndUnlock(_),
            )
            | Remedy::Mount(MountRemedy::MakeWholeOrGoDegraded {
                absent: AbsentDisk::Unlisted,
                opener: Opener::Unlock,
            }) => named.split_off(1),
            Remedy::Mount(MountRemedy::TryDegraded(_)) => named.split_off(1),
            Remedy::Disk(DiskRemedy::ReconnectAndRejoin { .. }) => named.split_off(named.len() / 2),
            Remedy::Disk(DiskRemedy::ChooseDivergedDisk { .. })
            | Remedy::Mount(MountRemedy::CompareDivergedDisks { .. }) => {
                let (choices, mut first): (Vec<_>, Vec<_>) = named
                    .into_iter()
                    .partition(|command| matches!(command, Command::UnlockKeeping(_)));
                first.extend(self.dice.pick(choices));
                first
            }
            Remedy::Disk(DiskRemedy::ReplaceOrRemount(_)) => named.split_off(2),
            Remedy::Operation(OperationRemedy::CancelAnyBalanceAndLock(_)) => {
                named.remove(usize::from(self.world.journal.is_some()));
                named
            }
            Remedy::Space(SpaceRemedy::RecoverOrMakeCopies(..)) => {
                vec![named.remove(usize::from(self.world.journal.is_none()))]
            }
            Remedy::Record(RecordRemedy::AdoptOrCreatePool | RecordRemedy::MendAndAck) => {
                vec![named.remove(0)]
            }
            Remedy::Soundness(SoundnessRemedy::RestoreFilesAndRecover) => {
                self.unreadable_files()
                    .into_iter()
                    .for_each(|file| self.delete(file));
                named
            }
            Remedy::ByHand(_)
            | Remedy::Operation(OperationRemedy::Wait | OperationRemedy::WaitAndRetry) => {
                self.wait_for_btrfs();
                Vec::new()
            }
            _ => named,
        }
    }

    /// The owner knows their own disks.
    fn has_unlisted_device(&self) -> bool {
        let mut devices = self.latest.devices.values();
        devices.any(|(number, _)| {
            self.is_usable(*number)
                && !self.is_listed(*number)
                && !self.world.membership.former.contains(&uuid(*number))
        })
    }
}
