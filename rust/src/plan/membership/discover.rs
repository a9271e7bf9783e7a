//! What `discover --write` stores.

use crate::model::discovery;
pub use crate::model::discovery::find;
use crate::model::text::list;
use crate::model::{Command, Facts, Journal, Membership, RecordRemedy, Refusal};
use crate::plan::{OldPoolJson, StateStep};

/// What `discover --write` does, and what it leaves.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Adoption {
    pub steps: Vec<StateStep>,
    pub members: usize,
    /// pool.json lists just these members already.
    pub is_listed: bool,
    pub next: Command,
}

/// What the state directory holds, besides the `Facts::membership`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StateFiles {
    pub is_pool_json_corrupt: bool,
    pub has_journal: bool,
}

/// Whether `discover --write` refuses while an operation is unfinished. It does not where `recover`
/// may need pool.json put right first: when that is unusable or out of date, or when a person has
/// counted the disks.
pub fn yields_to_journal(
    facts: &Facts,
    journal: Option<&Journal>,
    expect_count: Option<usize>,
) -> bool {
    !facts.membership.is_empty()
        && discovery::outdated_pool_json(facts, journal).is_none()
        && expect_count.is_none()
}

/// A pool.json that is corrupt, or that lists other members, is kept aside before it is replaced.
pub fn adopt(
    facts: &Facts,
    found: &Membership,
    files: StateFiles,
    expect_count: Option<usize>,
) -> Result<Adoption, Refusal> {
    let wanted = membership_to_store(facts, found, expect_count)?;
    let (members, is_listed) = (
        wanted.disks.len(),
        wanted.disks.keys().eq(facts.membership.disks.keys()),
    );
    let mut steps = Vec::new();
    if files.is_pool_json_corrupt {
        steps.push(StateStep::KeepPoolJsonAside(OldPoolJson::Corrupt));
    } else if !is_listed && !facts.membership.is_empty() {
        steps.push(StateStep::KeepPoolJsonAside(OldPoolJson::Replaced));
    }
    if wanted != facts.membership {
        steps.push(StateStep::SaveMembers(wanted));
    }
    let next = match (files.has_journal, facts.pool()) {
        (true, _) => Command::Recover,
        (false, Some(_)) => Command::Status,
        (false, None) => Command::Unlock,
    };
    Ok(Adoption {
        steps,
        members,
        is_listed,
        next,
    })
}

/// What to write to pool.json. The members of a sound pool.json are changed only with
/// `--expect-count`, or to those that the mounted filesystem shows.
fn membership_to_store(
    facts: &Facts,
    found: &Membership,
    expect_count: Option<usize>,
) -> Result<Membership, Refusal> {
    let attached = discovery::count_attached(facts, found);
    if let Some(expected) = expect_count {
        if expected != attached {
            let problem = format!("expected {expected} attached members, and found {attached}");
            return Err(Refusal::new(problem, RecordRemedy::CheckAttachedMembers));
        }
        return Ok(found.clone());
    }
    if facts.membership.is_empty() || facts.pool().is_some() {
        return Ok(found.clone());
    }
    let non_members: Vec<_> = found
        .by_name()
        .into_iter()
        .filter(|(uuid, _)| !facts.membership.disks.contains_key(uuid))
        .collect();
    if non_members.is_empty() {
        return Ok(facts.known_membership());
    }
    Err(Refusal::new(
        format!(
            "pool.json is sound, and does not list {}",
            list(non_members.iter().map(|(_, member)| member))
        ),
        RecordRemedy::ReplacePoolJson(attached),
    ))
}
