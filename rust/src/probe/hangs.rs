//! Finds the disks that do not answer, before anything is asked that would wait for them.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use crate::model::{Disk, Facts, HUNG_AFTER, LuksUuid, Mapper, Membership};
use crate::system::block::stall::{self, Watched};
use crate::system::block::{self, first_read};

/// How long a command that only looks waits for a disk that has requests already. A working disk
/// that is awake completes one far sooner.
pub const GLANCE: Duration = Duration::from_secs(5);
/// How long it waits for a read of its own, which may have to wake the disk.
pub(super) const GLANCE_AT_A_HEADER: Duration = Duration::from_secs(10);

fn is_of_the_pool(mapper: &Mapper, membership: &Membership) -> bool {
    mapper.is_live()
        && (membership.disks.contains_key(&mapper.uuid) || mapper.disk_name().is_some())
}

/// The pool's open disks that complete none of their requests for all of `patience`.
pub(super) fn stalled(membership: &Membership, patience: Duration) -> BTreeMap<LuksUuid, Duration> {
    if stall::are_all_idle() {
        return BTreeMap::new();
    }
    // The probe that follows reports a failure.
    let mappers = block::mappers().unwrap_or_default();
    let ours = || {
        mappers
            .iter()
            .filter(|mapper| is_of_the_pool(mapper, membership))
    };
    let watched = Vec::from_iter(ours().map(|mapper| {
        Watched {
            mapper: mapper.node.clone(),
            disk: (mapper.backing.as_deref())
                .and_then(Path::file_name)
                .map(|node| node.to_string_lossy().into_owned()),
        }
    }));
    let mut found = stall::stalled(watched.clone(), GLANCE.min(patience));
    if found.values().any(|lasted| *lasted < patience) {
        for mapper in ours().filter(|mapper| found.contains_key(&mapper.node)) {
            note!(
                "Waiting for {} to answer, for up to {} seconds.",
                mapper.name,
                patience.as_secs()
            );
        }
        found = stall::stalled(watched, patience);
    }
    ours()
        .filter_map(|mapper| Some((mapper.uuid, *found.get(&mapper.node)?)))
        .collect()
}

/// The pool's open disks that do not answer within a [`GLANCE`].
pub fn hung_now(membership: &Membership) -> BTreeMap<LuksUuid, Duration> {
    stalled(membership, GLANCE)
}

/// Waits until every open disk of the pool has answered or is known to hang. The probes that follow
/// then wait for none of them again.
pub fn await_stalled_disks() {
    stalled(&Membership::default(), HUNG_AFTER);
}

/// Tries a first read of each of these disks, so that no later read waits for one that hangs. Those
/// that are open and do not answer are added to [`Facts::hung`].
pub(super) fn try_reading(facts: &mut Facts, disks: &[Disk], patience: Duration) {
    let open = || {
        let ours = facts.mappers.iter();
        ours.filter(|mapper| is_of_the_pool(mapper, &facts.membership))
            .filter_map(|mapper| Some((mapper.uuid, mapper.backing.as_deref()?)))
    };
    for (uuid, path) in open() {
        if let Some(lasted) = facts.hung.get(&uuid) {
            first_read::give_up_on(path, *lasted);
        }
    }
    let name = |disk: &Disk| match disk.uuid().and_then(|id| facts.membership.disks.get(&id)) {
        Some(member) => member.to_string(),
        None => format!("{} ({})", disk.path.display(), disk.hardware),
    };
    let named = Vec::from_iter(disks.iter().map(|disk| (disk.path.as_path(), name(disk))));
    first_read::try_all(&named, patience);
    let silent = open().filter_map(|(uuid, path)| Some((uuid, first_read::given_up_after(path)?)));
    facts.hung = silent.collect();
}
