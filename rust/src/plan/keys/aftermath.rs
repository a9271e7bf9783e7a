//! What a key that has gone may still open.

use super::backups::{is_of_this_pool, revokes};
use crate::model::keys::{KeyChange, KeyGoal, KeyKind};
use crate::model::text::{count, list};
use crate::model::{Facts, StoredHeader};

/// For the end of a change. Removing a key does not change the key of the data, so any copy of a
/// header from before goes on opening its disk.
pub fn aftermath(change: &KeyChange, facts: &Facts) -> Vec<String> {
    if !revokes(change) {
        let advice = "The copies of the headers that you keep elsewhere lack this key: `braid \
                      header backup DIR` renews them.";
        return vec![advice.into()];
    }
    let old = match change.goal {
        KeyGoal::Remove(_) => format!("removed {}", change.goal.kind()),
        _ => format!("old {}", change.goal.kind()),
    };
    let mut lines = vec![format!(
        "With a copy of a header from before, the {old} still opens that disk, and all that is \
         written to it later. Destroy the copies that you keep elsewhere, also in backups of the \
         system disk, once `braid header backup DIR` has made new ones."
    )];
    let left = match facts.membership.former.len() {
        0 => "any disk that has left the pool".into(),
        some => format!("what has left the pool ({})", count(some, "disk")),
    };
    lines.push(format!(
        "It also opens {left}, with the data of that day, until that disk is erased."
    ));
    let is_untouched = |stored: &&StoredHeader| {
        stored.header.as_ref().is_none_or(|header| {
            let is_member = facts.membership.member_or_spare(header.uuid).is_some();
            !is_of_this_pool(facts, header) || (is_member && facts.header(header.uuid).is_none())
        })
    };
    let untouched = facts.stored_headers.iter().filter(is_untouched);
    let untouched = list(untouched.map(|stored| stored.path.display()));
    lines.extend((!untouched.is_empty()).then(|| {
        format!(
            "These copies belong to no attached member, so they are left as they are, and may \
             still accept the {old}: {untouched}"
        )
    }));
    let pool_keys = facts.pool_keys();
    let with_unknown = (pool_keys.0.iter()).filter(|(_, slots)| slots.has(KeyKind::Unknown));
    let with_unknown = list(with_unknown.map(|(name, _)| name));
    lines.extend((!with_unknown.is_empty()).then(|| {
        format!(
            "An unknown key still opens {with_unknown}, and may be an earlier {}. `braid key list` \
             shows it, and `braid key remove unknown` removes it.",
            match change.goal.kind() {
                KeyKind::Unknown => KeyKind::Passphrase,
                kind => kind,
            }
        )
    }));
    lines
}
