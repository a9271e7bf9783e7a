//! `--keep`: a person's choice of what the pool goes on from, where the records allow no mount.

use super::members::{Admission, Roll};
use crate::model::text::{date, list};
use crate::model::{DiskRemedy, LuksUuid, MountRemedy, Refusal};

impl Roll<'_> {
    /// RAID1 can leave one disk out. Every other stale one is mounted all the same, and every record is made to
    /// say so. The disk that is left out is the first of these that there is:
    ///
    /// 1. one that is away, or holds no filesystem;
    /// 2. in a pool of two, the other one, unless both are known to be the same;
    /// 3. one that all the others went on without;
    /// 4. of those that have diverged from some disk, the one that the most disks went on without.
    pub fn keep(&self, keep: LuksUuid, can_mount: bool, read_only: bool) -> Result<Admission, Refusal> {
        let name = self.name(keep);
        if !self.attached.contains(&keep) || self.hollow.contains(&keep) {
            let problem = format!("{name} cannot be kept:\n{}", self.faults());
            return Err(Refusal::degraded(problem, MountRemedy::Keep(self.newest())));
        }
        let is_pair = self.membership.disks.len() == 2 && !self.lacks_unlisted;
        let unusable = self.away.iter().chain(&self.hollow).next().copied();
        let superseded = self.others(keep).find(|uuid| self.is_superseded(*uuid));
        if !is_pair && !read_only && self.stale.contains_key(&keep) {
            let problem = format!("{name} cannot be kept: it is stale, and all the other disks are newer");
            if can_mount && !self.attached.iter().any(|uuid| self.is_doubtful(*uuid)) {
                return Err(Refusal::new(
                    problem,
                    DiskRemedy::Rejoin { disk: self.membership.argument_for(keep), unlock_first: false },
                ));
            }
            if can_mount || (self.is_superseded(keep) && !self.lacks_unlisted && unusable.or(superseded).is_none()) {
                return Err(Refusal::new(problem, MountRemedy::Keep(self.newest())));
            }
        }
        let left_out = unusable.or_else(|| match is_pair {
            _ if self.lacks_unlisted => None,
            true => self.other_half(keep, read_only),
            false => superseded.or_else(|| self.rival(keep)),
        });

        let admitted = self.attached.iter().copied().filter(|uuid| Some(*uuid) != left_out).collect();
        let mut admission = Admission { overruled: self.attached.clone(), ..self.admitting(admitted) };
        for (uuid, member) in &mut admission.membership.disks {
            let stays = admission.admitted.contains(uuid);
            member
                .went_on_without
                .retain(|absent, _| stays && [left_out, self.transit.rebuilding].contains(&Some(*absent)));
        }
        admission.sacrifice = Some(self.cost(left_out, &admission.admitted));
        Ok(admission)
    }

    fn others(&self, keep: LuksUuid) -> impl Iterator<Item = LuksUuid> {
        self.attached.iter().copied().filter(move |uuid| *uuid != keep)
    }

    /// Each of two disks is a whole pool, so they are mounted together only when they are known to be the same.
    fn other_half(&self, keep: LuksUuid, read_only: bool) -> Option<LuksUuid> {
        let are_unknown = self.attached.iter().all(|uuid| self.is_doubtful(*uuid));
        self.others(keep).next().filter(|_| read_only || are_unknown || !self.stale.is_empty())
    }

    /// Any other stale disk may hold the only new copy of a chunk: btrfs finds that copy if it is given the disk.
    fn is_superseded(&self, uuid: LuksUuid) -> bool {
        self.witnesses(uuid) + 1 == self.membership.disks.len()
    }

    fn rival(&self, keep: LuksUuid) -> Option<LuksUuid> {
        let rivals = self.diverged_pairs().map(|(one, _)| one).filter(|one| *one != keep);
        rivals.max_by_key(|uuid| self.witnesses(*uuid))
    }

    fn cost(&self, left_out: Option<LuksUuid>, admitted: &[LuksUuid]) -> String {
        let names = |disks: &[LuksUuid]| list(disks.iter().map(|uuid| self.name(*uuid)));
        let mut lines = vec![format!("The pool goes on from what is on {}.", names(admitted))];
        if let Some(loser) = left_out {
            let name = self.name(loser);
            let alone =
                admitted.iter().filter_map(|uuid| self.membership.absence(loser, *uuid)).map(|absence| absence.since);
            lines.push(match alone.min() {
                Some(since) => format!(
                    "The changes made on {name} since {} are given up: files written since then may be old or gone.",
                    date(since)
                ),
                None if self.is_doubtful(loser) => format!("Any changes that were made on {name} alone are given up."),
                None => format!("{name} is left out, and counts as stale."),
            });
        }
        let is_behind =
            |uuid: &LuksUuid| admitted.iter().any(|witness| self.membership.absence(*witness, *uuid).is_some());
        let readmitted: Vec<_> = admitted.iter().copied().filter(is_behind).collect();
        if let Some(since) = readmitted.iter().filter_map(|uuid| Some(self.stale.get(uuid)?.since)).min() {
            lines.push(format!(
                "Readmitted although stale: {}. Files written since {} may be old or unreadable. `braid scrub start` \
                 repairs or names those that have checksums; nothing finds old NOCOW files.",
                names(&readmitted),
                date(since)
            ));
        }
        let doubtful: Vec<_> = self.attached.iter().copied().filter(|uuid| self.is_doubtful(*uuid)).collect();
        if !doubtful.is_empty() {
            lines.push(format!("The token that is not valid is written anew on {}.", names(&doubtful)));
        }
        lines.join("\n")
    }
}
