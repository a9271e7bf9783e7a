//! Since when each member has been out, by the monitor's checks in this boot.
//!
//! It counts in the time that the machine has been awake, which no sleep and no wrong clock moves.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::store;
use crate::model::LuksUuid;
use crate::system::host;

/// How long a disk may take to appear. Large enclosures spin their disks up one after another.
pub const TIME_TO_APPEAR: Duration = Duration::from_secs(90);

const PATH: &str = "/run/braid-members-out.json";

#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
struct OutSince {
    /// In seconds since the boot.
    members: BTreeMap<LuksUuid, u64>,
}

impl OutSince {
    /// With no `earlier` check in this boot, whatever is out has been out since the boot. When one
    /// member has come back, an enclosure may be starting, and the others get their time anew.
    fn after_check(earlier: Option<&Self>, out: &BTreeSet<LuksUuid>, now: u64) -> Self {
        let since = |uuid| match earlier {
            None => 0,
            Some(known) if known.members.keys().any(|was| !out.contains(was)) => now,
            Some(known) => *known.members.get(uuid).unwrap_or(&now),
        };
        Self {
            members: out.iter().map(|uuid| (*uuid, since(uuid))).collect(),
        }
    }

    fn long_out(&self, now: u64) -> BTreeSet<LuksUuid> {
        let members = self.members.iter();
        members
            .filter(|(_, since)| now.saturating_sub(**since) >= TIME_TO_APPEAR.as_secs())
            .map(|(uuid, _)| *uuid)
            .collect()
    }
}

fn load() -> Option<OutSince> {
    store::load(Path::new(PATH)).ok().flatten()
}

/// The members that the monitor has found out for [`TIME_TO_APPEAR`] or longer.
pub fn long_out() -> BTreeSet<LuksUuid> {
    load().unwrap_or_default().long_out(host::seconds_awake())
}

/// Notes that just these members are out, and returns [`long_out`]. It writes only what is news.
pub fn note(out: &BTreeSet<LuksUuid>) -> BTreeSet<LuksUuid> {
    let (earlier, now) = (load(), host::seconds_awake());
    let noted = OutSince::after_check(earlier.as_ref(), out, now);
    if earlier.as_ref() != Some(&noted) && store::save(Path::new(PATH), &noted).is_err() {
        // No later check could tell how long they have been out.
        return out.clone();
    }
    noted.long_out(now)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::examples::uuid;

    /// Each check is its second, the members that are out, and those that have been so for long.
    fn assert_checks(checks: &[(u64, &[u64], &[u64])]) {
        let set = |numbers: &[u64]| BTreeSet::from_iter(numbers.iter().copied().map(uuid));
        let mut known = None;
        for (now, out, expected) in checks {
            let noted = OutSince::after_check(known.as_ref(), &set(out), *now);
            assert_eq!(noted.long_out(*now), set(expected), "at {now}");
            known = Some(noted);
        }
    }

    #[test]
    fn a_disk_that_never_appeared_has_had_its_time_90_seconds_after_the_boot() {
        assert_checks(&[(20, &[1], &[]), (89, &[1], &[]), (90, &[1], &[1])]);
        assert_checks(&[(5000, &[1], &[1])]);
    }

    #[test]
    fn a_disk_that_goes_later_gets_its_own_90_seconds_each_time() {
        assert_checks(&[
            (100, &[], &[]),
            (200, &[1], &[]),
            (289, &[1, 2], &[]),
            (290, &[1, 2], &[1]),
            (300, &[2], &[]),
            (379, &[1, 2], &[]),
            (390, &[1, 2], &[2]),
        ]);
    }

    #[test]
    fn version_1_loads_whole_and_damage_is_named() {
        store::tests::assert_sample_loads::<OutSince>(
            r#"{"members": {"00000000-0000-0000-0000-000000000001": 90}}"#,
        );
    }
}
