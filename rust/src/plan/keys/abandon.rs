//! Giving a change of keys up.

use std::collections::BTreeSet;

use super::members::{KeyedDisk, attached_members, require_not_rescue};
use super::owed::label_shown_key;
use super::{backups, removal};
use crate::model::Facts;
use crate::model::keys::{KeyChange, KeyGoal, KeySlot};
use crate::model::text::list;
use crate::plan::planned::{Plan, Planned};
use crate::plan::step::Step;

/// Takes back a new key that is only on some disks, and a recovery key that was never shown. No key
/// that was there before is removed, and nothing but a rescue is a reason to refuse.
pub fn abandon(change: &KeyChange, facts: &Facts) -> Planned {
    require_not_rescue(facts)?;
    let disks = attached_members(facts);
    let has_new_key = |one: &KeyedDisk| {
        (one.slots.iter()).any(|slot| slot.label.is_some() && change.has_written(slot))
    };
    let takes_back = change.proven.is_none()
        && match change.goal {
            KeyGoal::AddRecoveryKey => true,
            KeyGoal::ChangePassphrase | KeyGoal::Seal(_) => !disks.iter().all(has_new_key),
            KeyGoal::Enroll(_) | KeyGoal::ExtendRecoveryKey | KeyGoal::Remove(_) => false,
        };
    // A journal that is restored later must not take away a recovery key that has been shown since.
    let is_shown = |slot: &KeySlot| change.goal == KeyGoal::AddRecoveryKey && slot.label.is_some();
    let written = (disks.iter().flat_map(|one| one.slots.iter()))
        .filter(|slot| takes_back && change.has_written(slot) && !is_shown(slot));
    let written: BTreeSet<_> = written.map(|slot| slot.id.clone()).collect();

    let mut plan = Plan::default();
    if change.goal == KeyGoal::AddRecoveryKey {
        let labels = label_shown_key(change, facts, &disks, &[]);
        plan.steps.extend(labels.into_iter().map(Step::Key));
    }
    for disk in &disks {
        match removal::steps(&facts.keys, std::slice::from_ref(disk), &written, true) {
            Ok(steps) => plan.steps.extend(steps.into_iter().map(Step::Key)),
            Err(_) => plan.warnings.push(format!(
                "the new {} stays on {}, since the key that was given opens no other slot there.",
                change.goal.kind(),
                disk.disk.name
            )),
        }
    }
    plan.steps
        .extend(backups::renew(facts, &disks, &plan.steps, takes_back));
    let with_old_key = (disks.iter())
        .filter(|one| change.retiring.iter().any(|slot| one.slots.holds(slot)))
        .map(|one| &one.disk.name);
    let with_old_key = list(with_old_key);
    plan.warnings.extend(change.proven.iter().map(|_| {
        let kind = change.goal.kind();
        format!("the new {kind} was on every disk already, so it stays, and is the one to use.")
    }));
    plan.warnings.extend((!with_old_key.is_empty()).then(|| {
        format!(
            "the {} that was to go still opens {with_old_key}. `braid key list` shows what opens \
             each disk.",
            change.goal.kind()
        )
    }));
    Ok(plan)
}
