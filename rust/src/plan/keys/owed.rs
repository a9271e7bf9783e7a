//! From a change of keys to the steps that are still owed.

use std::collections::BTreeSet;

use super::give::{Giving, require_no_other_key_file};
use super::members::{KeyedDisk, members_away, members_to_change, require_no_damaged_slot};
use super::{backups, removal};
use crate::model::keys::{HeldKey, KeyChange, KeyGoal, KeyKind, KeyLabel, ProvenKey, SlotId};
use crate::model::text::list;
use crate::model::{Facts, KeyRemedy, Refusal};
use crate::plan::planned::{Plan, Planned};
use crate::plan::step::{AttachedDisk, KeyStep, StateStep, Step};

/// With `allow_degraded` the members that are away are left out.
pub fn owed(change: &KeyChange, facts: &Facts, allow_degraded: bool) -> Planned {
    let if_away = (!allow_degraded).then_some(KeyRemedy::AttachOrFinishWithout);
    let disks = members_to_change(facts, &change.goal, if_away)?;
    let new = new_key(change, facts);
    require_keys_fit(change, facts, &disks, new.as_ref())?;

    let (mut steps, mut retiring) = (Vec::new(), change.retiring.clone());
    if let Some(new) = &new {
        let mut giving = Giving::of(facts, new);
        giving.luks_args = &change.luks_args;
        for disk in &disks {
            steps.extend(giving.step(disk, &[])?);
        }
        if change.proven.is_none() {
            retiring = retiring_beside(new, change, &disks);
            steps.extend(put_in_service(new, change, facts, &retiring));
        }
    }
    if change.goal == KeyGoal::AddRecoveryKey {
        steps.extend(label_shown_key(change, facts, &disks, &steps));
    }
    let is_next = steps.is_empty();
    steps.extend(removal::steps(&facts.keys, &disks, &retiring, is_next)?);
    // A removal that is killed leaves its slot damaged, until it is taken again.
    if steps.is_empty() && !matches!(change.goal, KeyGoal::Enroll(_)) {
        require_no_damaged_slot(facts)?;
    }

    let mut plan = Plan::from(Vec::from_iter(steps.into_iter().map(Step::Key)));
    // Each member's backup is renewed before any other copy goes.
    plan.steps.extend(backups::renew(
        facts,
        &disks,
        &plan.steps,
        backups::revokes(change),
    ));
    let outdated = backups::outdated(change, facts).into_iter().cloned();
    plan.steps
        .extend(outdated.map(|it| Step::State(StateStep::DeleteStoredHeader(it.into()))));
    let consequence = match change.goal {
        KeyGoal::Enroll(_) => "so it does not get the key. Enroll again when it is back",
        _ => {
            "so it and its header backup keep the keys that they have. Run the command again, with \
             the same keys, when it is back or replaced"
        }
    };
    let away = members_away(facts).into_iter();
    plan.warnings = Vec::from_iter(away.map(|away| format!("{away}, {consequence}.")));
    let spares_away = facts
        .membership
        .spares()
        .into_iter()
        .filter(|(uuid, _)| facts.header(*uuid).is_none());
    plan.warnings.extend(
        spares_away.map(|(_, spare)| format!("the spare {spare} is not attached, {consequence}.")),
    );
    let has_other_new = |one: &&KeyedDisk| {
        let mut written = one.slots.iter().filter(|slot| change.has_written(slot));
        written.any(|slot| retiring.contains(&slot.id))
    };
    let with_other_new = list(disks.iter().filter(has_other_new).map(|it| &it.disk.name));
    if change.goal == KeyGoal::ChangePassphrase && !with_other_new.is_empty() {
        plan.warnings.push(format!(
            "this is not the new passphrase that the change began with. That one is removed from \
             {with_other_new}, and the pool gets the one that was given last."
        ));
    }
    Ok(plan)
}

/// The key to put on the disks. Until it is at hand, as in a dry run, it is taken to open the slots
/// that this change has labelled.
fn new_key(change: &KeyChange, facts: &Facts) -> Option<HeldKey> {
    let kind = change.goal.kind();
    let is_awaited = change.proven.is_none() && !matches!(change.goal, KeyGoal::Remove(_));
    let awaited = || {
        let pool_keys = facts.pool_keys();
        let opened = pool_keys.slots().filter(|slot| match change.goal {
            KeyGoal::ExtendRecoveryKey => {
                slot.label.is_some() && slot.label.as_ref() == pool_keys.newest(kind)
            }
            _ => slot.label.is_some() && change.has_written(slot),
        });
        HeldKey {
            kind,
            label: (change.goal != KeyGoal::AddRecoveryKey)
                .then(|| KeyLabel::plain(kind, facts.now)),
            opens: opened.map(|slot| slot.id.clone()).collect(),
        }
    };
    (facts.keys.new_key(kind).cloned()).or_else(|| is_awaited.then(awaited))
}

/// The key that was given has to open each disk that lacks the new one. A disk that only a key of
/// braid's making opens could be anybody's, with a header of their own.
fn require_keys_fit(
    change: &KeyChange,
    facts: &Facts,
    disks: &[KeyedDisk],
    new: Option<&HeldKey>,
) -> Result<(), Refusal> {
    if let (KeyGoal::Enroll(_), Some(key_file)) = (&change.goal, new) {
        require_no_other_key_file(disks, key_file)?;
    }
    let Some(given) = &facts.keys.given else {
        return Ok(());
    };
    let new = new.filter(|_| !change.goal.makes_a_key() || change.proven.is_some());
    if let Some(new) = new {
        let is_another = match (&change.goal, &change.proven) {
            (_, Some(proven)) => new.opens.is_disjoint(&proven.slots),
            (goal, None) => *goal == KeyGoal::ExtendRecoveryKey && new.opens.is_empty(),
        };
        if is_another {
            let problem = format!("that {} is not the one that the pool is to have", new.kind);
            return Err(Refusal::by_hand(problem, "check it, and try again."));
        }
    }
    let is_opened = |one: &&KeyedDisk| {
        given.opens_disk(one.slots) || new.is_some_and(|new| new.opens_disk(one.slots))
    };
    let (opened, unopened): (Vec<_>, Vec<_>) = disks.iter().partition(is_opened);
    if unopened.is_empty() {
        return Ok(());
    }
    let names = |disks: Vec<&KeyedDisk>| list(disks.iter().map(|one| &one.disk.name));
    let (problem, remedy) = match (&change.proven, given.kind) {
        (None, KeyKind::Passphrase) => ("wrong passphrase", KeyRemedy::AlignPassphrases),
        (None, KeyKind::Recovery) => ("wrong recovery key", KeyRemedy::UsePassphrase),
        _ => ("wrong key", KeyRemedy::GiveKeyThatStays),
    };
    let others = match names(opened) {
        none if none.is_empty() => none,
        some => format!(", although not for {some}"),
    };
    let problem = format!("{problem} for {}{others}", names(unopened));
    Err(Refusal::new(problem, remedy))
}

/// What goes once `new` is proven: the old slots, and those of an attempt that was cut short.
fn retiring_beside(new: &HeldKey, change: &KeyChange, disks: &[KeyedDisk]) -> BTreeSet<SlotId> {
    let slots = disks.iter().flat_map(|one| one.slots.iter());
    let unwanted = slots
        .filter(|slot| change.retiring.contains(&slot.id) || change.has_written(slot))
        .filter(|slot| !new.opens.contains(&slot.id));
    unwanted.map(|slot| slot.id.clone()).collect()
}

/// There is nothing to note where nothing is shown and nothing goes.
fn put_in_service(
    new: &HeldKey,
    change: &KeyChange,
    facts: &Facts,
    retiring: &BTreeSet<SlotId>,
) -> Option<KeyStep> {
    let shows = change.goal == KeyGoal::AddRecoveryKey;
    (shows || !retiring.is_empty()).then(|| KeyStep::PutKeyInService {
        kind: new.kind,
        shows,
        proven: ProvenKey {
            at: facts.now,
            slots: new.opens.clone(),
        },
        retiring: retiring.clone(),
    })
}

/// A recovery key gets its label only when it has been shown, so that no listing promises one that
/// nobody has. Before that, its slots are those that `earlier` steps fill.
pub(super) fn label_shown_key(
    change: &KeyChange,
    facts: &Facts,
    disks: &[KeyedDisk],
    earlier: &[KeyStep],
) -> Vec<KeyStep> {
    let added_at = change.proven.as_ref().map_or(facts.now, |proven| proven.at);
    let label = |disk: &AttachedDisk, slot| KeyStep::LabelKey {
        disk: disk.clone(),
        slot,
        label: KeyLabel::plain(KeyKind::Recovery, added_at),
        replaces: Vec::new(),
    };
    let Some(proven) = &change.proven else {
        let planned = earlier.iter().filter_map(|step| match step {
            KeyStep::AddKey(adding) => Some(label(&adding.disk, adding.slot)),
            _ => None,
        });
        return planned.collect();
    };
    let unlabelled = disks.iter().flat_map(|one| {
        let slots = one.slots.iter();
        (slots.filter(|slot| proven.slots.contains(&slot.id) && slot.label_tokens.is_empty()))
            .map(|slot| label(&one.disk, slot.id.number))
    });
    unlabelled.collect()
}
