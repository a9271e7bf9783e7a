//! Which disks may be mounted together. btrfs would take any that it is shown, and silently drop what one side wrote.

mod keep;

use std::collections::BTreeMap;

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
    /// Members that are needed, and turn out to hold no finished device of a filesystem.
    hollow: Vec<LuksUuid>,
    /// The filesystem has a device that pool.json does not list.
    lacks_unlisted: bool,
    transit: &'a Transit,
}

pub(super) fn admit(facts: &Facts, access: &Access, transit: &Transit) -> Result<Admission, Refusal> {
    let roll = Roll::call(facts, transit);
    let current: Vec<_> = roll.attached.iter().copied().filter(|uuid| !roll.stale.contains_key(uuid)).collect();
    // Whether the others can do without a hollow or unlisted disk is for their superblocks to say, unless a stale one could help.
    let has_reserve = current.len() < roll.attached.len();
    let counts = |uuid: &LuksUuid| current.contains(uuid) && !(has_reserve && roll.hollow.contains(uuid));
    let lacking = roll.membership.disks.keys().filter(|uuid| !counts(uuid) && !transit.leaving.contains(uuid));
    let can_mount = lacking.count() + usize::from(has_reserve && roll.lacks_unlisted) <= 1
        && (current.iter().any(counts) || !transit.joining.is_empty());
    let keep = access.keep.as_ref().map(|name| facts.membership.find(name).map(|(uuid, _)| uuid)).transpose()?;
    if !access.read_only {
        roll.require_sound_tokens(keep.is_some())?;
    }
    let is_settled = can_mount && !roll.attached.iter().any(|uuid| roll.is_doubtful(*uuid));

    if roll.attached.is_empty() && transit.joining.is_empty() {
        let problem = format!("no disk of the pool can be used:\n{}", roll.faults());
        return Err(Refusal::degraded(problem, "check the cables and the power, then try again."));
    }
    if roll.away.len() > 1 && !access.read_only {
        return Err(too_many_gone(&roll.faults()));
    }
    match keep {
        Some(keep) if !is_settled || !counts(&keep) || access.read_only => roll.keep(keep, can_mount, access.read_only),
        _ if can_mount => Ok(roll.admitting(current)),
        _ => match roll.diverged_pairs().next() {
            Some((one, other)) => Err(roll.diverged(one, other)),
            None if access.read_only => Ok(roll.admitting(roll.attached.clone())),
            None => Err(roll.only_with_stale_disks()),
        },
    }
}

pub(super) fn too_many_gone(faults: &str) -> Refusal {
    let problem = format!("more disks are gone than RAID1 survives, so the pool cannot be written to:\n{faults}");
    Refusal::degraded(problem, format!("check the cables and the power. If the disks are dead, {RESCUE}"))
}

impl<'a> Roll<'a> {
    fn call(facts: &'a Facts, transit: &'a Transit) -> Self {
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
        let mut roll = Self { facts, membership: known(facts), stale, attached, away, hollow, lacks_unlisted, transit };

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
        let lacks = |uuid| self.away.contains(&uuid) || self.hollow.contains(&uuid) || self.stale.contains_key(&uuid);
        faults(self.facts, &self.membership, lacks)
    }

    /// Whether its token cannot be read, and so may hide that it went on alone.
    fn is_doubtful(&self, uuid: LuksUuid) -> bool {
        self.facts.header(uuid).is_some_and(|header| matches!(header.token, Token::Invalid { .. }))
    }

    fn require_sound_tokens(&self, overrule: bool) -> Result<(), Refusal> {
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
                    let next = format!("`braid unlock --keep {}` writes new tokens, after asking.", self.newest());
                    return Err(Refusal::new(problem, format!("{next} {RESCUE}")));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// How many members went on without this one.
    fn witnesses(&self, uuid: LuksUuid) -> usize {
        self.membership.disks.values().filter(|member| member.went_on_without.contains_key(&uuid)).count()
    }

    /// The name of the attached disk that has missed the least.
    fn newest(&self) -> String {
        let best = self.attached.iter().copied().min_by_key(|&uuid| {
            let since = self.stale.get(&uuid).map(|absence| std::cmp::Reverse(absence.since));
            (self.hollow.contains(&uuid), self.witnesses(uuid), since, !self.is_doubtful(uuid))
        });
        best.map(|uuid| self.name(uuid)).unwrap_or_default()
    }

    /// Attached disks of which each went on without the other, in both orders.
    fn diverged_pairs(&self) -> impl Iterator<Item = (LuksUuid, LuksUuid)> {
        let pairs = self.attached.iter().flat_map(|&one| self.attached.iter().map(move |&other| (one, other)));
        pairs.filter(|&(one, other)| self.absence(one, other).is_some() && self.absence(other, one).is_some())
    }

    fn diverged(&self, one: LuksUuid, other: LuksUuid) -> Refusal {
        let side = |witness: LuksUuid, of: LuksUuid| {
            let since = self.absence(witness, of).map(|absence| date(absence.since)).unwrap_or_default();
            let disk = self.membership.disks.get(&witness).map(ToString::to_string).unwrap_or_default();
            format!("  {disk} has gone on without {} since {since}", self.name(of))
        };
        let (a, b) = (self.name(one), self.name(other));
        let keepable = [one, other].into_iter().filter(|uuid| self.keep(*uuid, false, false).is_ok());
        let mut names: Vec<_> = keepable.map(|uuid| self.name(uuid)).collect();
        names.extend(names.is_empty().then(|| self.newest()));
        let choices: Vec<_> = names.iter().map(|name| format!("`braid unlock --keep {name}`")).collect();
        Refusal::degraded(
            format!(
                "{a} and {b} have diverged, and are never mounted together: btrfs would silently drop what was \
                 written to one of them.\n{}\n{}",
                side(one, other),
                side(other, one)
            ),
            format!(
                "read each side with `braid unlock --read-only --keep {a}` and `braid unlock --read-only --keep {b}`, \
                 with `braid lock` after each, and copy off what you need. Then choose: {}.",
                choices.join(" or ")
            ),
        )
    }

    fn only_with_stale_disks(&self) -> Refusal {
        let keep = format!("`braid unlock --keep {}` goes on with old data, after asking.", self.newest());
        let away = list(self.away.iter().map(|uuid| self.name(*uuid)));
        let first = if away.is_empty() { away } else { format!("attach {away}. If that cannot be done, ") };
        Refusal::degraded(
            format!(
                "the current disks are too few to mount, and a stale disk lacks the newer data that exists:\n{}",
                self.faults()
            ),
            format!("{first}{keep} {RESCUE}"),
        )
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
