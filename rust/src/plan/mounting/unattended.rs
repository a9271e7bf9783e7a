//! Unlocking at boot, with nobody there to ask: what is waited for, for how long, and what may be
//! mounted.

use std::time::Duration;

use super::access::Access;
use crate::config::AutoUnlock;
use crate::model::{Facts, MemberState};

/// Disks spin up one after another, and some take twenty seconds.
const SHORTEST_DISK_WAIT: Duration = Duration::from_secs(30);
/// After this Tang is tried anyway: a system may wait for a second network card that has no cable.
const NETWORK_WAIT: Duration = Duration::from_secs(30);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnattendedUnlock {
    pub key_patience: Duration,
    pub disk_patience: Duration,
    pub network_patience: Duration,
    pub access: Access,
}

impl UnattendedUnlock {
    pub fn of(settings: &AutoUnlock) -> Self {
        let key_patience = Duration::from_secs(settings.timeout_sec);
        Self {
            network_patience: NETWORK_WAIT,
            key_patience,
            disk_patience: key_patience.max(SHORTEST_DISK_WAIT),
            // It never chooses between diverged disks, and never mounts read-only.
            access: Access {
                is_journal_unreadable: false,
                allow_degraded: settings.allow_degraded,
                read_only: false,
                keep: None,
                readmit: None,
            },
        }
    }

    /// The members and spares that may yet appear. One that is known to be stale would not be used, so it is
    /// not waited for.
    pub fn awaited_disks(facts: &Facts) -> Vec<String> {
        let (stale, mut late) = (facts.stale(), facts.member_states());
        late.retain(|uuid, member_state| {
            !stale.contains_key(uuid)
                && !matches!(
                    member_state,
                    MemberState::Offline | MemberState::Present | MemberState::Duplicate
                )
        });
        let spares = facts.membership.spares().into_iter().map(|(uuid, _)| uuid);
        late.into_keys()
            .chain(spares.filter(|uuid| facts.disk(*uuid).is_none()))
            .map(|uuid| facts.membership.name_of(uuid))
            .collect()
    }
}
