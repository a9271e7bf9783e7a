//! `unlock --keep` on a pool with three or more copies. There, two sets of disks that share none can
//! each be mounted, and so each carry a line of history of its own.

use super::candidates::MountCandidates;
use crate::model::{DiskRemedy, LuksUuid, MountRemedy, Refusal};

impl MountCandidates<'_> {
    /// If `keep` and the disks that it was last mounted with are enough, all others are left out.
    /// Otherwise as few as can be are readmitted, and never a disk of another line.
    pub(super) fn left_out_of_more_copies(
        &self,
        keep: LuksUuid,
        has_enough_current_disks: bool,
        read_only: bool,
    ) -> Result<Vec<LuksUuid>, Refusal> {
        let room = self.losses_survived - usize::from(self.lacks_unlisted);
        let mut left_out = [&self.away[..], &self.without_filesystem].concat();
        let mut others = self.attached.clone();
        others.retain(|uuid| !left_out.contains(uuid) && !self.is_the_same(keep, *uuid));
        if left_out.len() + others.len() <= room {
            return Ok([left_out, others].concat());
        }
        let (apart, mut others): (Vec<_>, Vec<_>) = others
            .into_iter()
            .partition(|uuid| self.is_of_another_line(keep, *uuid));
        left_out.extend(apart);
        if read_only {
            return Ok(left_out);
        }
        let name = self.name(keep);
        if has_enough_current_disks
            && self.stale.contains_key(&keep)
            && !self
                .attached
                .iter()
                .any(|uuid| self.has_invalid_token(*uuid))
        {
            return Err(Refusal::new(
                format!("{name} cannot be kept: it is stale, and too few disks are as old"),
                DiskRemedy::Rejoin {
                    disk: self.membership.argument_for(keep),
                    unlock_first: false,
                },
            ));
        }
        if left_out.len() > room {
            let enough = |uuid: &&LuksUuid| {
                let apart = self
                    .attached
                    .iter()
                    .filter(|other| self.is_of_another_line(**uuid, **other));
                !self.without_filesystem.contains(uuid)
                    && apart.count() + self.away.len() + self.without_filesystem.len() <= room
            };
            let remedy = match self.attached.iter().find(enough) {
                Some(other) => MountRemedy::Keep(self.membership.argument_for(*other)),
                None => MountRemedy::ReconnectOrRescue {
                    unless_one_has_left: None,
                },
            };
            return Err(Refusal::degraded(
                format!(
                    "{name} cannot be kept: too few of the disks that it went on with are left"
                ),
                remedy,
            ));
        }
        others.sort_by_key(|uuid| std::cmp::Reverse(self.times_left_behind(*uuid)));
        // A disk that only `keep` went on without may hold the only new copy of a chunk.
        others.retain(|uuid| self.times_left_behind(*uuid) + room >= self.membership.disks.len());
        others.truncate(room - left_out.len());
        Ok([left_out, others].concat())
    }

    /// Whether nothing shows that either was ever mounted without the other.
    fn is_the_same(&self, one: LuksUuid, other: LuksUuid) -> bool {
        let are_unknown = self.has_invalid_token(one) && self.has_invalid_token(other);
        one == other
            || !(are_unknown
                || self.membership.absence(one, other).is_some()
                || self.membership.absence(other, one).is_some())
    }

    /// Whether the two were last in mounts that had enough disks to be written to, and none in common.
    fn is_of_another_line(&self, one: LuksUuid, other: LuksUuid) -> bool {
        let members = || self.membership.disks.keys().copied();
        let was_with = |disk, member| self.membership.absence(disk, member).is_none();
        let was_enough = |disk| {
            members().filter(|member| !was_with(disk, *member)).count() <= self.losses_survived
        };
        was_enough(one)
            && was_enough(other)
            && !members().any(|member| was_with(one, member) && was_with(other, member))
    }
}
