//! `unlock --readmit`: a stale disk is mounted with the others, as one that is behind, so that it
//! can repair them. btrfs knows an old block by its checksum, where it has one.

use super::candidates::{MountCandidates, Selection};
use crate::model::{Command, DiskRemedy, LuksUuid, Refusal, Remedy};

impl MountCandidates<'_> {
    pub fn readmit(&self, uuid: LuksUuid) -> Result<Selection, Refusal> {
        let name = self.name(uuid);
        let mut selected = self.current();
        selected.push(uuid);
        if selected.len() + self.losses_survived <= self.membership.disks.len()
            || !self.attached.contains(&uuid)
            || self.lacks_unlisted
        {
            return Err(Refusal::degraded(
                format!(
                    "{name} can be readmitted only with {} attached and current:\n{}",
                    if self.losses_survived == 1 {
                        "every other disk"
                    } else {
                        "all but one of the other disks"
                    },
                    self.faults()
                ),
                Remedy::Run(Command::Unlock, "says how to go on"),
            ));
        }
        let give_up = Command::RejoinAcceptingDamage(self.membership.argument_for(uuid));
        if self.without_filesystem.contains(&uuid) {
            return Err(Refusal::new(
                format!("{name} holds no filesystem to repair from"),
                Remedy::Run(give_up, "rebuilds it"),
            ));
        }
        if self.may_have_own_writes(uuid) {
            return Err(Refusal::new(
                format!(
                    "{name} may have been written to apart from the other disks, and mounting them together would damage the pool"
                ),
                DiskRemedy::SalvageStaleCopy(self.membership.argument_for(uuid)),
            ));
        }

        let mut selection = Selection {
            overruled: selected.clone(),
            ..self.select(selected)
        };
        // From now on it lacks the same disks as the others, whatever it lacked before.
        if let Some(member) = selection.membership.disks.get_mut(&uuid) {
            member
                .went_on_without
                .retain(|absent, _| !selection.selected.contains(absent));
        }
        selection.membership.clear_absence(uuid);
        selection.membership.note_behind(uuid, self.facts.now);
        selection.data_loss_warning = Some(format!(
            "{name} is mounted although it is stale. Until `braid rejoin` has made it current, NOCOW \
             files that were written without it may read as they were before: do not use them."
        ));
        Ok(selection)
    }

    fn may_have_own_writes(&self, uuid: LuksUuid) -> bool {
        let generation =
            |uuid: &LuksUuid| Some(self.facts.live_mapper(*uuid)?.superblock?.generation);
        let newest_of_others = self.current().iter().filter_map(generation).max();
        self.stale
            .get(&uuid)
            .is_some_and(|absence| absence.has_own_writes)
            || self.facts.went_on_without(uuid).keys().any(|other| {
                !self.stale.contains_key(other) || self.membership.have_diverged(uuid, *other)
            })
            || newest_of_others.is_some_and(|newest| generation(&uuid) > Some(newest))
    }
}
