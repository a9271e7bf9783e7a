//! Which disks may be mounted together. btrfs would take any that it is shown, and silently drop what one side wrote.

use std::collections::{BTreeMap, BTreeSet};

use super::records::known;
use crate::model::text::{date, list};
use crate::model::{
    Absence, Absences, Devid, DiskName, Facts, LuksUuid, Membership, Refusal, Standing, Token, merge_absences,
};

/// How far a person lets the pool be opened although it is not whole.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Access {
    pub allow_degraded: bool,
    pub read_only: bool,
    pub keep: Option<DiskName>,
}

/// What an unfinished operation changes about who is expected.
#[derive(Clone, Debug, Default)]
pub(super) struct Transit {
    /// Disks that are not in pool.json but may be in the filesystem.
    pub joining: Vec<(LuksUuid, DiskName)>,
    /// Members that may have left the filesystem already.
    pub leaving: Vec<LuksUuid>,
    /// A stale member whose old contents have been given up.
    pub rebuilding: Option<LuksUuid>,
    /// A replace may be under way, whose target btrfs would miss.
    pub replacing: bool,
}

pub(super) struct Admission {
    pub admitted: Vec<LuksUuid>,
    /// What is known, with the absences as they will stand.
    pub membership: Membership,
    /// Attached disks whose own record is overruled, and must be rewritten.
    pub overruled: Vec<LuksUuid>,
    pub sacrifice: Option<String>,
}

const RESCUE: &str = "`braid unlock --read-only` reads what is there and writes nothing.";

struct Roll<'a> {
    facts: &'a Facts,
    membership: Membership,
    stale: Absences,
    attached: Vec<LuksUuid>,
    /// Members that are needed and are not attached.
    away: Vec<LuksUuid>,
    transit: &'a Transit,
}

pub(super) fn admit(facts: &Facts, access: &Access, transit: &Transit) -> Result<Admission, Refusal> {
    let roll = Roll::call(facts, transit);
    let current: Vec<_> = roll.attached.iter().copied().filter(|uuid| !roll.stale.contains_key(uuid)).collect();
    let lacking =
        roll.membership.disks.keys().filter(|uuid| !current.contains(uuid) && !transit.leaving.contains(uuid));
    let can_mount = lacking.count() <= 1 && (!current.is_empty() || !transit.joining.is_empty());
    let keep = access.keep.as_ref().map(|name| facts.membership.find(name).map(|(uuid, _)| uuid)).transpose()?;
    let doubtful = if access.read_only { Vec::new() } else { roll.doubtful_tokens(keep.is_some())? };

    if roll.attached.is_empty() && transit.joining.is_empty() {
        let problem = format!("no disk of the pool can be used:\n{}", roll.faults());
        return Err(Refusal::degraded(problem, "check the cables and the power, then try again."));
    }
    if roll.away.len() > 1 && !access.read_only {
        return Err(too_many_gone(&roll.faults()));
    }
    match keep {
        Some(keep) if !can_mount || !doubtful.is_empty() || !current.contains(&keep) => roll.keep(keep, can_mount),
        _ if can_mount => Ok(roll.admitting(current)),
        _ => match roll.diverged_pair() {
            Some((one, other)) => Err(roll.diverged(one, other)),
            None if access.read_only => Ok(roll.admitting(roll.attached.clone())),
            None => Err(roll.only_with_stale_disks(&current)),
        },
    }
}

pub(super) fn too_many_gone(faults: &str) -> Refusal {
    let problem = format!("more disks are gone than RAID1 survives, so the pool cannot be written to:\n{faults}");
    Refusal::degraded(problem, format!("check the cables and the power. If the disks are dead, {RESCUE}"))
}

impl<'a> Roll<'a> {
    fn call(facts: &'a Facts, transit: &'a Transit) -> Self {
        let mut membership = known(facts);
        let mut stale = facts.stale();
        stale.retain(|uuid, _| Some(*uuid) != transit.rebuilding);
        let (attached, mut away): (Vec<_>, Vec<_>) = facts
            .membership
            .by_name()
            .into_iter()
            .map(|(uuid, _)| uuid)
            .partition(|uuid| facts.header(*uuid).is_some());
        away.retain(|uuid| !transit.leaving.contains(uuid));

        // A disk can drop out and the power fail before anyone has recorded it. Its superblock is then behind. One
        // generation behind proves nothing: a power cut between two superblock writes leaves that too.
        let generations: BTreeMap<_, _> = (attached.iter().filter(|uuid| !stale.contains_key(uuid)))
            .filter_map(|&uuid| Some((uuid, facts.live_mapper(uuid)?.superblock?)))
            .filter(|(_, superblock)| superblock.devid != Devid::REPLACE_TARGET)
            .collect();
        for (behind, old) in &generations {
            for (ahead, new) in &generations {
                if let Some(witness) = membership.disks.get_mut(ahead)
                    && new.fsid == old.fsid
                    && new.generation.saturating_sub(old.generation) > 1
                {
                    merge_absences(&mut witness.went_on_without, [(*behind, Absence { since: facts.now })]);
                    merge_absences(&mut stale, [(*behind, Absence { since: facts.now })]);
                }
            }
        }
        Self { facts, membership, stale, attached, away, transit }
    }

    fn admitting(&self, admitted: Vec<LuksUuid>) -> Admission {
        Admission { admitted, membership: self.membership.clone(), overruled: Vec::new(), sacrifice: None }
    }

    fn name(&self, uuid: LuksUuid) -> String {
        self.membership.name_of(uuid)
    }

    fn absence(&self, witness: LuksUuid, of: LuksUuid) -> Option<Absence> {
        self.membership.disks.get(&witness)?.went_on_without.get(&of).copied()
    }

    fn faults(&self) -> String {
        faults(self.facts, &self.membership, |uuid| self.away.contains(&uuid) || self.stale.contains_key(&uuid))
    }

    /// Disks whose token cannot be read, and so may hide that they went on alone.
    fn doubtful_tokens(&self, overrule: bool) -> Result<Vec<LuksUuid>, Refusal> {
        let mut doubtful = Vec::new();
        for &uuid in &self.attached {
            let name = self.name(uuid);
            match self.facts.header(uuid).map(|header| &header.token) {
                Some(Token::Newer { version }) => {
                    let problem = format!("the braid token on {name} has version {version}: a newer braid wrote it");
                    return Err(Refusal::new(problem, format!("upgrade braid. Until then, {RESCUE}")));
                }
                Some(Token::Invalid { cause, .. }) if !overrule => {
                    let problem = format!(
                        "the braid token on {name} is not valid ({cause}), so braid cannot tell whether {name} was \
                         ever used without the other disks"
                    );
                    return Err(Refusal::new(
                        problem,
                        format!("`braid unlock --keep {name}` writes a new token. {RESCUE}"),
                    ));
                }
                Some(Token::Invalid { .. }) => doubtful.push(uuid),
                _ => {}
            }
        }
        Ok(doubtful)
    }

    fn diverged_pair(&self) -> Option<(LuksUuid, LuksUuid)> {
        let mut pairs = self.attached.iter().flat_map(|&one| self.attached.iter().map(move |&other| (one, other)));
        pairs.find(|&(one, other)| self.absence(one, other).is_some() && self.absence(other, one).is_some())
    }

    fn diverged(&self, one: LuksUuid, other: LuksUuid) -> Refusal {
        let side = |witness: LuksUuid, of: LuksUuid| {
            let since = self.absence(witness, of).map(|absence| date(absence.since)).unwrap_or_default();
            let disk = self.membership.disks.get(&witness).map(ToString::to_string).unwrap_or_default();
            format!("  {disk} has gone on without {} since {since}", self.name(of))
        };
        let (a, b) = (self.name(one), self.name(other));
        Refusal::degraded(
            format!(
                "{a} and {b} have diverged, and are never mounted together: btrfs would silently drop what was \
                 written to one of them.\n{}\n{}",
                side(one, other),
                side(other, one)
            ),
            format!(
                "read each side with `braid unlock --read-only --keep {a}` and `braid unlock --read-only --keep {b}`, \
                 and copy off what you need. Then choose: `braid unlock --keep {a}` or `braid unlock --keep {b}`."
            ),
        )
    }

    fn only_with_stale_disks(&self, current: &[LuksUuid]) -> Refusal {
        let latest = || self.attached.iter().max_by_key(|uuid| self.stale.get(uuid).map(|absence| absence.since));
        let best = current.first().or_else(latest).map(|uuid| self.name(*uuid)).unwrap_or_default();
        Refusal::degraded(
            format!(
                "the current disks are too few to mount, and a stale disk lacks the newer data that exists:\n{}",
                self.faults()
            ),
            format!(
                "attach any missing disk. If that cannot be done, `braid unlock --keep {best}` goes on with old data, \
                 after asking. {RESCUE}"
            ),
        )
    }

    /// Makes `keep`'s history the pool's. RAID1 can leave one disk out; every other stale one is readmitted.
    fn keep(&self, keep: LuksUuid, can_mount: bool) -> Result<Admission, Refusal> {
        let name = self.name(keep);
        if !self.attached.contains(&keep) {
            return Err(Refusal::degraded(
                format!("{name} cannot be kept:\n{}", self.faults()),
                "keep an attached disk.",
            ));
        }
        let is_pair = self.membership.disks.len() == 2;
        if can_mount && !is_pair && self.stale.contains_key(&keep) {
            return Err(Refusal::new(
                format!("{name} cannot be kept: it is stale, and the other disks are newer and can mount without it"),
                format!("`braid rejoin {name}` makes it current."),
            ));
        }
        let recorded = self.facts.stale();
        let rivals = self.attached.iter().copied().filter(|uuid| {
            *uuid != keep && (self.stale.contains_key(uuid) || (is_pair && self.stale.contains_key(&keep)))
        });
        let oldest = rivals.min_by_key(|&uuid| {
            (self.absence(keep, uuid).is_none(), !recorded.contains_key(&uuid), self.stale.get(&uuid).map(|a| a.since))
        });
        let left_out = self.away.first().copied().or(oldest);

        let mut admission =
            self.admitting(self.attached.iter().copied().filter(|uuid| Some(*uuid) != left_out).collect());
        admission.overruled = self.attached.clone();
        for (uuid, member) in &mut admission.membership.disks {
            let stays = admission.admitted.contains(uuid);
            member
                .went_on_without
                .retain(|absent, _| stays && (Some(*absent) == left_out || Some(*absent) == self.transit.rebuilding));
        }
        admission.sacrifice = Some(self.cost_of_keeping(&name, left_out, &admission.admitted));
        Ok(admission)
    }

    fn cost_of_keeping(&self, name: &str, left_out: Option<LuksUuid>, admitted: &[LuksUuid]) -> String {
        let mut lines = vec![format!("The pool goes on from what {name} holds.")];
        if let Some(loser) = left_out {
            let alone =
                admitted.iter().filter_map(|uuid| self.absence(loser, *uuid)).map(|absence| absence.since).min();
            lines.push(match alone {
                Some(since) => format!("The changes made on {} since {} are given up.", self.name(loser), date(since)),
                None => format!("{} is left out, and counts as stale.", self.name(loser)),
            });
        }
        let is_behind = |uuid: &&LuksUuid| admitted.iter().any(|witness| self.absence(*witness, **uuid).is_some());
        let readmitted: BTreeSet<_> = admitted.iter().filter(is_behind).collect();
        if let Some(since) =
            readmitted.iter().filter_map(|uuid| self.stale.get(uuid)).map(|absence| absence.since).min()
        {
            lines.push(format!(
                "{} is readmitted although stale. Files written since {} may be old or unreadable: a scrub finds \
                 those that have checksums, and nothing finds NOCOW files.",
                list(readmitted.iter().map(|uuid| self.name(**uuid))),
                date(since)
            ));
        }
        lines.join("\n")
    }
}

/// One indented line for each chosen member: who it is, and what is wrong with it.
pub(super) fn faults(facts: &Facts, membership: &Membership, chosen: impl Fn(LuksUuid) -> bool) -> String {
    let standings = facts.standings();
    let line = |(uuid, member): (LuksUuid, &crate::model::Member)| {
        let fault = match standings.get(&uuid) {
            Some(Standing::Offline) if facts.live_mapper(uuid).is_some_and(|mapper| mapper.superblock.is_none()) => {
                "opens, but no btrfs filesystem can be read from it".into()
            }
            Some(Standing::Offline) => "is stale: its filesystem is older than the others'".into(),
            other => other.map(Standing::explain).unwrap_or_default(),
        };
        format!("  {member} {fault}")
    };
    membership.by_name().into_iter().filter(|(uuid, _)| chosen(*uuid)).map(line).collect::<Vec<_>>().join("\n")
}
