//! Bringing the copies of the headers that braid keeps in line with a change of keys.

use super::members::KeyedDisk;
use crate::model::keys::{KeyChange, KeyGoal, KeyKind};
use crate::model::{Facts, Header, StoredHeader, paths};
use crate::plan::step::{StateStep, Step};

/// Whether the change is there to make some key useless.
pub(super) fn revokes(change: &KeyChange) -> bool {
    !change.retiring.is_empty()
        || matches!(change.goal, KeyGoal::ChangePassphrase | KeyGoal::Remove(_))
}

pub(super) fn is_of_this_pool(facts: &Facts, header: &Header) -> bool {
    let known = &facts.membership;
    let fsid = header.token.record().and_then(|record| record.fsid);
    known.member_or_spare(header.uuid).is_some()
        || known.former.contains(&header.uuid)
        || (fsid.is_some() && fsid == known.fsid)
}

/// The earlier copies of the members' headers, and those of disks that have left, that may accept
/// the key which goes. A member that is away keeps its own: they may be all that opens it.
pub(super) fn outdated<'a>(change: &KeyChange, facts: &'a Facts) -> Vec<&'a StoredHeader> {
    let may_accept_it = |header: &Header| {
        header.key_slots.iter().any(|slot| {
            slot.kind == change.goal.kind()
                || change.retiring.contains(&slot.id)
                || (slot.kind == KeyKind::Unknown && !change.retiring.is_empty())
        })
    };
    let is_outdated = |stored: &&StoredHeader| {
        stored.header.as_ref().is_some_and(|header| {
            let is_needed = (facts.membership.member_or_spare(header.uuid)).is_some_and(|member| {
                stored.path == paths::header_backup(&member.name)
                    || facts.header(header.uuid).is_none()
            });
            revokes(change) && is_of_this_pool(facts, header) && !is_needed && may_accept_it(header)
        })
    };
    facts.stored_headers.iter().filter(is_outdated).collect()
}

/// The steps that renew the backups of the headers that have changed, or that `earlier` steps change.
/// With `revokes`, a backup that has a key which its disk has lost is not kept.
pub fn renew(facts: &Facts, disks: &[KeyedDisk], earlier: &[Step], revokes: bool) -> Vec<Step> {
    let is_due = |one: &&KeyedDisk| {
        let sequence = facts.header(one.disk.uuid).map(|header| &header.sequence);
        let is_written = |step: &Step| step.rules().recheck.disk() == Some(&one.disk);
        sequence != facts.backups.get(&one.disk.uuid) || earlier.iter().any(is_written)
    };
    let back_up = match revokes {
        true => StateStep::ReplaceHeaderBackup,
        false => StateStep::BackUpHeader,
    };
    let due = disks.iter().filter(is_due);
    Vec::from_iter(due.map(|one| Step::State(back_up(one.disk.clone()))))
}
