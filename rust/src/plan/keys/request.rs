//! Whether a change of keys may begin, and which slots it takes away.

use std::collections::BTreeSet;

use super::backups;
use super::members::{KeyedDisk, members_to_change, require_no_damaged_slot};
use crate::model::keys::{KeyChange, KeyGoal, KeyKind, KeyRemoval, KeySlot, KeysAtHand, SlotId};
use crate::model::text::list;
use crate::model::{Command, Facts, Intent, KeyRemedy, Refusal, Remedy};
use crate::plan::planned::Proposal;

/// It is made twice: by the labels, for the person to confirm, and for the journal once the keys
/// have been tried.
pub fn request(
    facts: &Facts,
    goal: &KeyGoal,
    luks_args: &[String],
    allow_degraded: bool,
) -> Result<Proposal, Refusal> {
    let is_passphrase = *goal == KeyGoal::ChangePassphrase;
    let if_away = (!allow_degraded).then_some(KeyRemedy::MakeWholeFirst { is_passphrase });
    let disks = members_to_change(facts, goal, if_away)?;
    if !matches!(goal, KeyGoal::Enroll(_)) {
        require_no_damaged_slot(facts)?;
    }
    let slots = || disks.iter().flat_map(|one| one.slots.iter());
    // The new passphrase may have been added by hand, beside an old one that was now mistyped.
    if let (Some(given), Some(new)) = (&facts.keys.given, facts.keys.new_key(KeyKind::Passphrase))
        && given.opens.is_empty()
        && slots().any(|slot| slot.kind == new.kind && !new.opens.contains(&slot.id))
    {
        let problem = format!("wrong {}: it opens no disk", given.kind);
        return Err(Refusal::by_hand(
            problem,
            "check the keyboard layout, and try again.",
        ));
    }
    let retiring: BTreeSet<_> = match goal {
        KeyGoal::Remove(removal) => named_slots(removal, facts, &disks)?,
        _ => (slots().filter(|slot| is_replaced(goal, &facts.keys, slot)))
            .map(|slot| slot.id.clone())
            .collect(),
    };
    let change = KeyChange {
        goal: goal.clone(),
        luks_args: luks_args.into(),
        earlier: slots().map(|slot| slot.id.clone()).collect(),
        retiring,
        proven: None,
    };
    Ok(Proposal {
        summary: summary(&change, facts, &disks),
        warnings: warnings(goal, facts, &disks),
        intent: Intent::ChangeKeys(change),
    })
}

/// Whether the new key takes the place of the one in this slot.
fn is_replaced(goal: &KeyGoal, keys: &KeysAtHand, slot: &KeySlot) -> bool {
    let kind = goal.kind();
    let old = keys.given.as_ref().filter(|given| given.kind == kind);
    let is_newest = keys.new_key(kind).map(|new| new.opens.contains(&slot.id));
    match (goal, old) {
        (KeyGoal::Enroll(_), _) => false,
        _ if is_newest == Some(true) => false,
        // Until the key has been typed, nobody knows which slots are its own.
        (KeyGoal::ExtendRecoveryKey, _) if is_newest.is_none() => false,
        // An unlabelled slot that the old passphrase does not open is somebody else's.
        (KeyGoal::ChangePassphrase, Some(old)) => {
            old.opens.contains(&slot.id) || (slot.kind == kind && slot.label.is_some())
        }
        _ => slot.kind == kind,
    }
}

fn named_slots(
    removal: &KeyRemoval,
    facts: &Facts,
    disks: &[KeyedDisk],
) -> Result<BTreeSet<SlotId>, Refusal> {
    let (kind, only_disk) = (removal.kind, removal.only_disk.as_ref());
    let only_disk = only_disk
        .map(|name| {
            facts
                .membership
                .spare_named(name)
                .map_or_else(|| facts.membership.find(name), Ok)
        })
        .transpose()?;
    let slots = || disks.iter().flat_map(|one| one.slots.iter());
    let named: BTreeSet<_> = slots()
        .filter(|slot| slot.kind == kind)
        .filter(|slot| removal.only_slot.is_none_or(|only| slot.id.number == only))
        .filter(|slot| only_disk.is_none_or(|(uuid, _)| slot.id.disk == uuid))
        .map(|slot| slot.id.clone())
        .collect();
    if let Some(number) = removal.only_slot.filter(|_| named.is_empty()) {
        return Err(Refusal::new(
            format!("there is no {kind} in slot {number}"),
            Remedy::Run(Command::KeyList, "shows what each slot holds"),
        ));
    }
    let has_unknown = slots().any(|slot| slot.kind == KeyKind::Unknown);
    if named.is_empty() && has_unknown && kind != KeyKind::Unknown {
        return Err(Refusal::new(
            format!("no slot is known to hold a {kind}, but some hold an unknown key"),
            KeyRemedy::RemoveUnknown,
        ));
    }
    // A label can be forged. An unknown slot may well hold a second copy of the passphrase.
    if let Some(given) = &facts.keys.given
        && kind != KeyKind::Unknown
        && let Some(slot) = named.intersection(&given.opens).next()
    {
        let problem = format!(
            "the {} that was given is in slot {} of {}, which would go as the {kind}",
            given.kind,
            slot.number,
            facts.membership.name_of(slot.disk)
        );
        return Err(Refusal::new(problem, KeyRemedy::GiveKeyThatStays));
    }
    Ok(named)
}

fn summary(change: &KeyChange, facts: &Facts, disks: &[KeyedDisk]) -> Vec<String> {
    let kind = change.goal.kind();
    let mut lines = vec![match &change.goal {
        KeyGoal::ChangePassphrase => "Change the passphrase of:".into(),
        KeyGoal::Enroll(path) => format!("Let {} open:", path.display()),
        KeyGoal::AddRecoveryKey => "Make a recovery key, which is shown once, for:".into(),
        KeyGoal::ExtendRecoveryKey => "Let the recovery key that you have open:".into(),
        KeyGoal::Seal(sealer) => format!("Seal a key to {}, for:", sealer.to),
        KeyGoal::Remove(_) => format!("Remove the {kind} from:"),
    }];
    for one in disks {
        let going = one.slots.iter().map(|slot| &slot.id);
        let going = going.filter(|id| change.retiring.contains(id));
        let going = list(going.map(|id| format!("slot {}", id.number)));
        let loss = match (going.is_empty(), &change.goal) {
            (true, KeyGoal::Remove(_)) => continue,
            (true, _) => String::new(),
            (false, KeyGoal::Remove(_)) => format!(": the key in {going} is REMOVED"),
            (false, _) => format!(": the old {kind} in {going} is then REMOVED"),
        };
        let member = facts.membership.member_or_spare(one.disk.uuid);
        lines.extend(member.map(|member| format!("  {member}{loss}")));
    }
    let outdated = backups::outdated(change, facts);
    if !outdated.is_empty() {
        lines.push("These older copies of headers would still accept it, and are DELETED:".into());
        lines.extend(
            outdated
                .iter()
                .map(|one| format!("  {}", one.path.display())),
        );
    }
    if let KeyGoal::Seal(sealer) = &change.goal {
        let thumbprint = sealer.thumbprint.iter();
        lines.extend(thumbprint.map(|it| format!("The server's thumbprint is {it}")));
    }
    lines
}

fn warnings(goal: &KeyGoal, facts: &Facts, disks: &[KeyedDisk]) -> Vec<String> {
    let warning = match goal {
        KeyGoal::Remove(removal) if removal.kind == KeyKind::Passphrase => Some(
            "without a passphrase no disk can be added or replaced, until `braid key \
             change-passphrase` sets one."
                .into(),
        ),
        KeyGoal::Seal(sealer) => (facts.pool_keys().sealed_to(goal.kind()))
            .filter(|now| *now != sealer.to)
            .map(|now| format!("this takes the place of a key that is sealed to {now}.")),
        KeyGoal::Enroll(_) => facts.keys.new_key(KeyKind::KeyFile).and_then(|key| {
            let has_another = |one: &&KeyedDisk| {
                let mut likely = one.slots.iter().filter(|slot| slot.is_likely(key.kind));
                likely.any(|slot| slot.label.is_none()) && !key.opens_disk(one.slots)
            };
            let names = list(disks.iter().filter(has_another).map(|one| &one.disk.name));
            (!names.is_empty()).then(|| {
                format!(
                    "slot 1 of {names} holds a different key, which stays. If that is a key file \
                     that you have lost, `braid key remove unknown --slot 1` removes it afterwards."
                )
            })
        }),
        _ => None,
    };
    Vec::from_iter(warning)
}
