//! Which disks may be mounted together. btrfs would take any that it is shown, and silently drop
//! what one side wrote.

use super::access::{Access, PendingChange};
use super::candidates::{MountCandidates, Selection};
use super::refusals::too_many_gone;
use crate::model::{Facts, LuksUuid, Refusal, Remedy};

/// Chooses the disks for a mount. The first row that applies decides. "Enough" means that the
/// current disks lack no more members than the pool survives, as [`has_enough_current_disks`] counts them.
///
/// | row | the disks | the flags | result |
/// | --- | --- | --- | --- |
/// | 1 | a token is from a newer braid | not `--read-only` | refused: upgrade |
/// | 2 | a token is not valid | neither `--read-only` nor `--keep` | refused: `--keep` writes new ones |
/// | 3 | none is attached | | refused |
/// | 4 | more are away than the pool survives | not `--read-only` | refused. With `--keep`, one of them may have left |
/// | 5 | the disk that is named is stale | `--readmit` | [`MountCandidates::readmit`] decides |
/// | 5 | not enough, a token not valid, or the kept disk not current | `--keep` | [`MountCandidates::keep`] decides |
/// | 5 | any | `--keep` and `--read-only` | the same |
/// | 6 | enough | | the current disks; a `--keep` changes nothing |
/// | 7 | two have diverged | | refused: a person has to choose |
/// | 8 | not enough without stale ones | `--read-only` | every attached disk, stale ones too |
/// | 9 | not enough without stale ones | | refused: `--keep` goes on with old data |
///
/// Whether a mount that lacks a disk was allowed (`--allow-degraded`) is for the caller to decide,
/// from the superblocks.
pub fn select_mountable(
    facts: &Facts,
    access: &Access,
    pending_change: &PendingChange,
) -> Result<Selection, Refusal> {
    let candidates = MountCandidates::of(facts, pending_change);
    let keep = access
        .keep
        .as_ref()
        .map(|name| facts.membership.find(name).map(|(uuid, _)| uuid))
        .transpose()?;
    // Rows 1 and 2.
    if !access.read_only {
        candidates.require_sound_tokens(keep.is_some())?;
    }
    // Row 3.
    if candidates.attached.is_empty() && pending_change.joining.is_empty() {
        let problem = format!("no disk of the pool can be used:\n{}", candidates.faults());
        return Err(Refusal::degraded(
            problem,
            Remedy::by_hand("check the cables and the power, then try again."),
        ));
    }
    // Row 4.
    if candidates.away.len() > candidates.losses_survived && !access.read_only {
        let is_worth_a_look = candidates.away.len() == candidates.losses_survived + 1
            && keep.is_none()
            && !candidates.attached.is_empty();
        let kept = is_worth_a_look.then(|| candidates.least_outdated());
        return Err(too_many_gone(facts, &candidates.faults(), kept));
    }
    if let Some(name) = &access.readmit
        && let (uuid, _) = facts.membership.find(name)?
        && candidates.stale.contains_key(&uuid)
    {
        return candidates.readmit(uuid);
    }
    let has_enough = has_enough_current_disks(&candidates);
    let any_invalid_token = candidates
        .attached
        .iter()
        .any(|uuid| candidates.has_invalid_token(*uuid));
    // Row 5.
    if let Some(keep) = keep
        && (access.read_only
            || !has_enough
            || any_invalid_token
            || !(counts_as_current(&candidates, keep) || awaits_rebuilt_disk(&candidates)))
    {
        return candidates.keep(keep, has_enough, access.read_only);
    }
    // Rows 6 to 9.
    match (has_enough, candidates.diverged_pairs().next()) {
        (true, _) => Ok(candidates.select(candidates.current())),
        (false, Some((one, other))) => Err(candidates.diverged(one, other)),
        (false, None) if access.read_only => Ok(candidates.select(candidates.attached.clone())),
        (false, None) => Err(candidates.only_with_stale_disks()),
    }
}

/// Whether a disk that is being rebuilt has yet to be opened. Only its superblock tells if the
/// current disks are really enough, which in a larger pool decides whether a stale one may be kept.
fn awaits_rebuilt_disk(candidates: &MountCandidates<'_>) -> bool {
    let is_unopened =
        |uuid| candidates.attached.contains(&uuid) && candidates.facts.live_mapper(uuid).is_none();
    candidates.membership.disks.len() > 2
        && candidates
            .pending_change
            .rebuilding
            .is_some_and(is_unopened)
}

fn has_enough_current_disks(candidates: &MountCandidates<'_>) -> bool {
    let is_lacking = |uuid: &&LuksUuid| {
        !counts_as_current(candidates, **uuid) && !candidates.leaving.contains(uuid)
    };
    let lacking = candidates
        .membership
        .disks
        .keys()
        .filter(is_lacking)
        .count();
    let unlisted = usize::from(candidates.lacks_unlisted && is_a_stale_disk_attached(candidates));
    let has_any = candidates
        .attached
        .iter()
        .any(|uuid| counts_as_current(candidates, *uuid))
        || !candidates.pending_change.joining.is_empty();
    lacking + unlisted <= candidates.losses_survived && has_any
}

/// A member without a filesystem, like a device that pool.json does not list, is counted as lacking
/// only where a stale disk could stand in for it. Otherwise there is nothing to choose, and the
/// superblocks say whether a mount works.
fn counts_as_current(candidates: &MountCandidates<'_>, uuid: LuksUuid) -> bool {
    let is_current = candidates.attached.contains(&uuid) && !candidates.stale.contains_key(&uuid);
    is_current
        && !(candidates.without_filesystem.contains(&uuid) && is_a_stale_disk_attached(candidates))
}

fn is_a_stale_disk_attached(candidates: &MountCandidates<'_>) -> bool {
    candidates
        .attached
        .iter()
        .any(|uuid| candidates.stale.contains_key(uuid))
}
