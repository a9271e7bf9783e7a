//! How things stand with the members before a mount: who is attached, who is stale, and by whose record.

use std::collections::BTreeMap;

use super::access::Transit;

use crate::model::{
    Absence, Absences, Devid, DiskArgument, Facts, LuksUuid, Membership, Standing, Token, merge_absences,
};

/// The disks that a mount is to have.
pub struct Admission {
    pub admitted: Vec<LuksUuid>,
    /// What is known, with the absences as they will stand.
    pub membership: Membership,
    /// Attached disks whose own token is overruled by `--keep`, and must be rewritten.
    pub overruled: Vec<LuksUuid>,
    /// What `--keep` gives up.
    pub sacrifice: Option<String>,
}

pub struct Roll<'a> {
    facts: &'a Facts,
    /// pool.json, with the absences that the tokens and the superblocks add.
    pub membership: Membership,
    /// Members that some other member went on without.
    pub stale: Absences,
    /// Members whose LUKS header can be read, in the order of their names.
    pub attached: Vec<LuksUuid>,
    /// Members that are needed and are not attached.
    pub away: Vec<LuksUuid>,
    /// Members that are needed and open, and turn out to hold no btrfs device, or only the target of a replace.
    pub hollow: Vec<LuksUuid>,
    /// The filesystem has a device that pool.json does not list.
    pub lacks_unlisted: bool,
    pub transit: &'a Transit,
}

impl<'a> Roll<'a> {
    pub fn of(facts: &'a Facts, transit: &'a Transit) -> Self {
        let mut stale = facts.stale();
        stale.retain(|uuid, _| Some(*uuid) != transit.rebuilding);
        let (attached, mut away): (Vec<_>, Vec<_>) = facts
            .membership
            .by_name()
            .into_iter()
            .map(|(uuid, _)| uuid)
            .partition(|uuid| facts.header(*uuid).is_some());
        away.retain(|uuid| !transit.leaving.contains(uuid));

        let superblock =
            |uuid| Some(facts.live_mapper(uuid)?.superblock.filter(|one| one.devid != Devid::REPLACE_TARGET));
        let is_hollow = |uuid: &LuksUuid| superblock(*uuid) == Some(None) && !transit.leaving.contains(uuid);
        let hollow = attached.iter().copied().filter(is_hollow).collect();
        let open: BTreeMap<_, _> = attached.iter().filter_map(|&uuid| Some((uuid, superblock(uuid)??))).collect();
        let listed = (facts.membership.disks.len() + transit.joining.len()) as u64;
        let lacks_unlisted =
            open.values().max_by_key(|one| one.generation).is_some_and(|one| one.device_count > listed);
        let mut roll = Self {
            facts,
            membership: facts.known_membership(),
            stale,
            attached,
            away,
            hollow,
            lacks_unlisted,
            transit,
        };

        // A disk can drop out and the power fail before anyone has recorded it. Its superblock is then behind. One
        // generation behind proves nothing, as a power cut between two superblock writes leaves that too; it is
        // enough only where the record that would tell cannot be relied on.
        for (&behind, old) in &open {
            for (&ahead, new) in open.iter().filter(|(_, new)| new.fsid == old.fsid) {
                let slack = u64::from(!roll.is_doubtful(ahead) && Some(behind) != transit.rebuilding);
                if new.generation.saturating_sub(old.generation) > slack
                    && let Some(witness) = roll.membership.disks.get_mut(&ahead)
                {
                    merge_absences(&mut witness.went_on_without, [(behind, Absence { since: facts.now })]);
                    merge_absences(&mut roll.stale, [(behind, Absence { since: facts.now })]);
                }
            }
        }
        roll
    }

    pub fn admitting(&self, admitted: Vec<LuksUuid>) -> Admission {
        Admission { admitted, membership: self.membership.clone(), overruled: Vec::new(), sacrifice: None }
    }

    pub fn name(&self, uuid: LuksUuid) -> String {
        self.membership.name_of(uuid)
    }

    /// The attached members that are not stale.
    pub fn current(&self) -> Vec<LuksUuid> {
        self.attached.iter().copied().filter(|uuid| !self.stale.contains_key(uuid)).collect()
    }

    pub fn token(&self, uuid: LuksUuid) -> Option<&Token> {
        self.facts.header(uuid).map(|header| &header.token)
    }

    pub fn faults(&self) -> String {
        let lacks = |uuid| self.away.contains(&uuid) || self.hollow.contains(&uuid) || self.stale.contains_key(&uuid);
        faults(self.facts, &self.membership, lacks)
    }

    /// Whether its token cannot be read, and so may hide that it went on alone.
    pub fn is_doubtful(&self, uuid: LuksUuid) -> bool {
        matches!(self.token(uuid), Some(Token::Invalid { .. }))
    }

    /// How many members went on without this one.
    pub fn witnesses(&self, uuid: LuksUuid) -> usize {
        self.membership.disks.values().filter(|member| member.went_on_without.contains_key(&uuid)).count()
    }

    /// The attached disk that has missed the least.
    pub fn newest(&self) -> DiskArgument {
        let best = self.attached.iter().copied().min_by_key(|&uuid| {
            let since = self.stale.get(&uuid).map(|absence| std::cmp::Reverse(absence.since));
            (self.hollow.contains(&uuid), self.witnesses(uuid), since, !self.is_doubtful(uuid))
        });
        best.map_or(DiskArgument::Unknown, |uuid| self.membership.argument_for(uuid))
    }

    /// Attached disks of which each went on without the other, in both orders.
    pub fn diverged_pairs(&self) -> impl Iterator<Item = (LuksUuid, LuksUuid)> {
        let pairs = self.attached.iter().flat_map(|&one| self.attached.iter().map(move |&other| (one, other)));
        pairs.filter(|&(one, other)| self.membership.have_diverged(one, other))
    }
}

/// One indented line for each chosen member: who it is, and what is wrong with it.
pub fn faults(facts: &Facts, membership: &Membership, chosen: impl Fn(LuksUuid) -> bool) -> String {
    let standings = facts.standings();
    let line = |(uuid, member): (LuksUuid, &crate::model::Member)| {
        let fault = match standings.get(&uuid) {
            Some(Standing::Offline) if facts.live_mapper(uuid).is_some_and(|mapper| mapper.superblock.is_none()) => {
                "opens, but no btrfs filesystem can be read from it".into()
            }
            Some(Standing::Offline) if membership.disks.values().any(|one| one.went_on_without.contains_key(&uuid)) => {
                "is stale: its filesystem is older than the others'".into()
            }
            Some(Standing::Offline) => "is left out".into(),
            other => other.map(Standing::explain).unwrap_or_default(),
        };
        format!("  {member} {fault}")
    };
    membership.by_name().into_iter().filter(|(uuid, _)| chosen(*uuid)).map(line).collect::<Vec<_>>().join("\n")
}
