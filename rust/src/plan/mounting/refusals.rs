//! Why no set of disks can be mounted, and what a person can do about it.

use super::candidates::{MountCandidates, Selection};
use crate::model::text::{date, list};
use crate::model::{AbsentDisk, Facts, LuksUuid, MemberState, MountRemedy, Opener, Refusal, Token};
use crate::model::{ChunkKind, DiskArgument};
use crate::plan::records::DiskPresence;

/// Starts a sentence.
pub fn more_gone_than_survived(facts: &Facts) -> String {
    let profile = facts
        .recorded_copies()
        .unwrap_or_default()
        .profile(ChunkKind::Data);
    format!("more disks are gone than {profile} survives")
}

/// How much of a degraded pool's redundancy is left.
pub fn redundancy_left(facts: &Facts, lacking: usize) -> String {
    match facts.losses_survived().saturating_sub(lacking) {
        0 => "no redundancy".into(),
        _ => "less redundancy".into(),
    }
}

pub fn too_many_gone(
    facts: &Facts,
    faults: &str,
    unless_one_has_left: Option<DiskArgument>,
) -> Refusal {
    let problem = format!(
        "{}, so the pool cannot be written to:\n{faults}",
        more_gone_than_survived(facts)
    );
    Refusal::degraded(
        problem,
        MountRemedy::ReconnectOrRescue {
            unless_one_has_left,
        },
    )
}

impl MountCandidates<'_> {
    /// A token that cannot be understood may hide that its disk went on alone. Only `--keep`
    /// overrules one.
    pub fn require_sound_tokens(&self, overrule: bool) -> Result<(), Refusal> {
        for &uuid in &self.attached {
            let name = self.name(uuid);
            match self.token(uuid) {
                Some(Token::Newer { version }) => {
                    let problem = format!(
                        "the braid token on {name} has version {version}: a newer braid wrote it"
                    );
                    return Err(Refusal::new(problem, MountRemedy::UpgradeOrRescue));
                }
                Some(Token::Invalid { cause, .. }) if !overrule => {
                    let problem = format!(
                        "the braid token on {name} is not valid ({cause}), so braid cannot tell \
                         whether {name} was ever used without the other disks"
                    );
                    return Err(Refusal::new(
                        problem,
                        MountRemedy::KeepToRewriteTokens(self.least_outdated()),
                    ));
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub fn diverged(&self, one: LuksUuid, other: LuksUuid) -> Refusal {
        let side = |survivor: LuksUuid, of: LuksUuid| {
            let since = self
                .membership
                .absence(survivor, of)
                .map(|absence| date(absence.since))
                .unwrap_or_default();
            let disk = self
                .membership
                .disks
                .get(&survivor)
                .map(ToString::to_string)
                .unwrap_or_default();
            format!(
                "  {disk} has gone on without {} since {since}",
                self.name(of)
            )
        };
        let (a, b) = (self.name(one), self.name(other));
        let keepable = [one, other]
            .into_iter()
            .filter(|uuid| self.keep(*uuid, false, false).is_ok());
        let argument = |uuid| self.membership.argument_for(uuid);
        let mut keepable: Vec<_> = keepable.map(argument).collect();
        keepable.extend(keepable.is_empty().then(|| self.least_outdated()));
        Refusal::degraded(
            format!(
                "{a} and {b} have diverged, and are never mounted together: btrfs would silently \
                 drop what was written to one of them.\n{}\n{}",
                side(one, other),
                side(other, one)
            ),
            MountRemedy::CompareDivergedDisks {
                one: argument(one),
                other: argument(other),
                keepable,
            },
        )
    }

    pub fn only_with_stale_disks(&self) -> Refusal {
        let away =
            (!self.away.is_empty()).then(|| list(self.away.iter().map(|uuid| self.name(*uuid))));
        Refusal::degraded(
            format!(
                "the current disks are too few to mount, and a stale disk lacks the newer data \
                 that exists:\n{}",
                self.faults()
            ),
            MountRemedy::KeepOldData {
                disk: self.least_outdated(),
                away,
            },
        )
    }
}

pub fn refuse_degraded(
    facts: &Facts,
    selection: &Selection,
    presence: &DiskPresence,
    faults: &str,
    opener: Opener,
) -> Refusal {
    let member_states = facts.member_states();
    let absent = presence.absent.first().and_then(|uuid| {
        Some((
            selection.membership.disks.get(uuid)?,
            member_states.get(uuid)?,
        ))
    });
    let absent = match absent {
        Some((member, MemberState::Stale(_) | MemberState::Offline)) => {
            AbsentDisk::Stale(member.name.clone())
        }
        Some((member, MemberState::DamagedHeader)) => {
            AbsentDisk::DamagedHeader(member.name.clone())
        }
        Some((member, MemberState::ForeignHeader)) => {
            AbsentDisk::ForeignHeader(member.name.clone())
        }
        Some((_, MemberState::Duplicate)) => AbsentDisk::Duplicate,
        Some((member, _)) => AbsentDisk::Missing(member.name.clone()),
        None => AbsentDisk::Unlisted,
    };
    let lacking = presence.absent.len() + usize::from(presence.unknown_absent);
    let risk = match (lacking, facts.losses_survived() > lacking) {
        (_, true) => {
            "The pool would have less redundancy, and what is written may get one copy only."
        }
        (1, false) => "Without it the pool has no redundancy: one more failure loses data.",
        (_, false) => "Without them the pool has no redundancy: one more failure loses data.",
    };
    Refusal::degraded(
        format!("refusing to mount the pool degraded:\n{faults}\n{risk}"),
        MountRemedy::MakeWholeOrGoDegraded { absent, opener },
    )
}
