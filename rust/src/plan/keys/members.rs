//! The disks that a change of keys is made on.

use crate::model::keys::{KeyGoal, KeySlots};
use crate::model::{
    Command, Facts, KeyRemedy, LuksUuid, Member, MemberState, MountRemedy, Refusal, Remedy,
};
use crate::plan::preconditions::{no_pool, require_current_pool_json};
use crate::plan::step::AttachedDisk;

/// An attached disk with its key slots.
#[derive(Clone, Debug)]
pub struct KeyedDisk<'a> {
    pub disk: AttachedDisk,
    pub slots: &'a KeySlots,
}

/// The members and then the spares whose header can be read, in the order of their names.
pub fn attached_members(facts: &Facts) -> Vec<KeyedDisk<'_>> {
    let keyed = |(uuid, member): (LuksUuid, &Member)| {
        Some(KeyedDisk {
            disk: AttachedDisk {
                name: member.name.clone(),
                uuid,
                path: facts.disk(uuid)?.path.clone(),
            },
            slots: &facts.header(uuid)?.key_slots,
        })
    };
    let members = facts.membership.members_and_spares().into_iter();
    members.filter_map(keyed).collect()
}

/// For each member that is away, what is wrong with it: "b (…) is missing".
pub(super) fn members_away(facts: &Facts) -> Vec<String> {
    let (states, members) = (facts.member_states(), facts.membership.by_name());
    let unread = members
        .iter()
        .filter(|(uuid, _)| facts.header(*uuid).is_none());
    let mut away = Vec::from_iter(unread.map(|(uuid, member)| match states.get(uuid) {
        Some(MemberState::Present | MemberState::Behind | MemberState::Stale(_)) | None => {
            format!("{member} has a LUKS header that cannot be read")
        }
        Some(state) => format!("{member} {}", state.explain()),
    }));
    let lacks_an_unknown_disk = match facts.pool() {
        Some(pool) => pool.gone().any(|device| device.uuid.is_none()),
        None => (members.iter().filter_map(|(uuid, _)| facts.record(*uuid)))
            .any(|record| record.unknown_absent.is_some()),
    };
    if lacks_an_unknown_disk && away.is_empty() {
        away.push("a disk that this machine has never seen is missing".into());
    }
    away
}

pub fn require_not_rescue(facts: &Facts) -> Result<(), Refusal> {
    if !facts.is_rescue() {
        return Ok(());
    }
    Err(Refusal::new(
        "the pool is unlocked read-only, so nothing is written",
        MountRemedy::LockAndRetry,
    ))
}

/// The disks to change. A member that is away would keep keys that the others have lost, so it is
/// a reason to refuse with `if_away`, where that is given. A key file can be enrolled without it.
pub(super) fn members_to_change<'a>(
    facts: &'a Facts,
    goal: &KeyGoal,
    if_away: Option<KeyRemedy>,
) -> Result<Vec<KeyedDisk<'a>>, Refusal> {
    if facts.membership.is_empty() {
        return Err(no_pool());
    }
    require_not_rescue(facts)?;
    if !matches!(goal, KeyGoal::Enroll(_)) {
        require_current_pool_json(facts, None)?;
        if let Some((away, remedy)) = members_away(facts).first().zip(if_away) {
            let problem = format!("{away}, and keys are changed on all members together");
            return Err(Refusal::new(problem, remedy));
        }
    }
    Some(attached_members(facts))
        .filter(|disks| !disks.is_empty())
        .ok_or_else(|| {
            Refusal::new(
                "no disk of the pool is attached",
                Remedy::Run(Command::Status, "shows them"),
            )
        })
}

/// Which of such a header and its backup is whole has to be settled before either is changed.
pub(super) fn require_no_damaged_slot(facts: &Facts) -> Result<(), Refusal> {
    facts.damaged_key_slots.first().map_or(Ok(()), |name| {
        Err(Refusal::new(
            format!("{name} has a damaged key slot or none"),
            KeyRemedy::TestBackupAndRestore(name.clone()),
        ))
    })
}
