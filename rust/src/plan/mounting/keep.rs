//! `unlock --keep`: a person chooses whose data the pool continues from, when the recorded absences
//! allow no mount.

use super::candidates::{MountCandidates, Selection};
use crate::model::text::{date, list};
use crate::model::{Absence, DiskRemedy, LuksUuid, MountRemedy, Refusal};

impl MountCandidates<'_> {
    /// Selects the disks for `--keep`. A mount can lack only so many disks, so any other stale disk is
    /// mounted all the same, and its absence is cleared from the records.
    pub fn keep(
        &self,
        keep: LuksUuid,
        has_enough_current_disks: bool,
        read_only: bool,
    ) -> Result<Selection, Refusal> {
        let name = self.name(keep);
        if !self.attached.contains(&keep) || self.without_filesystem.contains(&keep) {
            let problem = format!("{name} cannot be kept:\n{}", self.faults());
            return Err(Refusal::degraded(
                problem,
                MountRemedy::Keep(self.least_outdated()),
            ));
        }
        let left_out = match self.losses_survived {
            1 => Vec::from_iter(self.left_out_of_two_copies(
                keep,
                has_enough_current_disks,
                read_only,
            )?),
            _ => self.left_out_of_more_copies(keep, has_enough_current_disks, read_only)?,
        };
        let selected = self
            .attached
            .iter()
            .copied()
            .filter(|uuid| !left_out.contains(uuid))
            .collect();
        let mut selection = Selection {
            overruled: self.attached.clone(),
            ..self.select(selected)
        };
        for (uuid, member) in &mut selection.membership.disks {
            let stays = selection.selected.contains(uuid);
            member.went_on_without.retain(|absent, _| {
                stays
                    && (left_out.contains(absent)
                        || self.pending_change.rebuilding == Some(*absent))
            });
        }
        for uuid in self.readmitted(&selection.selected) {
            selection.membership.note_behind(uuid, self.facts.now);
        }
        for &left_out in left_out
            .iter()
            .filter(|uuid| self.may_have_gone_on_alone(**uuid))
        {
            let since = self
                .stale
                .get(&left_out)
                .map_or(self.facts.now, |absence| absence.since);
            for (_, member) in selection
                .membership
                .disks
                .iter_mut()
                .filter(|(uuid, _)| selection.selected.contains(uuid))
            {
                member
                    .went_on_without
                    .entry(left_out)
                    .or_insert(Absence::since(since))
                    .has_own_writes = true;
            }
        }
        selection.data_loss_warning = Some(self.describe_loss(&left_out, &selection.selected));
        Ok(selection)
    }

    /// With two copies, the one disk to leave out is the first of these that exists:
    ///
    /// 1. one that is away, or holds no filesystem;
    /// 2. in a pool of two, the other one, unless both are known to be the same;
    /// 3. one that all the others went on without;
    /// 4. of those that have diverged from some disk, the one that the most disks went on without.
    fn left_out_of_two_copies(
        &self,
        keep: LuksUuid,
        has_enough_current_disks: bool,
        read_only: bool,
    ) -> Result<Option<LuksUuid>, Refusal> {
        let name = self.name(keep);
        let has_two_disks = self.membership.disks.len() == 2 && !self.lacks_unlisted;
        if has_two_disks && has_enough_current_disks && !read_only && self.may_lack_moved_data(keep)
        {
            return Err(Refusal::new(
                format!(
                    "{name} cannot be kept alone: it is stale, and the unfinished remove may have left the only copy of some data on the other disk"
                ),
                MountRemedy::ReadmitOrRescue(self.membership.argument_for(keep)),
            ));
        }
        let unusable = self
            .away
            .iter()
            .chain(&self.without_filesystem)
            .next()
            .copied();
        let behind_all_others = self
            .others(keep)
            .find(|uuid| self.is_behind_all_others(*uuid));
        if !has_two_disks && !read_only && self.stale.contains_key(&keep) {
            let problem =
                format!("{name} cannot be kept: it is stale, and all the other disks are newer");
            if has_enough_current_disks
                && !self
                    .attached
                    .iter()
                    .any(|uuid| self.has_invalid_token(*uuid))
            {
                return Err(Refusal::new(
                    problem,
                    DiskRemedy::Rejoin {
                        disk: self.membership.argument_for(keep),
                        unlock_first: false,
                    },
                ));
            }
            if has_enough_current_disks
                || (self.is_behind_all_others(keep)
                    && !self.lacks_unlisted
                    && unusable.or(behind_all_others).is_none())
            {
                return Err(Refusal::new(
                    problem,
                    MountRemedy::Keep(self.least_outdated()),
                ));
            }
        }
        Ok(unusable.or_else(|| match has_two_disks {
            _ if self.lacks_unlisted => None,
            true => self.left_out_of_two(keep, read_only),
            false => behind_all_others.or_else(|| self.most_outdated_diverged(keep)),
        }))
    }

    /// Whether this disk of two dropped out during a remove, which converts the pool to one copy.
    /// Giving the other disk up would then bar the two from ever being mounted together.
    fn may_lack_moved_data(&self, uuid: LuksUuid) -> bool {
        !self.pending_change.leaving.is_empty()
            && !self.pending_change.replacing
            && self
                .stale
                .get(&uuid)
                .is_some_and(|absence| !absence.has_own_writes)
            && !self.attached.iter().any(|one| self.has_invalid_token(*one))
    }

    fn may_have_gone_on_alone(&self, uuid: LuksUuid) -> bool {
        self.has_invalid_token(uuid)
            || self
                .membership
                .disks
                .get(&uuid)
                .is_some_and(|member| !member.went_on_without.is_empty())
    }

    /// Those of the selected disks that another of them went on without.
    fn readmitted(&self, selected: &[LuksUuid]) -> Vec<LuksUuid> {
        let is_behind = |uuid: &LuksUuid| {
            selected
                .iter()
                .any(|survivor| self.membership.absence(*survivor, *uuid).is_some())
        };
        selected.iter().copied().filter(is_behind).collect()
    }

    fn others(&self, keep: LuksUuid) -> impl Iterator<Item = LuksUuid> {
        self.attached
            .iter()
            .copied()
            .filter(move |uuid| *uuid != keep)
    }

    /// In a pool of two, the disk to leave out, if any. Each of the two holds the whole pool, so
    /// they are mounted together only when they are known to be the same.
    fn left_out_of_two(&self, keep: LuksUuid, read_only: bool) -> Option<LuksUuid> {
        let are_unknown = self
            .attached
            .iter()
            .all(|uuid| self.has_invalid_token(*uuid));
        self.others(keep)
            .next()
            .filter(|_| read_only || are_unknown || !self.stale.is_empty())
    }

    /// Whether every other member went on without this one, so that it can hold no newest copy. A
    /// disk that only some went on without may hold the only new copy of a chunk, which btrfs finds
    /// if it is given the disk.
    fn is_behind_all_others(&self, uuid: LuksUuid) -> bool {
        self.times_left_behind(uuid) + 1 == self.membership.disks.len()
    }

    fn most_outdated_diverged(&self, keep: LuksUuid) -> Option<LuksUuid> {
        let diverged = self
            .diverged_pairs()
            .map(|(one, _)| one)
            .filter(|one| *one != keep);
        diverged.max_by_key(|uuid| self.times_left_behind(*uuid))
    }

    fn describe_loss(&self, left_out: &[LuksUuid], selected: &[LuksUuid]) -> String {
        let names = |disks: &[LuksUuid]| list(disks.iter().map(|uuid| self.name(*uuid)));
        let mut lines = vec![format!(
            "The pool goes on from what is on {}.",
            names(selected)
        )];
        for &left_out in left_out {
            let name = self.name(left_out);
            let alone = selected
                .iter()
                .filter_map(|uuid| self.membership.absence(left_out, *uuid))
                .map(|absence| absence.since);
            lines.push(match alone.min() {
                Some(since) => format!(
                    "The changes made on {name} since {} are given up: files written since then \
                     may be old or gone.",
                    date(since)
                ),
                None if self.has_invalid_token(left_out) => {
                    format!("Any changes that were made on {name} alone are given up.")
                }
                None => format!("{name} is left out, and counts as stale."),
            });
        }
        let selected_although_stale = self.readmitted(selected);
        if let Some(since) = selected_although_stale
            .iter()
            .filter_map(|uuid| Some(self.stale.get(uuid)?.since))
            .min()
        {
            lines.push(format!(
                "Readmitted although stale: {}. Files written since {} may be old or unreadable. \
                 `braid rejoin` on each repairs or names them.",
                names(&selected_although_stale),
                date(since)
            ));
        }
        let with_invalid_token: Vec<_> = self
            .attached
            .iter()
            .copied()
            .filter(|uuid| self.has_invalid_token(*uuid))
            .collect();
        if !with_invalid_token.is_empty() {
            lines.push(format!(
                "The token that is not valid is written anew on {}.",
                names(&with_invalid_token)
            ));
        }
        lines.join("\n")
    }
}
