//! Which disks may be mounted together. btrfs would take any that it is shown, and silently drop what one side wrote.

use super::access::{Access, Transit};
use super::members::{Admission, Roll};
use super::refusals::too_many_gone;
use crate::model::{Facts, LuksUuid, Refusal, Remedy};

/// Chooses the disks for a mount. The first row that applies decides. "Enough" means that the current disks lack at
/// most one member, as [`has_enough_current_disks`] counts them.
///
/// | row | the disks | the flags | result |
/// | --- | --- | --- | --- |
/// | 1 | a token is from a newer braid | not `--read-only` | refused: upgrade |
/// | 2 | a token is not valid | neither `--read-only` nor `--keep` | refused: `--keep` writes new ones |
/// | 3 | none is attached | | refused |
/// | 4 | more than one is away | not `--read-only` | refused: RAID1 does not survive that |
/// | 5 | not enough, a token not valid, or the kept disk not current | `--keep` | [`Roll::keep`] decides |
/// | 5 | any | `--keep` and `--read-only` | the same |
/// | 6 | enough | | the current disks; a `--keep` changes nothing |
/// | 7 | two have diverged | | refused: a person has to choose |
/// | 8 | not enough without stale ones | `--read-only` | every attached disk, stale ones too |
/// | 9 | not enough without stale ones | | refused: `--keep` goes on with old data |
///
/// Whether a mount that lacks a disk was allowed (`--allow-degraded`) is for the caller to decide, from the superblocks.
pub fn admit(facts: &Facts, access: &Access, transit: &Transit) -> Result<Admission, Refusal> {
    let roll = Roll::of(facts, transit);
    let keep = access.keep.as_ref().map(|name| facts.membership.find(name).map(|(uuid, _)| uuid)).transpose()?;
    // Rows 1 and 2.
    if !access.read_only {
        roll.require_sound_tokens(keep.is_some())?;
    }
    // Row 3.
    if roll.attached.is_empty() && transit.joining.is_empty() {
        let problem = format!("no disk of the pool can be used:\n{}", roll.faults());
        return Err(Refusal::degraded(problem, Remedy::by_hand("check the cables and the power, then try again.")));
    }
    // Row 4.
    if roll.away.len() > 1 && !access.read_only {
        return Err(too_many_gone(&roll.faults()));
    }
    let has_enough = has_enough_current_disks(&roll);
    let any_invalid_token = roll.attached.iter().any(|uuid| roll.is_doubtful(*uuid));
    // Row 5.
    if let Some(keep) = keep
        && (access.read_only || !has_enough || any_invalid_token || !counts_as_current(&roll, keep))
    {
        return roll.keep(keep, has_enough, access.read_only);
    }
    // Rows 6 to 9.
    match (has_enough, roll.diverged_pairs().next()) {
        (true, _) => Ok(roll.admitting(roll.current())),
        (false, Some((one, other))) => Err(roll.diverged(one, other)),
        (false, None) if access.read_only => Ok(roll.admitting(roll.attached.clone())),
        (false, None) => Err(roll.only_with_stale_disks()),
    }
}

fn has_enough_current_disks(roll: &Roll<'_>) -> bool {
    let is_lacking = |uuid: &&LuksUuid| !counts_as_current(roll, **uuid) && !roll.transit.leaving.contains(uuid);
    let lacking = roll.membership.disks.keys().filter(is_lacking).count();
    let unlisted = usize::from(roll.lacks_unlisted && is_a_stale_disk_attached(roll));
    let has_any = roll.attached.iter().any(|uuid| counts_as_current(roll, *uuid)) || !roll.transit.joining.is_empty();
    lacking + unlisted <= 1 && has_any
}

/// A member without a filesystem, like a device that pool.json does not list, is counted as lacking only where a stale
/// disk could stand in for it. Otherwise there is nothing to choose, and the superblocks say whether a mount works.
fn counts_as_current(roll: &Roll<'_>, uuid: LuksUuid) -> bool {
    let is_current = roll.attached.contains(&uuid) && !roll.stale.contains_key(&uuid);
    is_current && !(roll.hollow.contains(&uuid) && is_a_stale_disk_attached(roll))
}

fn is_a_stale_disk_attached(roll: &Roll<'_>) -> bool {
    roll.attached.iter().any(|uuid| roll.stale.contains_key(uuid))
}
