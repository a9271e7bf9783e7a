//! Trying a key, and putting a key file into slot 1 of every member.

use std::path::Path;

use crate::model::{
    Command, CommandLine, Facts, KEY_FILE_SLOT, KeyRemedy, MemberState, MountRemedy, Refusal,
    Remedy,
};
use crate::plan::preconditions::no_pool;
use crate::plan::{AttachedDisk, DiskStep, Plan, Planned, StateStep, Step};

/// The command that tests the key on its stdin. With `--disable-locks` cryptsetup does not repair a
/// damaged header copy, so nothing is written.
pub fn test_key(disk: &Path) -> CommandLine {
    CommandLine::new("cryptsetup open --test-passphrase --disable-locks --key-file=-").arg(disk)
}

/// The attached members, with whether each one's slot 1 is in use.
pub fn slots(facts: &Facts) -> Vec<(AttachedDisk, bool)> {
    let attached = facts
        .membership
        .by_name()
        .into_iter()
        .filter_map(|(uuid, member)| {
            let disk = facts.disk(uuid)?;
            Some((
                AttachedDisk {
                    name: member.name.clone(),
                    uuid,
                    path: disk.path.clone(),
                },
                disk.header()?.has_slot(KEY_FILE_SLOT),
            ))
        });
    attached.collect()
}

/// A slot that is in use is never written. Whether it holds this key is for the caller to test
/// first.
pub fn enroll(facts: &Facts, key_file: &Path) -> Planned {
    if facts.membership.is_empty() {
        return Err(no_pool());
    }
    if facts.is_rescue() {
        return Err(Refusal::new(
            "the pool is unlocked read-only, so nothing is written",
            MountRemedy::LockAndRetry,
        ));
    }
    let slots = slots(facts);
    if slots.is_empty() {
        return Err(Refusal::new(
            "no disk of the pool is attached",
            Remedy::Run(Command::Status, "shows them"),
        ));
    }
    let mut plan = Plan::default();
    for (disk, in_use) in slots {
        let is_backed_up =
            facts.header(disk.uuid).map(|header| &header.sequence) == facts.backups.get(&disk.uuid);
        plan.steps.extend((!in_use).then(|| {
            Step::Disk(DiskStep::Enroll {
                disk: disk.clone(),
                key_file: key_file.into(),
            })
        }));
        plan.steps.extend(
            (!in_use || !is_backed_up).then_some(Step::State(StateStep::BackUpHeader(disk))),
        );
    }
    let member_states = facts.member_states();
    for (uuid, member) in facts
        .membership
        .by_name()
        .into_iter()
        .filter(|(uuid, _)| facts.header(*uuid).is_none())
    {
        let fault = member_states
            .get(&uuid)
            .map(MemberState::explain)
            .unwrap_or_default();
        plan.warnings.push(format!(
            "{member} {fault}, so it does not get the key. Enroll again when it is back."
        ));
    }
    Ok(plan)
}

/// A new key cannot be the one that some member has already.
pub fn require_no_key_yet(facts: &Facts, key_file: &Path) -> Result<(), Refusal> {
    match slots(facts).iter().find(|(_, in_use)| *in_use) {
        Some((disk, _)) => Err(different_key(disk, key_file)),
        None => Ok(()),
    }
}

pub fn different_key(disk: &AttachedDisk, key_file: &Path) -> Refusal {
    Refusal::new(
        format!(
            "slot 1 of {} holds a different key than {}, and is never overwritten",
            disk.name,
            key_file.display()
        ),
        KeyRemedy::UsePoolKeyFile,
    )
}
